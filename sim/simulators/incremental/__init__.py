"""A design as C++ that evaluates, in each cycle, only the logic whose inputs have changed.

    Amaranth's netlist ─► words ─► blocks ─► statements ─► source

Logic is a function of what it reads. If none of that has changed, its results stand, and its
registers would be given the values that they have. So skipping it is exact, in any design, and
nothing here knows what an engine is.
"""
