"""MPEG audio Layer III: the same samples in fewer bytes."""
