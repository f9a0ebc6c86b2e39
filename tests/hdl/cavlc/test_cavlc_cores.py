import random
from functools import cache
from itertools import pairwise

import pytest

from icehuff.hdl import CavlcDecoder, CavlcEncoder, Error
from icehuff.hdl import CavlcKind as Kind
from icehuff.hdl.cavlc import codes
from icehuff.hdl.cavlc.beats import SIZES
from icehuff.sim import Simulator, bit_beats
from icehuff.sim.driver.cavlc import decoded, item_beats, item_fields, step_beats
from icehuff.sim.reference import cavlc
from icehuff.sim.reference.cavlc import Item, random_items

STALLS = [0.4, *(pytest.param(s, marks=pytest.mark.slow) for s in (0, {"o": 0.9}, {"i": 0.8}))]


@cache
def simulator(core):
    return Simulator(core())


def encoded(streams, **options):
    run = simulator(CavlcEncoder).run([("i", s) for s in streams], lasts=len(streams), **options)
    return [(out.data(), out.bits, out.error) for out in run["o"].streams()]


def check_encoder(streams, **options):
    port = simulator(CavlcEncoder).design.i
    beats = [item_beats(port, items) for items in streams]
    assert encoded(beats, **options) == list(map(cavlc.encode, streams))


def check_decoder(streams, **options):
    """Each stream is steps, bytes and a number of bits."""
    sim = simulator(CavlcDecoder)
    core = sim.design
    steps = [int(beat) for items, _, _ in streams for beat in step_beats(core.step, items)]
    script = [("i", bit_beats(core.i, data, bits)) for _, data, bits in streams]
    run = sim.run(script, alongside={"step": steps}, lasts=len(streams), **options)
    found = [(decoded(out), out.error) for out in run["o"].streams()]
    assert found == [cavlc.decode(*stream) for stream in streams]
    assert not run["o"]["error"][run["o"]["last"] == 0].any()
    return run


def with_bits(items):
    return items, *cavlc.encode(items)[:2]


def every_code():
    """Blocks with every token, every total_zeros, every run, and levels at each limit."""
    for kind, size in SIZES.items():
        for total in range(size + 1):
            for ones in range(min(total, 3) + 1):
                levels = [2] * (total - ones) + [-1] * ones
                yield from (Item(kind, levels, nc) for nc in (0, 2, 4, 8))
            for zeros in range(size - total + 1):
                yield Item(kind, [0] * zeros + [1] * total)
    for zeros in range(15):
        yield from (Item(Kind.BLOCK_16, [0] * (zeros - n) + [1, *[0] * n, 1]) for n in range(zeros))
    edges = [n + off for s in range(7) for n in (3 << s, 15 << s >> 1) for off in (-1, 0, 1, 2)]
    for before in ([], [1, 1, 1], *([2, *[100] * n][::-1] for n in range(6))):
        for level in [*range(2, 20), *edges, 2063]:
            yield Item(Kind.BLOCK_16, [5, level, *before])
            yield Item(Kind.BLOCK_16, [5] * 10 + [-level, *before[:5]])


def test_the_tables_are_prefix_codes_that_lack_only_what_the_standard_leaves_out():
    def lacking(code):
        words = sorted(code.values())
        assert not any(b.startswith(a) for a, b in pairwise(words))
        return 1 - sum(2.0 ** -len(word) for word in words)

    assert list(map(len, codes.COEFF_TOKEN)) == [62, 62, 62, 62, 14]
    assert list(map(lacking, codes.COEFF_TOKEN)) == [2**-15, 2**-13, 2**-10, 2**-5, 0]
    for size, tables in {16: codes.TOTAL_ZEROS, 4: codes.CHROMA_DC_TOTAL_ZEROS}.items():
        assert [len(tables[total]) for total in range(1, size)] == [*range(size, 1, -1)]
    assert list(map(lacking, codes.TOTAL_ZEROS.values())) == [2**-9] + [0] * 14
    assert list(map(lacking, codes.CHROMA_DC_TOTAL_ZEROS.values())) == [0] * 3
    assert [lacking(codes.RUN_BEFORE[n]) for n in (1, 2, 3, 4, 5, 6, 14)] == [0] * 6 + [2**-11]


def test_the_reference_codes_the_textbook_block():
    block = Item(Kind.BLOCK_16, [0, 3, 0, 1, -1, -1, 0, 1])
    words = [element.word for element in cavlc.elements(block)]
    assert "".join(words) == "000010001110010111101101"


def test_both_cores_know_every_code():
    items = list(every_code())
    check_encoder([items])
    beats, error = cavlc.decode(*with_bits(items))
    assert (len(beats), error) == (len(item_fields(items)), Error.NONE)
    assert beats == [(beat["index"], beat["symbol"], beat["end"]) for beat in item_fields(items)]
    check_decoder([with_bits(items)])


@pytest.mark.parametrize("stall", STALLS, ids=str)
def test_both_cores_follow_the_reference(stall):
    rng = random.Random(str(stall))
    streams = [random_items(rng, rng.choice([0, 1, 2, 60])) for _ in range(40)]
    streams.append([Item(Kind.BITS, [0xABCD], bits=bits) for bits in range(32)])
    streams.append([Item(Kind.UE, [65534]), Item(Kind.SE, [-32767]), Item(Kind.SE, [32767])])
    streams.append([Item(Kind.BLOCK_16, range(2, 18))] * 40)
    check_encoder(streams, stall=stall)
    check_decoder(list(map(with_bits, streams)), stall=stall)


@pytest.mark.parametrize("stall", [*STALLS, {"step": 0.9}], ids=str)
def test_the_decoder_ends_cut_and_damaged_streams_as_the_reference_does(stall):
    rng, streams = random.Random(str(stall)), []
    for _ in range(150):
        items, data, bits = with_bits(random_items(rng, 5))
        noise = bytes(rng.getrandbits(8) & rng.getrandbits(8) * rng.randint(0, 1) for _ in data)
        streams += [(items, data, rng.randint(0, bits)), (items, noise, bits)]
        streams.append((items[: rng.randint(0, 4)], data, bits))
    for values in ([3] * 16, [0] * 15 + [1], [0] + [1] * 14 + [0], [0, 0] + [1] * 14):
        streams.append(([Item(Kind.BLOCK_15)], *with_bits([Item(Kind.BLOCK_16, values)])[1:]))
    run = check_decoder(streams, stall=stall)
    errors = {out.error for out in run["o"].streams()}
    assert errors == {Error.NONE, Error.NO_SYMBOL, Error.TRUNCATED}


def test_the_decoder_tells_each_total_before_the_coefficients():
    items = random_items(random.Random(1), 200)
    run = check_decoder([with_bits(items)], watch=["counted", "total_coeff"], stall=0.3)
    cycles = run["counted"].payloads.nonzero()[0]
    totals = [sum(map(bool, item.values)) for item in items if item.kind in SIZES]
    assert run["total_coeff"].payloads[cycles].tolist() == totals
    ends = run["o"].cycles[(run["o"]["end"] & run["o"]["count"]) == 1]
    assert all(cycles < ends[[item.kind in SIZES for item in items]])


def test_the_encoder_passes_over_zeros_and_empty_beats():
    rng = random.Random(2)
    items, beats = random_items(rng, 300), []
    for item in items:
        step = {"kind": item.kind, "nc": item.nc, "bits": item.bits, "count": 1}
        for index, value in reversed([*enumerate(item.values)]):
            beats.append({"symbol": value % 2**16, "index": index, "end": index == 0, **step})
            if rng.random() < 0.2:
                beats.append({"symbol": 7, "end": 1, "kind": rng.randrange(8), "nc": 9})
    assert encoded([[*beats, {"last": 1}]]) == [cavlc.encode(items)]


def test_a_value_with_no_code_ends_the_encoders_stream():
    good = random_items(random.Random(3), 4)
    bad = [Item(Kind.UE, [65535]), Item(Kind.SE, [-32768]), Item(Kind.END)]
    bad += [Item(Kind.BLOCK_16, [level, 1, 1, 1]) for level in (2064, -2064, 32767, -32768)]
    bad += [Item(Kind.BLOCK_16, [2529] + [200] * 6)]
    assert {cavlc.encode([item]).error for item in bad} == {Error.NO_CODE}
    largest = [Item(Kind.BLOCK_16, [-2528] + [200] * 6)]
    assert cavlc.encode(largest).error == Error.NONE
    streams = [s for item in bad for s in ([*good, item, *good], [item], largest)]
    check_encoder(streams, stall=0.3)
    check_decoder([with_bits(largest)])


@pytest.mark.parametrize(
    ("beats", "error"),
    [
        ([(Kind.BLOCK_16, 3, 0), (Kind.BLOCK_16, 3, 1)], Error.NO_CODE),
        ([(Kind.BLOCK_16, 3, 0), (Kind.BLOCK_16, 4, 1)], Error.NO_CODE),
        ([(Kind.BLOCK_16, 0, 0)] * 70 + [(Kind.BLOCK_16, 0, 1)], Error.NO_CODE),
        ([(Kind.BLOCK_15, 15, 1)], Error.NO_CODE),
        ([(Kind.CHROMA_DC, 4, 1)], Error.NO_CODE),
        ([(Kind.BLOCK_16, 9, 0), (Kind.CHROMA_DC, 0, 1)], Error.NO_CODE),
        ([(Kind.BLOCK_16, 9, 0), (Kind.UE, 0, 1)], Error.NO_CODE),
        ([(Kind.BLOCK_16, 9, 0)], Error.TRUNCATED),
    ],
)
def test_a_malformed_block_ends_the_encoders_stream(beats, error):
    good = random_items(random.Random(4), 12)
    start = [beat | {"count": 1} for beat in item_fields(good)]
    bad = [{"kind": k, "index": i, "end": end, "symbol": 5, "count": 1} for k, i, end in beats]
    streams = [[*start, *bad, {"last": 1}], [*start, *bad[:-1], bad[-1] | {"last": 1}]]
    data, bits, _ = cavlc.encode(good)
    expected = [(data, bits, error)] * 2 + [(data, bits, Error.NONE)]
    assert encoded([*streams, [*start, {"last": 1}]]) == expected
