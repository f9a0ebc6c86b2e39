"""The wrapper alone around stand-ins of any width, and around small cores for what they decide."""

import random

import pytest
from amaranth import Module
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from icehuff.boards.export.axi import AxiCore
from icehuff.hdl import Action, Decoder, Encoder, Error, WideDecoder
from icehuff.hdl.streams import bits_layout, byte_layout, symbols_layout
from icehuff.sim import Simulator, reference
from tests.boards.export.packets import beats, gathered, scattered, symbols16, table

FIRST, SECOND = [1, 2, 3, 3], [3, 3, 2, 1]


class Wire(wiring.Component):
    """Gives back what the wrapper hands to a core."""

    def __init__(self, layout):
        super().__init__({"i": In(stream.Signature(layout)), "o": Out(stream.Signature(layout))})

    def elaborate(self, platform):
        m = Module()
        wiring.connect(m, wiring.flipped(self.i), wiring.flipped(self.o))
        return m


def wrapped(core):
    return Simulator(AxiCore(core), "amaranth")


def output(run):
    """The beats of ``m_axis``, with every field as one number."""
    port = run["m_axis"]
    fields = [(name, field) for name, field in port.shape if field.width]
    return [
        {name: int(beat) >> field.offset & (1 << field.width) - 1 for name, field in fields}
        for beat in port.payloads
    ]


def play(sim, packets, **options):
    script = [("s_axis", [beat for packet in packets for beat in packet])]
    return sim.run(script, lasts=len(packets), **options)


@pytest.mark.parametrize("size", [1, 2, 4])
def test_coded_bits_reach_the_core_in_whole_words(size):
    rng = random.Random(size)
    sent = [(rng.randbytes(n % 11), rng.randrange(8) if n % 11 else 0) for n in range(66)]
    packets = [scattered(rng, content, size, unused=unused) for content, unused in sent]
    seen = output(play(wrapped(Wire(bits_layout(8 * size))), packets, stall=0.3))
    assert [(content, last["user"]) for content, last in gathered(seen)] == sent
    assert {(beat["keep"], beat["user"]) for beat in seen if not beat["last"]} == {(2**size - 1, 0)}


def test_unused_bits_count_only_for_the_final_byte():
    steady = [beat | {"user": 5} for beat in beats(b"abc", 2)]
    stale = [{"data": 1, "keep": 1, "user": 5}, {"data": 2, "keep": 1}, {"user": 3}, {"last": 1}]
    seen = gathered(
        output(play(wrapped(Wire(bits_layout(16))), [steady, stale, beats(b"", user=5)]))
    )
    assert [(got, last["user"]) for got, last in seen] == [(b"abc", 5), (b"\1\2", 0), (b"", 0)]


@pytest.mark.parametrize(("symbols", "lanes"), [(256, 2), (288, 4), (256, 8)])
def test_every_pattern_of_lanes_closes_up_and_keeps_its_tuser(symbols, lanes):
    rng, unit = random.Random(lanes), 1 + (symbols > 256)
    sent, expected = [], []
    for pattern in rng.sample(range(2**lanes), 2**lanes):
        values = [rng.randrange(symbols).to_bytes(unit, "little") for _ in range(lanes)]
        used = [lane for lane in range(lanes) if pattern >> lane & 1]
        keep = sum(2**unit - 1 << unit * lane for lane in used)
        word = int.from_bytes(b"".join(values), "little")
        sent.append([{"data": word, "keep": keep, "user": pattern, "last": 1}])
        expected.append((b"".join(values[lane] for lane in used), pattern))
    run = play(wrapped(Wire(symbols_layout(symbols, lanes, extra=8))), sent, stall=0.3)
    assert [(content, last["user"]) for content, last in gathered(output(run))] == expected


@pytest.mark.parametrize(
    ("layout", "size"), [(bits_layout(8), 1), (bits_layout(16), 2), (symbols_layout(256, 8), 8)]
)
def test_full_beats_move_one_a_cycle_even_after_a_short_one(layout, size):
    packet = [{"data": 7, "keep": 1}, *beats(bytes(range(20 * size)), size)]
    run = play(wrapped(Wire(layout)), [packet])
    assert gathered(output(run))[0][0] == bytes([7, *range(20 * size)])
    assert run["s_axis"].cycles[-1] - run["s_axis"].cycles[0] == 20


def test_further_fields_travel_in_tuser_even_on_a_null_beat():
    layout = data.StructLayout({**byte_layout().members, "flush": 1, "back": 15})
    sim = wrapped(Wire(layout))
    assert {"s_axis_tuser[0:0]: flush", "m_axis_tuser[22:8]: back"} <= set(sim.design.notes())
    packet = [{"data": 9, "keep": keep, "user": 0x7FFF01, "last": 1 - keep} for keep in (1, 0)]
    assert output(play(sim, [packet])) == packet


def test_coded_bits_carry_the_further_fields_of_a_packets_first_beat():
    rng = random.Random(2)
    asked = [rng.getrandbits(1) for _ in range(30)]
    packets = [scattered(rng, rng.randbytes(n % 7), 2) for n in range(len(asked))]
    for packet, flag in zip(packets, asked, strict=True):
        packet[0]["user"] = flag << 8
    sim = wrapped(Wire(data.StructLayout({**bits_layout(16).members, "next_table": 1})))
    streams = play(sim, packets, stall=0.3)["m_axis"].streams()
    assert [set(part["user"] >> 8) for part in streams] == [{flag} for flag in asked]


def test_plain_members_pass_in_their_own_direction():
    class Pins(Wire):
        def __init__(self):
            port = stream.Signature(byte_layout())
            members = {"i": In(port), "o": Out(port), "effort": In(4), "echo": Out(4)}
            wiring.Component.__init__(self, members)

        def elaborate(self, platform):
            m = super().elaborate(platform)
            m.d.comb += self.echo.eq(self.effort)
            return m

    run = play(wrapped(Pins()), [beats(b"a")], pins={"effort": 9}, watch=["echo"])
    assert set(run["echo"].payloads) == {9}


@pytest.mark.parametrize("core", [Decoder, WideDecoder])
def test_a_late_null_tlast_adds_no_symbols(core):
    late = [{"data": 0xA5, "keep": 1}, {"last": 1}]
    script = [("s_axis_table", table([1, 1])), ("s_axis", late)]
    run = wrapped(core(symbols=2, max_length=2)).run(script)
    assert gathered(output(run))[0][0] == bytes([1, 0, 1, 0, 0, 1, 0, 1])


@pytest.mark.parametrize("stall", [0, 0.5])
def test_an_encoder_changes_tables_at_the_beat_where_they_were_accepted(stall):
    holed = {"data": 0x01_00_00_00, "keep": 0b1010}  # symbols 0 and 1
    script = [
        {"s_axis_table": table(SECOND) + table(FIRST), "s_axis": [holed, holed]},
        ("s_axis_table", table(SECOND)),
        ("s_axis", [holed]),
        {"s_axis_table": table(FIRST), "s_axis": [holed | {"last": 1}]},
    ]
    sim = wrapped(Encoder(symbols=4, max_length=3, lanes=4, bit_order="msb"))
    [(content, last)] = gathered(output(sim.run(script, stall={"m_axis": stall})))
    assert (f"{int.from_bytes(content):016b}", last["user"]) == ("0100101101110100", 1)


def test_a_decoder_changes_tables_at_the_packet_where_they_were_accepted():
    message = [0, 1, 2, 3, 0] * 4

    def coded(lengths, count):
        content, bits, _ = reference.encode(lengths, message[:count])
        return beats(content, 2, user=-bits % 8)

    script = [
        {"s_axis_table": table(SECOND) + table(FIRST), "s_axis": coded(FIRST, 2)},
        ("s_axis_table", table(SECOND)),
        ("s_axis", coded(SECOND, 20)[:1]),
        {"s_axis_table": table(FIRST), "s_axis": coded(SECOND, 20)[1:] + coded(FIRST, 3)},
    ]
    run = wrapped(Decoder(symbols=4, max_length=3)).run(script, lasts=3)
    assert [list(got) for got, _ in gathered(output(run))] == [message[:n] for n in (2, 20, 3)]


def test_a_steered_decoder_takes_a_table_while_its_input_waits():
    content, bits, _ = reference.encode(SECOND, [0, 1, 2, 3])
    steps = [{"data": {"table": 1, "action": Action.RUN}}]
    script = [
        ("s_axis", scattered(random.Random(0), content, 2, unused=-bits % 8)),
        ("s_axis_table", table(SECOND, user=1)),
        ("s_axis_step", steps),
    ]
    run = wrapped(Decoder(symbols=4, max_length=3, tables=2)).run(script)
    assert gathered(output(run))[0][0] == bytes([0, 1, 2, 3])


@pytest.mark.parametrize(("symbols", "lanes"), [(257, 1), (257, 2), (512, 1), (512, 2)])
def test_half_a_symbol_fails_its_own_packet_and_no_other(symbols, lanes):
    good = beats(symbols16([0, 1, 2]), 2 * lanes)
    whole = [{"data": 3, "keep": 0b11}]
    torn = [[*whole, {"keep": half << 2 * (lanes - 1)}, *good] for half in (0b01, 0b10)]
    script = [
        ("s_axis_table", table(FIRST)),
        ("s_axis", [*good, *torn[0], *good, *torn[1], *whole, {"keep": 1, "last": 1}, *good]),
    ]
    sim = wrapped(Encoder(symbols=symbols, max_length=3, lanes=lanes))
    run = sim.run(script, lasts=6, stall=0.2, watch=["error_cause"])
    cause_at = dict(zip(run["error_cause"].cycles, run["error_cause"].payloads, strict=True))
    causes = [Error(int(cause_at[part.cycles[-1]])) for part in run["m_axis"].streams()]
    passed = (reference.encode(FIRST, [0, 1, 2])[0], Error.NONE)
    failed = (reference.encode(FIRST, [3])[0], Error.NO_CODE)
    seen = zip((content for content, _ in gathered(output(run))), causes, strict=True)
    assert list(seen) == [passed, failed, passed, failed, failed, passed]


def test_a_beat_after_half_a_symbol_loses_its_raw_bits_but_still_takes_the_next_table():
    core = Encoder(symbols=512, max_length=3, max_extra=2, preload=True)
    sim = wrapped(core)
    change = {"user": {"next_table": 1}}
    dropped = {"user": {"next_table": 1, "extra": 3, "extra_bits": 2}, "last": 1}
    packets = [{"data": 3, "keep": 0b11, **change}, {"keep": 0b01}, dropped]
    packets.append({"data": 3, "keep": 0b11, "last": 1})
    tables = {"s_axis_table": [*table(FIRST), *table(SECOND)]}
    run = sim.run([("s_axis", packets)], alongside=tables, lasts=2)
    expected = [reference.encode(lengths, [3])[0] for lengths in (FIRST, SECOND)]
    assert [content for content, _ in gathered(output(run))] == expected
