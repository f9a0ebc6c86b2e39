"""A bench for `flash`: stand-in programmers, a build that takes no time, and no real ports."""

import sys
import sysconfig
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

from icehuff.boards import bitstream
from icehuff.host.cli import cli
from icehuff.host.link import ports

STAND_IN = """#!{python} -S
import json, os, sys
with open({record!r}, "w") as record:
    json.dump(sys.argv, record)
for stream, text in {says!r}:
    os.write(stream, text.encode("latin-1"))
sys.exit({status})
"""


class Bench:
    """`ports` is what the system lists, and `build_id` that of every build."""

    def __init__(self, folder):
        self.folder = folder
        self.record = folder / "record.json"
        self.built = []
        self.ports = []
        self.build_id = "00000000"

    def install(self, *names, status=0, says=()):
        """Each records its arguments, writes the (descriptor, text) pairs `says`, and exits."""
        script = STAND_IN.format(
            python=sys.executable, record=str(self.record), status=status, says=says
        )
        for name in names:
            (self.folder / name).write_text(script)
            (self.folder / name).chmod(0o755)

    def build(self, configuration):
        self.built.append(configuration)
        return SimpleNamespace(path=self.folder / "a b.bin", build_id=self.build_id)

    def flash(self, *arguments):
        return CliRunner().invoke(cli, ["flash", *arguments], catch_exceptions=False)


@pytest.fixture(name="bench")
def bench_fixture(tmp_path, monkeypatch):
    bench = Bench(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("ICEHUFF_PORT", raising=False)
    monkeypatch.setattr(sysconfig, "get_path", lambda name: str(tmp_path))
    monkeypatch.setattr(bitstream, "build", bench.build)
    monkeypatch.setattr(ports.list_ports, "comports", lambda: bench.ports)
    return bench
