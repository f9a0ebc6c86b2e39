"""What adapts each core to its jobs on the link."""
