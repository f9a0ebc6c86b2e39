"""The tANS encoder. The decoder is a ``WalkingDecoder`` whose entries are the states."""
