"""Scripts of beats, played against any design with stream ports."""
