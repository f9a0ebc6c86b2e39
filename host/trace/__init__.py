"""A core's pipeline, cycle by cycle, as sampled from its simulation."""
