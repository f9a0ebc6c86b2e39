import json
from pathlib import Path

import pytest

from icehuff.host import CodeTable
from icehuff.host.cli import trace
from tests.host.cli.running import TEXT, files, folder, icehuff  # noqa: F401


def record(line, **arguments):
    return json.loads(icehuff(f"trace --json {line}", **arguments).stdout)


def test_with_no_arguments_a_sample_becomes_a_page_that_replaces_an_earlier_one():
    Path("trace.html").write_text("<!DOCTYPE html>\n<!-- icehuff trace -->\nearlier")
    assert "trace.html: cycles 0 to" in icehuff("trace").stderr
    assert (
        Path("trace.html")
        .read_text("utf-8")
        .startswith("<!DOCTYPE html>\n<!-- icehuff trace -->\n<")
    )
    assert files() == ["a.txt", "trace.html"]


@pytest.mark.slow
def test_the_page_holds_the_record_that_json_gives():
    Path("a.txt").chmod(0o600)
    found = record("a.txt --core encoder --stall 0.25 --start 100 --cycles 20 -o t.html")
    held = Path("t.html").read_text("utf-8").split('id="record">')[1].split("</script>")[0]
    assert json.loads(held) == found
    assert Path("t.html").stat().st_mode & 0o777 == 0o600
    assert (found["file"], found["start"], found["cycles"]) == ("a.txt", 100, 20)


@pytest.mark.slow
def test_a_table_sets_the_codes_of_standard_input_and_of_the_sample():
    CodeTable({"A": 1, "B": 2, "C": 2}).save("t.json")
    assert record("- --table t.json", input=b"CAB")["stream"]["values"] == [1, 1, 0, 1, 0]
    assert {code["symbol"] for code in record("--table t.json")["codes"]} == set(b"ABC")
    assert (
        "a.txt: the table has no code for byte" in icehuff("trace a.txt --table t.json", 1).stderr
    )
    assert files() == ["a.txt", "t.json"]


@pytest.mark.slow
def test_the_encoder_is_traced_with_any_prefix_code():
    CodeTable.from_codes({"A": "1", "B": "01", "C": "001"}).save("t.json")
    found = record("- --core encoder --table t.json", input=b"CAB")
    assert found["stream"]["values"] == [0, 0, 1, 1, 0, 1]
    assert found["parameters"] == {"explicit": True}


@pytest.mark.parametrize(
    ("codes", "cause"), [({}, "no symbol has a code"), ({"A": "1"}, "--core encoder takes any")]
)
def test_a_table_that_the_decoder_cannot_run_is_refused(codes, cause):
    CodeTable.from_codes(codes).save("t.json")
    assert cause in icehuff("trace --table t.json", 1).stderr


@pytest.mark.slow
def test_a_long_file_is_cut_and_says_that_the_run_goes_on(monkeypatch):
    monkeypatch.setattr(trace, "MOST_BYTES", 2000)
    said = icehuff("trace a.txt").stderr
    assert "taking only the first" in said and "cycles 0 to 999," in said and "goes on" in said


@pytest.mark.exhaustive
def test_the_core_grows_to_suit_hpack_and_the_sample_shrinks_to_suit_the_core():
    assert record("--table hpack")["parameters"] == {"max_length": 30}
    assert {code["symbol"] for code in record("--symbols 3")["codes"]} == {0, 1, 2}


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("absent", 1, "absent: No such file"),
        ("empty", 1, "empty: is empty"),
        ("-o empty", 1, "already exists"),
        ("a.txt -f -o ./a.txt", 1, "is the input as well"),
        ("a.txt --symbols 64", 1, "outside an alphabet of 64"),
        ("a.txt --max-length 2", 1, "do not fit in codes of 2 bits"),
        pytest.param("--start 5000", 1, "but the run has", marks=pytest.mark.slow),
        ("--table absent", 1, "no such table file"),
        ("--table hpack --core wide-decoder", 1, "30 bits, too long for wide-decoder"),
        ("--table hpack --max-length 15", 1, "too long for --max-length"),
        ("--table hpack --core matcher", 2, "matcher has no table"),
        ("--tables 2 --block-size 9", 2, "no --block-size"),
        ("--lanes 4", 2, "decoder has no --lanes"),
        ("--core encoder --lanes 3", 2, "lanes must be one of"),
        ("--cycles 10001", 2, "1<=x<=10000"),
        ("--stall 1", 2, "0<=x<=0.9"),
        ("--stall nan", 2, "not a share"),
        ("--json -o -", 2, "both want standard output"),
    ],
)
def test_mistakes_are_named_and_leave_nothing_behind(line, status, cause):
    Path("empty").touch()
    assert cause in icehuff(f"trace {line}", status).stderr
    assert (files(), Path("a.txt").read_bytes()) == (["a.txt", "empty"], TEXT)
