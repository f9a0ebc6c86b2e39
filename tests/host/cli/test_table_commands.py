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


def svg_texts(name):
    return [text.text for text in ElementTree.parse(name).iter("{http://www.w3.org/2000/svg}text")]


def test_labels_are_shown_as_typed_and_the_tree_has_its_weights():
    counts = "light rain 40\n<EOF> 23\n$x$ 17\n\u96ea 5\n"
    result = icehuff("table --counts - --plot tree.svg", input=counts)
    assert result.stderr == ""
    assert result.stdout.splitlines()[1:5] == [
        "light rain     40       1  0",
        "<EOF>          23       2  10",
        "$x$            17       3  110",
        "\u96ea              5       3  111",
    ]
    assert {"light rain", "<EOF>", "$x$", "\u96ea", "85", "45", "22"} <= {*svg_texts("tree.svg")}
    assert "font lacks" in icehuff("table --counts - --plot tree.png", input=counts).stderr


def test_json_spells_bytes_as_a_table_does_and_names_as_typed():
    found = report("--counts -", "65 1, 0x20 1")
    assert (found["codes"], found["labels"]) == ({"0x20": "0", "A": "1"}, {"A": "65"})
    assert report("--counts -", "a1 1, a2 1")["codes"] == {"a1": "0", "a2": "1"}
    assert "a2 stands for 0xA2" in icehuff("table --counts - -o t", input="a1 1, a2 1").stderr
    assert json.loads(Path("t").read_text())["lengths"] == {"0xA1": 1, "0xA2": 1}


def test_steps_list_the_merges():
    counts = "A 15, B 7, C 6, D 6, E 5"
    assert report("--counts - --steps", counts)["steps"] == [
        {"merged": ["E", "C"], "weights": [5, 6], "sum": 11},
        {"merged": ["D", "B"], "weights": [6, 7], "sum": 13},
        {"merged": [1, 2], "weights": [11, 13], "sum": 24},
        {"merged": ["A", 3], "weights": [15, 24], "sum": 39},
    ]
    shown = icehuff("table --counts - --steps", input=counts).stdout
    assert "3 {E, C} {D, B} 11 + 13 = 24" in " ".join(shown.split())
    assert "package-merge" not in shown
    assert "package-merge" in icehuff("table --steps --max-length 5", input=fibonacci(9)).stdout
    assert "nothing to merge" in icehuff("table --steps", input="aa").stdout


def test_the_merges_add_up_to_the_cost_and_a_report_with_them_still_serves():
    found = report("--steps", TEXT)
    assert sum(step["sum"] for step in found["steps"]) == found["huffman_bits"]
    for form in ("", "--json"):
        shown = icehuff(f"table a --steps --message e {form}").stdout
        assert report("--counts -", shown)["codes"] == found["codes"]


@pytest.mark.parametrize(
    "counts, message, codes",
    [
        ("A 2, B 1, C 1", "CAB", ["11", "0", "10"]),
        ("A 2, B 1, C 1", "C,A", ["11", "0"]),
        ("65 2, 66 1, 0x2C 1", "A,B", ["0", "10", "11"]),
        ("1 2, 2 1, 3 1", "312", ["11", "0", "10"]),
        ("a1 2, a2 1, a3 1", "a3a1,a2", ["11", "0", "10"]),
        ("A 2, AB 1, B 1", "AB,A,B", ["10", "0", "11"]),
        ("EOF 2, comma 1, \u03b1 1", "\u03b1,EOF", ["11", "10", "0"]),
    ],
)
def test_a_message_is_cut_into_symbols(counts, message, codes):
    found = report(f"--counts - --message {message}", counts)["message"]
    assert (found["codes"], found["bits"]) == (codes, "".join(codes))


def test_a_message_stands_above_its_codes():
    assert icehuff("table --message cab", input="aabc").stdout.splitlines()[-4:] == [
        "message  c   a  b",
        "code     11  0  10",
        "",
        "3 symbols in 5 bits: 11010",
    ]


def test_a_name_that_promises_another_format_gets_a_notice():
    assert "t.xlsx gets JSON" in icehuff("table a -o t.xlsx").stderr
    assert json.loads(Path("t.xlsx").read_text())["version"] == 1
    assert icehuff("table a -o t.json").stderr == icehuff("table a -o t.csv").stderr == ""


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
        ("table a -f -o ./tree.svg --plot tree.svg", "", 2, "a name of its own"),
        ("table a --max-length 31", "", 2, "31"),
        ("table a --max-length 2 -o out", "", 1, "do not fit in codes of 2 bits"),
        ("table a -o out --plot nowhere/tree.svg", "", 1, "nowhere/tree.svg"),
        ("table a -f -o a", "", 1, "the input as well as the output"),
        ("table --counts - -o out", "A,1\nB,-1", 1, "stdin: row 2: the count of B is negative"),
        ("table --counts -", "A,0", 1, "no symbol has a count"),
        ("table --counts - -o out", "A 1\nlight rain 2", 1, "row 2: 'light rain' is not a symbol"),
        ("table --counts - --all-bytes", "EOF 1", 1, "--all-bytes needs bytes"),
        ("table -o out --message abz", "ab", 1, "no code for 'z', at character 3"),
        ("table --counts - --message sun,snow", "sun 1", 1, "no code for 'snow'"),
        ("table a -o - --steps", "", 2, "both write to stdout"),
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
