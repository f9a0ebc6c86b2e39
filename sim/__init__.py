"""The software reference, the simulators and the virtual board."""
