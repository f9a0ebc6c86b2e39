"""`table`, `encode` and `decode`."""

import json
import os
from pathlib import Path
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner
from PIL import Image

from icehuff.host.cli import cli
from tests.host.samples import fibonacci, noise, text

TEXT = text(3000)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("ICEHUFF_PORT", raising=False)
    Path("a").write_bytes(TEXT)


def icehuff(line, status=0, input=None):
    result = CliRunner().invoke(cli, line.split(), input, catch_exceptions=False)
    assert result.exit_code == status, result.stderr
    return result


def report(options, input):
    return json.loads(icehuff(f"table --json {options}", input=input).stdout)


def totals(options, input):
    found = report(options, input)
    return [found[f"{name}_bits"] for name in ("huffman", "shannon_fano", "fixed", "entropy")]


@pytest.mark.parametrize(
    "options, input, expected",
    [
        ("--counts -", "A 30, B 20, C 15, D 10, E 9, F 8, G 7, H 1", [274, 274, 300, 266.74]),
        ("--counts -", "15, 7, 6, 6, 5", [87, 89, 117, 85.25]),
        ("--counts -", "A,0.5\nB,0.25\nC,0.25", [1.5, 1.5, 2, 1.5]),
        ("--counts - --max-length 2", "8, 1, 1, 1", [22, 16, 22, 14.05]),
        ("", "", [0, 0, 0, 0]),
        ("", "aaa", [3, 3, 3, 0]),
    ],
)
def test_totals(options, input, expected):
    assert totals(options, input) == pytest.approx(expected, abs=0.01)


def test_the_report_shows_each_symbol():
    lines = [line.split() for line in icehuff("table", input="aaaa  7").stdout.splitlines()]
    assert lines[1:4] == [["a", "4", "1", "0"], ["space", "2", "2", "10"], ["'7'", "1", "2", "11"]]
    assert ["Huffman", "10", "1.429"] in lines
    assert report("", "aaaa  7")["codes"] == {"a": "0", "0x20": "10", "0x37": "11"}


def test_lengths_are_limited_only_on_request():
    assert max(report("", fibonacci(20))["lengths"].values()) == 19
    assert max(report("--max-length 15", fibonacci(20))["lengths"].values()) == 15


def test_the_json_report_serves_as_counts_and_as_a_table():
    Path("report").write_text(icehuff("table a --json -o t").stdout)
    assert icehuff("table --counts report -o -").stdout == Path("t").read_text()
    coded = icehuff("encode a -c --table report").stdout_bytes
    assert icehuff("decode --table t", input=coded).stdout_bytes == TEXT


def test_all_bytes_takes_any_later_data_and_costs_the_sample_little():
    assert totals("--all-bytes", TEXT)[0] < 1.005 * totals("", TEXT)[0]
    assert set(report("--all-bytes", "")["lengths"].values()) == {8}
    icehuff("table a --all-bytes -o t.csv")
    coded = icehuff("encode --table t.csv", input=noise(2000)).stdout_bytes
    assert icehuff("decode --table t.csv", input=coded).stdout_bytes == noise(2000)


def test_the_plot_gives_each_of_80_symbols_a_line_of_its_own():
    data = b"".join(bytes([byte]) * (byte - 32) ** 2 for byte in range(33, 113))
    codes = report("--plot tree.svg", data)["codes"].values()
    texts = ElementTree.parse("tree.svg").iter("{http://www.w3.org/2000/svg}text")
    heights = {element.text: float(element.get("y")) for element in texts}
    rows = [heights[code] for code in sorted(codes)]
    assert min(map(float.__sub__, rows[1:], rows)) > 12
    assert {"$", "<", "&", "'7'"} <= heights.keys()

    for sample in ("", "a"):
        icehuff("table -f --plot tree.PNG", input=sample)
        with Image.open("tree.PNG") as picture:
            assert picture.format == "PNG"


@pytest.mark.parametrize("table", ["t", "hpack"])
def test_a_file_and_back(table):
    icehuff("table a -o t")
    assert "on the virtual board" in icehuff(f"encode a --table {table}").stderr
    assert "already exists" in icehuff(f"decode a.huf --table {table}", 1).stderr
    os.remove("a")
    icehuff(f"decode a.huf --table {table}")
    assert Path("a").read_bytes() == TEXT


@pytest.mark.parametrize(
    "line, input, status, message",
    [
        ("table a --counts a", "", 2, "not both"),
        ("table a --plot tree.gif", "", 2, ".svg or .png"),
        ("table a --max-length 31", "", 2, "31"),
        ("table a --max-length 2 -o out", "", 1, "do not fit in codes of 2 bits"),
        ("table a -o out --plot nowhere/tree.svg", "", 1, "nowhere/tree.svg"),
        ("table a -f -o a", "", 1, "the input as well as the output"),
        ("table --counts - -o out", "A,1\nB,-1", 1, "stdin: row 2: the count of B is negative"),
        ("table --counts -", "A,0", 1, "no symbol has a count"),
        ("encode a", "", 2, "--table"),
        ("encode a --table qpack", "", 1, "qpack: no such table file"),
        ("encode a --table a", "", 1, "a: found no rows"),
        ("encode --table t -o out", "AB\0", 1, "stdin: the table has no code for 0x00 at byte 2"),
        ("encode --table t -f -o t", "A", 2, "would replace the table"),
        ("decode a --table t", "", 1, "unknown suffix"),
        ("decode a --table t -o out", "", 1, "a: not a stream"),
        ("decode --table hpack -o out", b"\x64\x02\xff", 1, "padding over 7 bits"),
    ],
)
def test_faults_leave_no_file(line, input, status, message):
    Path("t").write_text("A,1\nB,1\n")
    assert message in icehuff(line, status, input).stderr
    assert sorted(os.listdir()) == ["a", "t"]


def test_quiet_writes_the_table_and_no_report():
    assert icehuff("table -q -o quiet.json", input=b"aab").output == ""
    assert json.loads(Path("quiet.json").read_text())["lengths"] == {"a": 1, "b": 1}
