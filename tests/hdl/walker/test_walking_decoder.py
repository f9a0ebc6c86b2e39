import random
import re
from functools import cache
from pathlib import Path

import pytest

from icehuff.hdl.errors import Error
from icehuff.hdl.walker.core import PresetDecoder, WalkingDecoder
from icehuff.hdl.walker.entries import Entry, forest, prefix_entries
from icehuff.sim import Simulator, bit_beats, reference
from icehuff.sim.driver.beats import entry_beats
from icehuff.sim.reference.walker import walk, walk_code
from tests.hdl.walker.codes import random_code

SIZES = {
    "default": {},
    "tiny": {"symbols": 5, "entries": 8, "lookup_bits": 2, "bit_order": "msb", "ans": True},
}


@cache
def simulator(size):
    return Simulator(WalkingDecoder(**SIZES[size]))


def decoded(size, jobs, **options):
    """Each job is a table or None, and a stream."""
    core, script = simulator(size).design, []
    for table, data, bits in jobs:
        script += [("table", entry_beats(core.table, table))] if table else []
        script.append(("i", bit_beats(core.i, data, bits)))
    run = simulator(size).run(script, lasts=len(jobs), **options)
    return [(out.symbols(), out.error) for out in run["o"].streams()]


@pytest.mark.parametrize("stall", [0, 0.4])
def test_any_prefix_code_decodes_as_the_reference_does(stall):
    rng, jobs, expected = random.Random(stall), [], []
    for size in (1, 2, 3, 17, 60, 256, 200, 40):
        code = random_code(rng, rng.sample(range(256), size), 32, holes=size % 3)
        table = prefix_entries(code)
        data, bits, _ = reference.encode(code, rng.sample([*code], size) * 2)
        noise = [(rng.randbytes(9), rng.randint(0, 72)) for _ in range(8)]
        for stream in [(data, bits), (data, bits - 1), (b"", 0), *noise]:
            jobs.append((table, *stream))
            table = None
            found = reference.decode(code, *stream)
            expected.append((found.symbols, found.error))
    assert decoded("default", jobs, stall=stall) == expected
    assert {error for _, error in expected} == {Error.NONE, Error.TRUNCATED, Error.NO_SYMBOL}


@pytest.mark.parametrize("stall", [0, 0.4])
def test_any_table_at_all_ends_as_the_reference_does(stall):
    rng, jobs, expected = random.Random(stall), [], []
    for _ in range(1500):
        table = [
            Entry(
                rng.choices(range(6), [9] * 5 + [1])[0],
                rng.randrange(8),
                rng.choices(range(4), [4, 20, 20, 1])[0],
                rng.random() < 0.7,
                rng.random() < 0.7,
            )
            for _ in range(rng.randint(1, 9))
        ]
        jobs.append((table, rng.randbytes(5), rng.randint(0, 40)))
        found = walk(*jobs[-1], **SIZES["tiny"])
        expected.append((found.symbols, found.error))
    assert decoded("tiny", jobs, stall=stall) == expected
    assert len({error for _, error in expected}) == 4


def test_a_table_that_loops_is_bad_and_so_is_none():
    endless = [Entry(1, base=0, bits=0, emit=True, link=True)] * 4
    leaf_of_no_bits = [Entry(1, bits=0, emit=True)] * 4
    eats_bits = [Entry(base=0, bits=1, link=True)] * 4
    good = prefix_entries({3: "0"}, entries=8, lookup_bits=2)
    tables = [None, endless, leaf_of_no_bits, eats_bits, good]
    assert decoded("tiny", [(table, bytes(4), 32) for table in tables]) == [
        *[([], Error.BAD_TABLE)] * 3,
        ([], Error.TRUNCATED),
        ([3] * 32, Error.NONE),
    ]


def test_a_state_is_bad_without_ans():
    table = [Entry(1, bits=1, emit=True, link=True)] * 256
    assert decoded("default", [(table, bytes(4), 32)]) == [([], Error.BAD_TABLE)]


def test_each_lookup_takes_one_cycle():
    code = {0: "1", 1: "00000001", 2: "000000001"}
    core = simulator("default").design
    data, bits, _ = reference.encode(code, [0, 1, 1, 2, 2, 0])
    script = [("table", entry_beats(core.table, prefix_entries(code)))]
    cycles = simulator("default").run([*script, ("i", bit_beats(core.i, data, bits))])["o"].cycles
    assert list(cycles - cycles[0]) == [0, 1, 2, 4, 6, 7, 8]


def test_a_rom_needs_no_table():
    code = random_code(random.Random(1), range(12), 9)
    table = prefix_entries(code, lookup_bits=3)
    core = PresetDecoder(WalkingDecoder(symbols=12, lookup_bits=3), table)
    data, bits, _ = reference.encode(code, range(12))
    run = Simulator(core, "amaranth").run([("i", bit_beats(core.i, data, bits))])
    assert (run["o"].symbols(), run["o"].error) == ([*range(12)], Error.NONE)


def test_a_forest_holds_several_codes_with_no_gaps():
    rng = random.Random(2)
    codes = [random_code(rng, range(size), 19, holes=size % 2) for size in (2, 5, 64, 256)]
    entries, roots = forest(codes, lookup_bits=5, stride=3)
    assert roots[0].bits == 1
    for code, root in zip(codes, roots, strict=True):
        reader = reference.Reader(*reference.encode(code, code)[:2])
        assert [walk_code(reader, entries, root)[0] for _ in code] == [*code]
        assert reader.position == reader.bits
    links = [entry for entry in entries if entry.link]
    assert sum(2**lookup.bits for lookup in [*roots, *links]) == len(entries)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        (
            {1: "01", 2: "1", 3: "011"},
            "code 01 of symbol 1 is a prefix of the code 011 of symbol 3",
        ),
        ({1: "0", 2: "0"}, "prefix"),
        ({1: ""}, "made of 0 and 1"),
        ({1: "021"}, "made of 0 and 1"),
        ({n: f"{n:08b}" * 2 for n in range(256)}, "more than the decoder's 1024 entries"),
    ],
)
def test_what_is_no_prefix_code_or_too_large_is_refused(code, message):
    with pytest.raises(ValueError, match=message):
        prefix_entries(code)


@pytest.mark.parametrize("wrong", [{"entries": 1000}, {"entries": 128}, {"lookup_bits": 0}])
def test_bad_parameters_are_refused(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        WalkingDecoder(**wrong)


def test_the_page_runs(monkeypatch):
    monkeypatch.setenv("ICEHUFF_ENGINE", "amaranth")
    page = (Path(__file__).parents[3] / "docs/explicit.md").read_text("utf-8")
    exec(*re.findall(r"```python\n(.*?)```", page, re.S), {})
