"""Counts of labels, the choice of the symbol column, and the notices."""

import io
import json

import pytest

from icehuff.host.errors import DataError
from icehuff.host.tables.comparison import Comparison
from icehuff.host.tables.counts import MAX_LABELS, read_counts


def read(text, encoding="utf-8"):
    notices = []
    counts = read_counts(io.BytesIO(text.encode(encoding)), notices.append)
    pairs = zip(counts.labels, counts.weights, strict=True)
    return {label: weight for label, weight in pairs if weight}, " ".join(notices)


@pytest.mark.parametrize(
    "labels",
    [
        ("sunny", "cloudy", "rain"),
        ("light rain", "sun", "heavy snow"),
        ("x1", "x2", "x3"),
        ("EOF", "A", "B"),
        ("\u03b1", "\u03b2", "\xe9"),
        ("a1", "a2", "a3"),
        ("00", "01", "10"),
        ("0", "00", "1"),
        ("65", "66", "0x43"),
        ("-1", "0", "300"),
        ("A", "2", "10"),
        ("[EOF]", "<s>", "f(x)"),
    ],
    ids=" ".join,
)
def test_labels_in_each_form(labels):
    expected = dict(zip(labels, (0.5, 0.25, 0.25), strict=True))
    forms = ["{} {}", "{},{}", "{}\t{}", "{}: {}", "P({})={}", "{} -> {}", "{} - {}", "| {} | {} |"]
    texts = ["\n".join(form.format(*pair) for pair in expected.items()) for form in forms]
    texts += [", ".join(form.format(*pair) for pair in expected.items()) for form in forms[3:6]]
    texts += [texts[0].replace(".", ","), f"Title\nsymbol,p\n{texts[1]}\nTotal,1"]
    for text in [*texts, json.dumps(expected)]:
        assert read(text) == (expected, ""), text


@pytest.mark.parametrize(
    "text, expected",
    [
        ("Class 1,5\nClass 2,3", {"Class 1": 5, "Class 2": 3}),
        ("10 - 20,5\n20 - 30,3", {"10 - 20": 5, "20 - 30": 3}),
        ("      5 the\n      3 of", {"the": 5, "of": 3}),
        ("heads,tails\n0.5,0.5", {"heads": 0.5, "tails": 0.5}),
        ("00 01 10\n3 2 1", {"00": 3, "01": 2, "10": 1}),
        ("sunny 5, light rain 3", {"sunny": 5, "light rain": 3}),
        ("P(A) = 1/2; P(B) = 0,25 and P(X=1)=25%.", {"A": 0.5, "B": 0.25, "X=1": 0.25}),
        ('{"sunny": {"count": 5}, "rain": {"count": 3}}', {"sunny": 5, "rain": 3}),
        ("Counter({'a': 5, ' ': 2, '\\n': 1})", {"a": 5, "space": 2, "\\n": 1}),
        ("Counter({'1': 2, '2': 1})", {"'1'": 2, "'2'": 1}),
        ("Counter({'a ': 1, ' a': 2, '\\x1b[': 3})", {"'a '": 1, "' a'": 2, "'\\x1b['": 3}),
        ("Counter({'total': 5, 'of': 2, 'version': 3})", {"total": 5, "of": 2, "version": 3}),
        ("Counter({('a', 'b'): 2, ('b', 'a'): 1})", {"('a', 'b')": 2, "('b', 'a')": 1}),
        ("a:3,  :5", {"a": 3, "space": 5}),
        ("a -> 3\n  -> 5", {"a": 3, "space": 5}),
        ("digit,count\n7,1\n8,2", {"'7'": 1, "'8'": 2}),
        ("value,count,share\n0,5,0.6\n1,3,0.4", {"0": 5, "1": 3}),
        ("Symbol No,Symbol,Count\n1,A,5\n2,B,3", {"A": 5, "B": 3}),
        ("symbol,percent\nA,60\nB,40", {"A": 60, "B": 40}),
        ("A 0.33333\nB 1/3\nC 1/3", {"A": 0.33333, "B": 1 / 3, "C": 1 / 3}),
    ],
)
def test_certain_readings_have_no_notice(text, expected):
    assert read(text) == (expected, "")


@pytest.mark.parametrize(
    "text, column",
    [
        ("No,Item,Count\n1,A,5\n2,B,3\nTotal,,8", "Item"),
        ("id name count\n7 A 5\n9 B 3", "name"),
        ("#,Item,Count\n1,A,5\n2,B,3", "Item"),
        (",name,count\n0,A,5\n1,B,3", "name"),
        ("Lfd;Zeichen;Count\n2;A;5\n1;B;3", "Zeichen"),
        ("No,Count,Item\n1,5,A\n2,3,B", "Item"),
        ("No,Code,Count\n1,A,5\n2,B,3", "Code"),
        ("group,thing,count\nx,A,5\nx,B,3", "thing"),
        ("count,name,id\n5,A,1\n3,B,2", "name"),
        ('[{"id": 1, "name": "A", "count": 5}, {"id": 2, "name": "B", "count": 3}]', "name"),
        ('[{"count": 5, "name": "A"}, {"count": 3, "name": "B"}]', "name"),
    ],
)
def test_row_numbers_are_not_taken_for_symbols(text, column):
    counts, notices = read(text)
    assert counts == {"A": 5, "B": 3}
    assert f"taken from column '{column}'" in notices


@pytest.mark.parametrize(
    "text, expected, notice",
    [
        ("No,Value,Count\n1,65,5\n2,66,3", {"65": 5, "66": 3}, "column 'Value'"),
        ("count,value\n5,65\n3,66", {"65": 5, "66": 3}, "column 'value'"),
        ("id,count,note\n1,5,sun\n2,3,rain", {"1": 5, "2": 3}, "column 'id'"),
        ("P(A)=0.5, P(B)=0.25", {"A": 0.5, "B": 0.25}, "add up to 0.75, not 1"),
        ("A 60%\nB 50%", {"A": 0.6, "B": 0.5}, "add up to 1.1, not 1"),
        ("symbol,p\nA,1\nB,1", {"A": 1, "B": 1}, "add up to 2, not 1"),
        ("Table 1\nA 5\nB 3", {"Table": 1, "A": 5, "B": 3}, "row 1: 'Table' is taken as a symbol"),
        ("Exercise sheet 3\nA 5", {"A": 5}, "row 1, 'Exercise sheet 3', is skipped"),
        ("sun,five\nrain,3", {"rain": 3}, "row 1, 'sun,five', is skipped"),
        ("Days,2024\nsymbol,count\nrain,3", {"rain": 3}, "row 1, 'Days,2024', is skipped"),
        ("the 5\ntotal 2", {"the": 5, "total": 2}, "row 2: 'total' is taken as a symbol"),
        ('{"the": 5, "name": 2}', {"the": 5, "name": 2}, "'name' is taken as a symbol"),
    ],
)
def test_doubts_get_a_notice(text, expected, notice):
    counts, notices = read(text)
    assert counts == expected
    assert notice in notices


def test_a_guessed_code_page_gets_a_notice():
    counts, notices = read("caf\xe9 1", "cp1252")
    assert counts == {"caf\xe9": 1} and "Windows-1252" in notices


@pytest.mark.parametrize(
    "text, message",
    [
        ("a 3\n  5\nb 2", "row 2: the symbol is missing; write a space as"),
        ("a 3,   5, b 2", "row 2: the symbol is missing; write a space as"),
        ("      2  \n      3 a", "row 1: the symbol is missing; write a space as"),
        ("symbol count length\na 3 1\n  5 1", "row 3: the symbol is missing"),
        ("sun,5\n,3", "row 2: the symbol is missing"),
        ("sun 5\nrain 1\nsun 2", "row 3: duplicate symbol 'sun', first in row 1"),
        ("sun 5\nrain -1", "row 2: the count of rain is negative"),
        ("P(A)=half, P(B)=0.5", "row 1: 'half' is not a number"),
        ("1 A 5\n2 B 3", "row 1: 3 cells where 2 belong"),
        ("Counter({'a': 5", "invalid Python"),
        ("x" * 81 + ",1", "row 1: .* has over 80 characters"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(DataError, match=message):
        read(text)


def test_the_most_labels():
    text = "".join(f"w{n},1\n" for n in range(MAX_LABELS))
    comparison = Comparison(read_counts(io.BytesIO(text.encode()), print), 30)
    assert comparison.as_json()["lengths"] == {f"w{n}": 12 for n in range(MAX_LABELS)}
    with pytest.raises(DataError, match="4,096 symbols"):
        read(text + "more,1")
