"""The board's end of the serial link, and its engines."""
