"""The failure of a tool, as opposed to bad data."""


class ToolError(Exception):
    """Synthesis, place and route, a simulator or a programmer failed. The message says why."""


class DoesNotFit(ToolError):
    """A design needs more of something than the chip has."""
