"""Tables and counts in the forms that people type and save."""

import csv
import io
import json
import random
import tracemalloc
from itertools import cycle

import pytest

from icehuff.host.errors import DataError
from icehuff.host.tables import counts, files
from icehuff.host.tables.code_table import CodeTable, check_runnable
from icehuff.host.tables.comparison import Comparison
from icehuff.host.tables.counts import Counts
from icehuff.host.tables.reading.sheet import MAX_FILE_SIZE

A, B, C = b"ABC"


def read_counts(file):
    return counts.read_counts(file, print, need_bytes=True).weights


def read_lengths(file):
    return files.read_table(file, print).lengths


def read(reader, text):
    values = reader(io.BytesIO(text.encode() if isinstance(text, str) else text))
    return {symbol: value for symbol, value in enumerate(values) if value}


# Each holds A 1, B 2, C 2, whether as counts or as lengths.
FORMS = [
    "A,1\nB,2\nC,2",
    "A\t1\r\nB\t2\r\nC\t2\r\n",
    "A;1\rB;2\rC;2\r",
    "A 1\n  B   2  \nC\t2\n",
    "A: 1\nB: 2\nC: 2\n",
    "A = 1\nB = 2\nC = 2\n",
    "A 1, B 2, C 2\n",
    "A,B,C\n1,2,2\n",
    "symbol A B C\nNAME 1 2 2\n",
    "      1 A\n      2 B\n      2 C\n",
    "65,1\n66,2\n67,2\n",
    "0x41,1\n\\x42,2.0\n43h,2\n",
    '"A","1"\n\'B\', 2\n\u2018C\u2019,\u00a02\n',
    "symbol,NAME\nA,1\nB,2\nC,2\n",
    "NAME,Symbol\n1,A\n2,B\n2,C\n",
    ",symbol,NAME\n0,A,1\n1,B,2\n2,C,2\n",
    "hex,NAME,note\n41,1,first\n42,2\n43,2,\n",
    "Zeichen;Anzahl\nA;1\nB;2\nC;2\n",
    "My table, 2024\n\nsymbol,NAME\n\nA,1\n,\nB,2\nC,2\nTotal,5\n",
    "Letter counts for English\nA 1\nB 2\nC 2\n",
    "A table of 3 letters\nsymbol NAME\n------ ---\nA 1\nB 2\nC 2\n",
    "sep=;\n;;\n;symbol;NAME;\n;A;1;\n;B;2;\n;C;2;\n",
    "# made today\n# symbol,NAME\nA,1\n# B,7\nB,2\n// end\nC,2\n",
    "```\n| symbol | NAME |\n| --- | --: |\n| A | 1 |\n| B | 2 |\n| C | 2 |\n```\n",
    "symbol,NAME\nA,1\nsymbol,NAME\nB,2\nC,2\nD,0\n",
    '{"A": 1, "66": 2, "0x43": "2"}',
    '// typed\n{"A": 1, "B": 2, "C": 2,}',
    '[["A", 1], [66, 2], ["C", 2]]',
    '[{"symbol": "A", "NAME": 1}, {"NAME": 2, "symbol": "B"}, {"char": "C", "NAME": 2}]',
    '{"version": 1, "title": "mine", "NAMEs": {"A": 1, "B": 2, "C": 2}}',
    '{"symbols": ["A", "B", "C"], "NAMEs": [1, 2, 2]}',
    '{"table": {"A": {"NAME": 1}, "B": {"NAME": 2}, "C": {"NAME": 2}}}',
    json.dumps([0] * 65 + [1, 2, 2]),
    "NAME\n" + "0\n" * 65 + "1\n2\n2\n",
    "0, " * 65 + "1, 2, 2",
    "0;" * 65 + "1;2;2;",
    "65 1, 66 2, 67 2",
    "A,1;B,2;C,2",
    "A=1 B=2 C=2",
    "U+0041,1\nU+0042,2\nU+0043,2\n",
    "41,1\n42,2\n43,2\n4a,0\n",
    "NAMEs, by letter\nA,1\nB,2\nC,2\n",
    "Row Labels,Character NAME\nA,1\nB,2\nC,2\nGrand Total,5\n",
    "{'A': 1, B: 2, 67: 2, '\\x00': 0, '\"': 0, '\\'': 0, 7: 0}",
    '{"version": 1, "A": 1, "B": 2, "C": 2, "total": 5}',
    '{"chars": ["A", "B", "C"], "NAMEs": [1, 2, 2]}',
    '{"NAMEs": [1, 2, 2], "alphabet": "ABC"}',
    "No,Item,NAME\n1,A,1\n2,B,2\n3,C,2\n",
    "Counter({'A': 1, 'B': 2, 'C': 2})\n",
    "[('A', 1), ('B', 2), ('C', 2)]",
    "freq = dict_items([(b'A', np.int64(1)), (66, 2), (C, 2)])",
    "defaultdict(<class 'int'>, {'A': 1, 'B': 2, 'C': 2})",
    "('A', 1)\n('B', 2)\n('C', 2)\n",
    "symbol -> NAME\nA -> 1\nB->2, C => 2\n",
    "A - 1\nB \u2013 2\nC-2\n",
]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@pytest.mark.parametrize("form", FORMS, ids=range(len(FORMS)))
def test_forms(form):
    for encoding in ENCODINGS:
        for reader, name in [(read_counts, "count"), (read_lengths, "length")]:
            data = form.replace("NAME", name).encode(encoding)
            assert read(reader, data) == {A: 1, B: 2, C: 2}, encoding


@pytest.mark.parametrize(
    "text, expected",
    [
        ("7,1\n8,2\n", {7: 1, 8: 2}),
        ("7,1\n65,2\n", {7: 1, A: 2}),
        ("7,1\nA,2\n", {ord("7"): 1, A: 2}),
        ("'7',1\n7,2\n", {ord("7"): 1, 7: 2}),
        ("digit,count\n7,1\n8,2\n", {ord("7"): 1, ord("8"): 2}),
        ("byte,count\n7,1\nA,2\n", {7: 1, A: 2}),
        ('[[7, 1], ["7", 2], ["A", 3]]', {7: 1, ord("7"): 2, A: 3}),
        ("space,1\n\\n,2\nTAB,3\n", {32: 1, 10: 2, 9: 3}),
        (' ,1\n,,2\n",3\n#,4\n;,5\n', {32: 1, 44: 2, 34: 3, 35: 4, 59: 5}),
        ("[,1\n{,2\n", {91: 1, 123: 2}),
        ("# 1\nA 2\n", {35: 1, A: 2}),
        ("A;0,5\nB;25 %\nC;1/4\n", {A: 0.5, B: 0.25, C: 0.25}),
        ("A 0,5\nB 5e-1\n", {A: 0.5, B: 0.5}),
        ("A,12.702\nB,0.074\n", {A: 12.702, B: 0.074}),
        ("A;1.200\nB;1.000.000\nC;2 500\n", {A: 1200, B: 10**6, C: 2500}),
        ("A,12.702\nB,8.167\n", {A: 12.702, B: 8.167}),
        ('{"A": 12.702, "B": 8}', {A: 12.702, B: 8}),
        ('A,"1,200"\nB,300\n', {A: 1200, B: 300}),
        ('A,"1,200"\nB,"0,5"\n', {A: 1.2, B: 0.5}),
        ("0,5;0,25;0,25", {0: 0.5, 1: 0.25, 2: 0.25}),
        ("0,5 0,25 0,25", {0: 0.5, 1: 0.25, 2: 0.25}),
        ("0,75\n0,25\n", {0: 0.75, 1: 0.25}),
        ("0.75, 0.25", {0: 0.75, 1: 0.25}),
        ("65,300;66,200;67,5", {A: 300, B: 200, C: 5}),
        ("A\t1,200\nB\t1,200.5\n", {A: 1200, B: 1200.5}),
    ],
)
def test_symbols_and_numbers(text, expected):
    assert read(read_counts, text) == expected


@pytest.mark.parametrize("delimiter", ",;\t")
def test_every_character_as_the_csv_module_writes_it(delimiter):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows((chr(n), n) for n in range(1, 128) if n != 26)
    assert read(read_counts, text.getvalue()) == {n: n for n in range(1, 128) if n != 26}


def test_the_report_serves_as_counts_and_as_a_table():
    comparison = Comparison(Counts.of_bytes(range(1, 257)), 30)
    assert read(read_counts, comparison.as_text()) == {n: n + 1 for n in range(256)}
    assert read(read_lengths, comparison.as_text()) == dict(enumerate(comparison.table.lengths))


@pytest.mark.parametrize(
    "text",
    [
        "symbol,code\nA,0\nB,10\nC,11\n",
        "symbol,count,code length,code\nA,9,1,0\nB,3,2,10\nC,3,2,11\n",
        '{"A": "0", "B": "10", "C": "11"}',
        '{"codes": {"C": "11", "A": "0", "B": "10"}}',
    ],
)
def test_codes_give_their_lengths(text):
    assert read(read_lengths, text) == {A: 1, B: 2, C: 2}


@pytest.mark.parametrize("text", ["A,1 bit\nB,2 bits", "A 1 bit\nB 2 Bits", "A: 1 bit, B: 2 bits"])
def test_bits_are_lengths_and_not_counts(text):
    assert read(read_lengths, text) == {A: 1, B: 2}
    with pytest.raises(DataError, match="row 1: '1 bit' is a length, not a count"):
        read(read_counts, text)


def test_unnamed_values_that_can_only_be_codes():
    assert read(read_lengths, "A,00\nB,01\nC,10\n") == {A: 2, B: 2, C: 2}


@pytest.mark.parametrize(
    "reader, text, message",
    [
        (read_lengths, "Title\n\nA,1\nB,1\nC,2\n", "row 5: the table is over-subscribed.* C"),
        (read_lengths, '{"A": 1, "B": 1, "C": 1}', "entry 3: the table is over-subscribed"),
        (read_counts, "A,1\nB,2\n0x41,3\n", "row 3: duplicate symbol A, first in row 1"),
        (read_counts, '{"A": 1, "A": 2}', "entry 2: duplicate symbol A"),
        (read_counts, "symbol,count\nA,1\nB,-2\n", "row 3: the count of B is negative"),
        (read_counts, "A,1e999\n", "row 1: .* over the limit"),
        (read_counts, "A,thirty\nB,2\n", "row 1: 'thirty' is not a number"),
        (read_counts, "AB,30\nB,2\n", "row 1: 'AB' is not a symbol"),
        (read_counts, "A\nB,2\n", "row 1: the number is missing"),
        (read_counts, "#DIV/0!\t5\n66\t2\n", "row 1: '#DIV/0!' is not a symbol"),
        (read_counts, "about 65\t5\n66\t2\n67\t2\n", "row 1: 'about 65' is not a symbol"),
        (read_counts, "A,1" + " " * 250_000 + "x", "row 1: .* is not a number"),
        (read_counts, "65\t\n66\t\n", "row 1: the number is missing"),
        (read_counts, "A,1/0\n", "row 1: '1/0' is not a number"),
        (read_counts, '{"A": NaN}', "entry 1: 'NaN' is not a number"),
        (read_counts, "A,1\n256,2\n", "row 2: symbol 256 is not a byte"),
        (read_counts, "A,1\n\xe9,2\n", "row 2: .* not one byte"),
        (read_counts, "A,1\n7,2\n32,3\n", "row 2: 7 could be a digit or a byte value"),
        (read_counts, "A;1.200\nB;20\n", "row 1: 1.200 could be 1200 or"),
        (read_counts, "symbol,count\nA,1,000\n", "row 2: 3 cells where 2 belong"),
        (read_counts, "symbol,length\nA,1\n", "row 2: has a length but no count"),
        (read_counts, "A,30\nB;20\nC;5\n", "row 1: the number is missing for 'A,30'"),
        (read_counts, '{"keys": [65, 66], "counts": [1, 2]}', "if 'keys' holds the symbols"),
        (read_counts, '{"symbols": "AB", "counts": [1]}', "2 symbols, but 1 in"),
        (read_lengths, '{"version": 2, "A": 1}', "version '2'"),
        (read_counts, "", "found no rows"),
        (read_counts, "{}", "found no entries"),
        (read_counts, '{"A": 1\n"B": 2}', "line 2, column 1: invalid JSON"),
        (read_counts, "[" * 100_000, "nested too deeply"),
        (read_counts, b"PK\3\4", "save the sheet as CSV"),
        (read_counts, b"\x89PNG\r\n\x1a\n\0\0\0\r", "not a text file"),
        (read_counts, "A,1" + "\n" * MAX_FILE_SIZE, "too large.* 256 KiB"),
        (read_lengths, "symbol,count\nA,1\n", "row 2: .*icehuff table --counts"),
        (read_lengths, "A,1\nB,31\n", "row 2: the length of B is 31"),
        (read_lengths, "A,1\nB,2.5\n", "row 2: the length of B is 2.5"),
        (read_lengths, "A,1\nB,16\n", "row 2: .* incomplete table may have at most 15"),
        (read_lengths, "A,0\nB,10\nC,11\n", "lengths or codes"),
        (read_lengths, "symbol,code\nA,0\nB,1\nC,10\n", r"row 3: .* 1 of B .* 10 of C \(row 4"),
        (read_lengths, "A,0\nB,11\nC,110\n", "row 2: the code 11 of B is a prefix of the code 110"),
        (read_lengths, "symbol,code\nA,01\nB,01\n", "01 of A is the same as the code 01 of B"),
        (read_lengths, "symbol,length,code\nA,2,1\nB,1,0\n", "row 2: .* dropped its zeros"),
        (read_lengths, "symbol,code\nA,0\nB,12\n", "row 3: '12' is not a code"),
        (read_lengths, "symbol,code\nA,\n", "no symbol has a code"),
        (read_lengths, '{"version": 2, "lengths": {"A": 1}}', "version '2'"),
        (read_lengths, "# icehuff table version 2\nA,1\n", "version '2'"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else None,
)
def test_faults_are_named(reader, text, message):
    with pytest.raises(DataError, match=message):
        read(reader, text)


HUGE = {
    "a line of numbers": ("1 " * 130_000, "20,000 cells"),
    "a line of pairs": ("A 1, " * 50_000, "20,000 cells"),
    "a long line among others": ("A,1\n" + "1," * 130_000, "20,000 cells"),
    "empty cells": ("A,1\n" + "," * 260_000 + "1", "20,000 cells"),
    "rows": ("A,1\n" * 65_000, "5,000 lines"),
    "titles": ("ab\n" * 80_000, "5,000 lines"),
    "a quoted cell": ('A,"' + '1""' * 80_000 + '"\nB,1', "row 1: .* is not a number"),
    "a line of phrases": ("A->1 " * 50_000, "20,000 cells"),
    "a JSON list": ("[" + "1," * 130_000 + "1]", "20,000 keys and values"),
    "a JSON record": ("[{" + '"a":1,' * 40_000 + "}]", "20,000 keys and values"),
    "JSON entries": ("[" + "1," * 6_000 + "1]", "5,000 entries"),
    "a JSON string": ('{"A": "' + "1" * 260_000 + '"}', "entry 1: "),
}


@pytest.mark.parametrize(("name", "reader"), list(zip(HUGE, cycle([read_counts, read_lengths]))))
def test_huge_lines_rows_and_cells_are_refused_in_little_memory(reader, name):
    text, message = HUGE[name]
    tracemalloc.start()
    try:
        with pytest.raises(DataError, match=message) as refusal:
            read(reader, text)
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()
    assert len(str(refusal.value)) < 200


def test_a_spreadsheets_blank_rows_and_columns_count_towards_no_limit():
    text = "".join(f"{n},1{',' * 200}\r\n" for n in range(256)) + ",,,\r\n" * 30_000
    assert read(read_counts, text) == dict.fromkeys(range(256), 1)
    with pytest.raises(DataError, match="row 30257: duplicate"):
        read(read_counts, text + "65,1")


@pytest.mark.parametrize("name", ["table", "table.json", "table.csv", "table.TSV"])
@pytest.mark.parametrize("lengths", [[], [0] * 7 + [1], [8] * 256, [*range(1, 31), 30]])
def test_saved_tables_load(tmp_path, name, lengths):
    CodeTable(lengths).save(tmp_path / name)
    assert "version" in (tmp_path / name).read_text()
    assert CodeTable.load(tmp_path / name) == CodeTable(lengths)


def test_a_table_that_would_not_load_is_not_saved(tmp_path):
    with pytest.raises(DataError, match="symbol 256"):
        CodeTable({256: 1}).save(tmp_path / "table")
    assert not any(tmp_path.iterdir())


def mutated(rng):
    text = rng.choice(FORMS).replace("NAME", rng.choice(["count", "length", "code"]))
    data = bytearray(text.encode(rng.choice(["utf-8", "utf-8", "utf-8", "utf-16"])))
    pieces = [bytes([byte]) for byte in b",;\t \n\r\"'#[]{}:-.%/019eA\0\xff"]
    pieces += [
        b"",
        b"1e999",
        b"1e-320",
        b"9" * 5000,
        b"null",
        b"[]",
        b"{}",
        b"\\ud800",
        b"\xc2\xb2",
    ]
    for _ in range(rng.randint(1, 4)):
        start, other = rng.randrange(len(data) + 1), rng.randrange(len(data) + 1)
        piece = rng.choice([rng.choice(pieces), rng.choice(pieces), data[other : other + 9]])
        data[start : start + rng.choice([0, 0, 1, 1, 5])] = piece
    return bytes(data)


def test_mutated_files_give_a_result_or_a_clean_error():
    rng = random.Random(1)
    results = errors = 0
    for _ in range(1500):
        data = mutated(rng)
        for reader in (read_counts, read_lengths):
            try:
                values = reader(io.BytesIO(data))
            except DataError as error:
                assert str(error).isprintable() and len(str(error)) < 200, data
                errors += 1
                continue
            results += 1
            if reader is read_lengths:
                check_runnable(CodeTable(values))
            else:
                json.dumps(Comparison(Counts.of_bytes(values), 30).as_json(), allow_nan=False)
    assert min(results, errors) > 200
