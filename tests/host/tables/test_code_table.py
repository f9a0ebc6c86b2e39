"""Code construction against exhaustive search and a textbook Huffman."""

import dataclasses
import heapq
import io
import os
import random
from collections import Counter
from itertools import combinations_with_replacement

import numpy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from icehuff.host.tables.code_table import CodeTable
from icehuff.host.tables.lengths import package_merge
from icehuff.sim import reference
from tests.data import shared


def huffman_cost(counts):
    heap, cost = sorted(counts), 0
    while len(heap) > 1:
        merged = heapq.heappop(heap) + heapq.heappop(heap)
        heapq.heappush(heap, merged)
        cost += merged
    return cost


def least_cost(counts, limit):
    return min(
        sum(map(int.__mul__, sorted(counts, reverse=True), lengths))
        for lengths in combinations_with_replacement(range(1, limit + 1), len(counts))
        if sum(2**-length for length in lengths) <= 1
    )


def test_textbook_counts():
    counts = [30, 20, 15, 10, 9, 8, 7, 1]
    table = CodeTable.from_counts(counts)
    assert table.cost(counts) == 274
    assert " ".join(table.codes.values()) == "00 01 100 101 110 1110 11110 11111"


def test_canonical_codes_of_rfc_1951():
    codes = CodeTable([3, 3, 3, 3, 3, 2, 4, 4]).codes
    assert " ".join(codes[n] for n in range(8)) == "010 011 100 101 110 00 1110 1111"


@given(st.lists(st.integers(1, 10**6) | st.integers(1, 3), min_size=2, max_size=288))
def test_lengths_are_optimal(counts):
    table = CodeTable.from_counts(counts)
    assert table.complete
    assert table.cost(counts) == huffman_cost(counts)
    assert table.codes == reference.Code(table.lengths).words
    counts.sort()
    assert CodeTable(package_merge(counts, 40)).cost(counts) == huffman_cost(counts)


def test_limited_lengths_are_optimal():
    rng = random.Random(1)
    for _ in range(300):
        counts = [rng.choice([1, 1, 2, 3, 4, 8, 20, 50, 200]) for _ in range(rng.randint(2, 10))]
        limit = (len(counts) - 1).bit_length() + rng.randrange(3)
        table = CodeTable.from_counts(counts, limit)
        assert table.complete and table.max_length <= limit
        assert table.cost(counts) == least_cost(counts, limit)


@given(st.lists(st.floats(5e-324, 1e18), min_size=2, max_size=64), st.integers(6, 30))
def test_rounding_never_spoils_the_code(weights, limit):
    table = CodeTable.from_counts(weights, limit)
    assert table.complete and table.max_length <= limit and all(table.lengths)


def test_a_text_that_needs_19_bits():
    data = shared("corpus/plrabn12.txt").read_bytes()
    counts = Counter(data)
    free, limited = CodeTable.from_data(data), CodeTable.from_data(data, 15)
    assert (free.max_length, limited.max_length) == (19, 15)
    assert huffman_cost(counts.values()) == free.cost(counts) < limited.cost(counts)


def test_no_symbol_and_one_symbol():
    assert CodeTable.from_data(b"").codes == {}
    lone = CodeTable.from_data(b"\0\0\0")
    assert (lone.codes, lone.complete, lone.cost([3])) == ({0: "0"}, False, 3)


def test_counts_as_a_mapping_or_an_array():
    expected = CodeTable([1, 0, 2, 2])
    assert CodeTable.from_counts({3: 200, 0: 250, 2: 100}) == expected
    assert CodeTable.from_counts(numpy.array([250, 0, 100, 200], numpy.uint8)) == expected


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: CodeTable([1, 1, 30]), "over-subscribed"),
        (lambda: CodeTable([1, -1]), "symbol 1 has a negative length"),
        (lambda: CodeTable({"AB": 1}), "whole numbers"),
        (lambda: CodeTable.from_counts(Counter("caf\xe9")), "not one byte.*encode"),
        (lambda: CodeTable.from_counts({"a": 1, 97: 2}), "given twice"),
        (lambda: CodeTable.from_counts([1, -1]), "symbol 1"),
        (lambda: CodeTable.from_counts([1, float("nan")]), "symbol 1"),
        (lambda: CodeTable.from_counts([1] * 5, 2), "5 symbols do not fit"),
        (lambda: CodeTable([1, 0, 1]).cost([1, 1]), "symbol 1 has no code"),
    ],
)
def test_validation(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_from_data_takes_what_codec_takes_and_no_text():
    table = CodeTable.from_data(b"abra\ncadabra")
    assert CodeTable.from_data(io.BytesIO(b"abra\ncadabra")) == table
    assert CodeTable.from_data([b"abra\n", b"cadabra"]) == table
    with pytest.raises(TypeError):
        CodeTable.from_data("abracadabra")


def test_characters_stand_for_their_bytes():
    table = CodeTable.from_counts(Counter("abracadabra"))
    assert table == CodeTable.from_data(b"abracadabra")
    assert table.cost(Counter("abracadabra")) == 23


@pytest.mark.parametrize(
    "table, shown",
    [
        (CodeTable.from_data(b"aab\n"), "CodeTable({'\\n': 2, 'a': 1, 'b': 2})"),
        (CodeTable([1, 0, 1]), "CodeTable({0: 1, 2: 1})"),
        (CodeTable([]), "CodeTable({})"),
        (CodeTable([8] * 256), "<CodeTable of 256 symbols, with codes of 8 bits>"),
        (CodeTable(range(1, 14)), "<CodeTable of 13 symbols, with codes of 1 to 13 bits>"),
    ],
)
def test_repr(table, shown):
    assert repr(table) == shown
    assert shown.startswith("<") or eval(shown) == table


def test_a_doubt_in_a_table_file_is_logged(tmp_path, caplog):
    (tmp_path / "t").write_text("id,name,length\n1,A,1\n2,B,1\n")
    assert CodeTable.load(tmp_path / "t") == CodeTable({"A": 1, "B": 1})
    assert "taken from column 'name'" in caplog.text


def test_tables_with_the_same_codes_are_equal():
    assert len({CodeTable([1, 1]), CodeTable([1, 1, 0]), CodeTable([1, 0, 1])}) == 2


def test_numpy_numbers_do_not_wrap_around():
    symbols, counts = numpy.array([[0, 1, 2, 255], [200, 200, 200, 250]], numpy.uint8)
    table = CodeTable.from_counts(dict(zip(symbols, counts, strict=True)))
    assert table == CodeTable({0: 2, 1: 2, 2: 2, 255: 2})


def test_save_writes_into_a_fifo_and_does_not_replace_it(tmp_path):
    os.mkfifo(tmp_path / "fifo")
    with open(os.open(tmp_path / "fifo", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        CodeTable([1, 1]).save(tmp_path / "fifo")
        assert b"lengths" in reader.read()


def test_the_lengths_are_a_tables_only_field():
    assert dataclasses.replace(CodeTable([1, 1]), lengths=[1, 2, 2]) == CodeTable([1, 2, 2])
