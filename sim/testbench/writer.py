"""An export's testbench, as text."""

import re
import zlib
from importlib import metadata
from pathlib import Path

import jinja2

from icehuff.boards.export.module import Export, pins

from .script import Script
from .vectors import VECTORS

OPENING = "// Testbench from icehuff"


def bench_for(export: Export) -> str:
    """Verilog-2005 that drives ``export``, and checks all that it gives against the reference."""
    script = Script(export)
    VECTORS[export.core](script)
    template = jinja2.Template(
        Path(__file__).with_name("bench.v.jinja").read_text("ascii"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    body = template.render(
        export=export,
        script=script,
        pins=[(name, len(pin), is_input) for name, (pin, is_input) in pins(export.wrapped).items()],
        parts={
            port: {f"t{name}": part.width for name, part in layout if part.width}
            for port, layout in script.beats.items()
        },
    )
    return f"{OPENING} {metadata.version('icehuff')}, checksum {_checksum(body.encode())}\n{body}"


def is_unedited(bench: bytes) -> bool:
    """Whether ``bench`` is still as `bench_for` wrote it. People add their own vectors."""
    first, _, body = bench.replace(b"\r\n", b"\n").partition(b"\n")
    return bool(re.fullmatch(rf"{OPENING} \S+, checksum {_checksum(body)}".encode(), first))


def _checksum(body: bytes) -> str:
    return f"{zlib.crc32(body):08x}"
