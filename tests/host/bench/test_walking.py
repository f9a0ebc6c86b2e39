import json

import pytest
from click.testing import CliRunner

from icehuff.host.cli import cli
from tests.host.samples import text

pytestmark = pytest.mark.slow


def bench(tmp_path, data, cores, *flags):
    (tmp_path / "input").write_bytes(data)
    names = [word for core in cores for word in ("--core", core)]
    result = CliRunner().invoke(
        cli, ["bench", str(tmp_path / "input"), "--no-place", *names, *flags]
    )
    assert result.exit_code == 0, result.stderr
    return result.stdout


def test_explicit_codes_cost_the_bits_of_huffman_and_a_cycle_a_further_lookup(tmp_path):
    data = b"".join(bytes([n]) * 2 ** max(n - 1, 0) for n in range(12))  # lengths 11, 11, 10 ... 1
    rows = json.loads(bench(tmp_path, data, ["explicit-encoder", "walking-decoder"], "--json"))
    assert [row["long_code_cycles"] for row in rows] == [0, 1 + 1 + 2 + 4]
    assert {row[key] for row in rows for key in ("coded_bits", "huffman_bits")} == {4094}


@pytest.mark.parametrize("data", [text(3000), b"a" * 3000, b"a"], ids=["text", "lone", "one"])
def test_ans_takes_a_cycle_a_symbol(tmp_path, data):
    encoder, decoder = json.loads(bench(tmp_path, data, ["ans-encoder", "ans-decoder"], "--json"))
    assert encoder["coded_bits"] == decoder["coded_bits"]
    assert max(encoder["cycles"], decoder["cycles"]) <= len(data) + 12


def test_the_report_sets_ans_beside_huffman(tmp_path):
    page = tmp_path / "report.html"
    bench(tmp_path, b"a" * 2900 + b"b" * 100, ["decoder", "ans-decoder"], "--html", str(page))
    section = page.read_text("utf-8").split("ANS beside Huffman")[1].split("</table>")[0]
    assert "+0.00%" in section and "-78." in section
