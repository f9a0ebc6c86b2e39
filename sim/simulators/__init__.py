"""The two simulators, Verilator's and Amaranth's, behind one interface."""
