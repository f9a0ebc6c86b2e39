"""The list of formats."""

import subprocess
import sys

import pytest

from icehuff.hdl.link.protocol import Job
from icehuff.host import formats
from icehuff.host.formats.format import HEAD


@pytest.mark.parametrize("format", formats.FORMATS.values(), ids=formats.FORMATS)
def test_a_row_names_what_exists_and_shadows_no_other(format):
    for coder in filter(None, (format.reader, format.writer)):
        assert callable(coder.load()) and coder.job in Job.__members__
    for signature in format.signatures:
        assert len(signature) <= HEAD
        assert formats.for_input(signature) is (format if format.reader else formats.UNSIGNED)
    if format.writer:
        assert all(formats.for_output(f"x{suffix}") is format for suffix in format.suffixes)


def test_the_commands_start_without_the_formats_code():
    program = "import sys, icehuff.host.cli.compress; print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    assert not {b"amaranth", b"numpy", b"icehuff.host.formats.deflate"} & set(run.stdout.split())
