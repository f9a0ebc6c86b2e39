"""What a release promises: `python -m tools.release` records it for tests/release/."""
