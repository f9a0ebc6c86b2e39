import json
import math
import random
from bisect import bisect_right
from itertools import accumulate

import pytest
from click.testing import CliRunner

from icehuff.host import rivals
from icehuff.host.bench.workloads import counts_of, entropy
from icehuff.host.cli import cli
from tests.host.samples import noise, text

_rng = random.Random(1)
SAMPLES = {
    "text": text(5000),
    "noise": noise(3000),
    "skewed": bytes(_rng.choices([0, 255, 7], [500, 3, 1], k=9000)),
    "lone": b"a" * 300,
    "one byte": b"\xff",
    "carries": b"\1" + b"\xff" * 400 + b"\0" * 400,
    **{f"short {n}": bytes(_rng.choices(b"abc", k=n)) for n in range(2, 90, 9)},
}
each_sample = pytest.mark.parametrize("data", SAMPLES.values(), ids=SAMPLES)


def arithmetic_decode(counts, bits, length):
    total, starts = sum(counts), [0, *accumulate(counts)]
    value, bits, size, data = int(bits[:128], 2), bits[128:], 2**128, bytearray()
    for _ in range(length):
        step = size // total
        data.append(byte := bisect_right(starts, value // step) - 1)
        value, size = value - step * starts[byte], step * counts[byte]
        if size < 2**64:
            value, bits, size = value << 64 | int(bits[:64], 2), bits[64:], size << 64
    return data


@each_sample
def test_the_arithmetic_code_decodes_and_is_within_two_bits_of_the_entropy(data):
    counts = counts_of(data)
    number, bits = rivals.arithmetic(counts, data)
    coded = f"{number:0{bits}b}" if bits else ""
    assert len(coded) == bits == rivals.sizes(counts, data).arithmetic_bits
    for filler in "01":
        assert arithmetic_decode(counts, coded + filler * 200, len(data)) == data
    assert -1e-6 <= bits - entropy(counts) * len(data) <= 2


@each_sample
def test_the_ans_fields_decode(data):
    table = rivals.ans_table(counts_of(data))
    (symbols, widths, bases), base, width = table.states, 0, rivals.STATE_BITS
    decoded, total = [], 0
    for value in table.encode(data)[0]:
        assert 0 <= value < 2**width
        decoded.append(symbols[base + value])
        total, width, base = total + width, widths[base + value], bases[base + value]
    assert bytes(decoded) == data
    assert total == rivals.sizes(counts_of(data), data).ans_bits


def report(data, *flags):
    return CliRunner().invoke(cli, ["table", *flags], input=data).stdout


def test_the_report_labels_both_as_software():
    data = SAMPLES["skewed"]
    found = json.loads(report(data, "--json"))
    assert found["entropy_bits"] < found["arithmetic_bits"] < found["ans_bits"] < len(data) / 8
    assert found["software_coded_bytes"] == len(data)
    assert "arithmetic (software) " in report(data) and "tANS (software) " in report(data)
    assert json.loads(report(b"", "--json"))["ans_bits"] == 0
    assert "ans_bits" not in report(b"A 1, B 2", "--counts", "-", "--json")


def test_past_the_limit_the_sizes_are_estimated_and_say_so(monkeypatch):
    data = text(20000)
    exact = json.loads(report(data, "--json"))
    monkeypatch.setattr("icehuff.host.cli.table.CODED_BYTES", 1000)
    found = json.loads(report(data, "--json"))
    assert found["software_coded_bytes"] == 1000
    for key in ("arithmetic_bits", "ans_bits"):
        assert math.isclose(found[key], exact[key], rel_tol=0.002)
    assert "tANS (software, estimated)" in report(data)
