"""A design as text, free of source locations, so that equal designs give equal text."""

from typing import Any

from amaranth.back import rtlil, verilog

from ..errors import ToolError


def to_rtlil(design: Any, name: str = "top", *, platform: Any = None, ports: Any = None) -> str:
    """RTLIL for ``design``. It takes no tool to make, so it suits a cache key."""
    return str(rtlil.convert(design, name, platform, ports=ports, emit_src=False))


def to_verilog(design: Any, name: str = "top", *, platform: Any = None, ports: Any = None) -> str:
    """Verilog for ``design``. A component's ports get names like ``i__valid``."""
    try:
        return str(
            verilog.convert(
                design, name, platform, ports=ports, emit_src=False, strip_internal_attrs=True
            )
        )
    except verilog.YosysError as error:
        raise ToolError(f"Yosys could not write Verilog: {error}") from error
