"""`icehuff export` with a table, and with a testbench."""

import errno
import functools
import os
from pathlib import Path

import pytest
from click.testing import CliRunner

from icehuff.boards.export import module
from icehuff.host.cli import cli
from icehuff.host.cli import export as command
from tests.boards.export.bench import ports

PAIR = "encoder --table t.csv --testbench -o core.v"
same_export = functools.cache(module.Export)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(command, "Export", same_export)
    Path("t.csv").write_text("symbol,length\na,1\nb,2\nz,2\n")


def export(line, *more):
    return CliRunner().invoke(cli, ["export", *line.split(), *more])


def files():
    return {path.name: path.read_text() for path in Path().iterdir() if path.name != "t.csv"}


def test_a_table_sizes_the_core_and_takes_its_port_away():
    assert export(PAIR).exit_code == 0
    verilog = files()["core.v"]
    assert (
        "encoder --table t.csv --symbols 129 --max-length 2 --tables 1 --bit-order lsb" in verilog
    )
    assert "//   61=1 62=2 7A=2\n" in verilog
    found = ports(verilog, "icehuff_encoder")
    assert found["s_axis_tdata"] == 8 and not any("table" in port for port in found)


def test_hpack_is_built_in_with_its_own_bit_order():
    printed = export("encoder --table HPACK -o -").stdout
    assert "--symbols 256 --max-length 30 --tables 1 --bit-order msb" in printed


def test_a_tables_name_stays_in_its_comment():
    name = "a\nmodule *é.csv"
    os.rename("t.csv", name)
    assert "--table a?module???.csv --" in export("encoder -o - --table", name).stdout


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("gzip --table t.csv", 2, "gzip has no --table"),
        ("code-builder --table hpack", 2, "code-builder has no --table"),
        ("wide-decoder --table hpack", 2, "30 bits, but those of wide-decoder may have at most 15"),
        ("encoder --table t.csv --symbols 122", 2, "needs --symbols 123 or more, not 122"),
        ("decoder --table hpack --max-length 15", 2, "needs --max-length 30 or more, not 15"),
        ("decoder --table t.csv --tables 2", 2, "--tables needs the table port"),
        ("encoder --table t.csv --preload", 2, "--preload needs the table port"),
        ("encoder --table t.csv --named", 2, "--named needs the table port"),
        ("walking-decoder --table hpack --entries 256", 2, "more than the decoder's 256 entries"),
        ("walking-decoder --table t.csv --lookup-bits 99", 2, "lookup_bits must be"),
        ("encoder --table none.csv", 1, "none.csv: no such table file"),
        ("encoder --table .", 1, "directory"),
    ],
)
def test_what_does_not_suit_is_refused(line, status, message):
    result = export(line, "--testbench")
    assert result.exit_code == status
    [line] = result.stderr.splitlines()
    assert message in line
    assert not files()


def test_codes_that_are_not_canonical_are_built_in_as_they_are():
    Path("t.csv").write_text("symbol,code\na,1\nb,01\nc,00\n")
    for core in ("encoder", "walking-decoder"):
        assert "//   61=1 62=01 63=00\n" in export(core, "--table", "t.csv", "-o", "-").stdout
    for core in ("decoder", "wide-decoder"):
        assert "use walking-decoder" in export(core, "--table", "t.csv").stderr


def test_the_table_is_never_the_output():
    assert "would replace the table" in export("encoder --table t.csv -o t.csv -f").stderr


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("symbol,length\na,1\nb,1\nc,1\n", "over-subscribed"),
        ("symbol,code\na,1\nb,10\n", "is a prefix of"),
        ('{"format": "icehuff table", "version": 1, "lengths": {}}', "no symbol"),
    ],
)
def test_so_is_a_faulty_table(content, message):
    Path("t.csv").write_text(content)
    result = export(PAIR)
    assert result.exit_code and message in result.stderr and not files()


def test_the_pair_is_replaced_until_the_bench_is_edited():
    assert export(PAIR).exit_code == export(PAIR).exit_code == 0
    written = files()
    assert export(PAIR, "-o", "-").stdout == f"{written['core.v']}\n{written['core_tb.v']}"

    for name in written:
        Path(name).write_text(written[name] + "// mine\n")
    edited = files()
    assert "core_tb.v: already exists" in export(PAIR).stderr
    assert files() == edited
    assert export(PAIR, "-f").exit_code == 0
    assert files() == written


@pytest.mark.parametrize("name", ["core.v", "core_tb.v"])
def test_a_users_file_in_the_way_stops_both(name):
    Path(name).write_text("mine")
    assert export(PAIR).exit_code == 1
    assert files() == {name: "mine"}


@pytest.mark.parametrize("room", [0, 1])
def test_so_does_a_full_disk(room, monkeypatch):
    synced = []

    def fsync(descriptor):
        if len(synced) == room:
            raise OSError(errno.ENOSPC, "No space left on device")
        synced.append(descriptor)

    monkeypatch.setattr(os, "fsync", fsync)
    assert "No space" in export(PAIR).stderr
    assert not files()
