"""Self-checking Verilog testbenches for the exported cores."""
