"""Runs the command line in this process, in a folder that holds `a.txt`."""

import os
from pathlib import Path

import pytest
from click.testing import CliRunner

from icehuff.host.cli import cli
from tests.host.samples import text

TEXT = text(3000)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("ICEHUFF_PORT", raising=False)
    Path("a.txt").write_bytes(TEXT)


def icehuff(line, status=0, **arguments):
    result = CliRunner().invoke(cli, line.split(), catch_exceptions=False, **arguments)
    assert result.exit_code == status, result.stderr
    return result


def files():
    return sorted(os.listdir())
