"""What maintainers run: the generator behind `make bench`."""
