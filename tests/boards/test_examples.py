import sys
import zlib
from pathlib import Path

import pytest

from icehuff.boards.export.module import export
from icehuff.host import CodeTable
from tests.boards.verilog_tools import compile_bench, run
from tests.host.samples import noise, text

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


@pytest.mark.parametrize(("simulator", "size"), [("verilator", 40_000), ("icarus-2005", 2_000)])
def test_the_verilog_testbench_compresses_a_file(simulator, size, tmp_path):
    (tmp_path / "icehuff_gzip.v").write_text(export("gzip"))
    bench = compile_bench(simulator, tmp_path, EXAMPLES / "gzip_tb.v", "icehuff_gzip.v")
    for content in (b"", b"\0\xff" + noise(100), text(size)):
        (tmp_path / "in").write_bytes(content)
        run([*bench, "+in=in", "+out=out.gz"], tmp_path)
        packed = (tmp_path / "out.gz").read_bytes()
        assert zlib.decompress(packed, wbits=31) == content
    assert len(packed) < 0.8 * size


def test_the_embedded_encoder_prints_the_canonical_codes(tmp_path):
    message, bits = run([sys.executable, EXAMPLES / "embed_encoder.py"], tmp_path).split()
    codes = CodeTable.from_counts([30, 20, 15, 10, 9, 8, 7, 1]).codes
    assert bits == "".join(codes[ord(letter) - ord("A")] for letter in message)
