import random
from types import SimpleNamespace

import numpy as np
import pytest
from amaranth import Signal

from icehuff.hdl import streams
from icehuff.hdl.errors import Error
from icehuff.sim.driver import beats


def port(layout):
    return SimpleNamespace(payload=Signal(layout))


def transfers(layout, payloads):
    cycles = np.arange(len(payloads))
    return beats.Transfers(layout, payloads, cycles, cycles)


def test_packing_matches_amaranths_own():
    layout = streams.symbols_layout(288, 8, error=True)
    fields = {"symbol": list(range(280, 288)), "count": 8, "last": 1}
    expected = layout.const(fields | {"error": Error.CRC}).as_bits()
    assert beats.packed(port(layout), [fields | {"error": Error.CRC}]).tolist() == [expected]
    columns = beats.pack(port(layout), symbol=[fields["symbol"]], count=8, last=True, error=18)
    assert columns.tolist() == [expected]
    assert transfers(layout, columns).error is Error.CRC


@pytest.mark.parametrize("lanes", [1, 4, 8])
@pytest.mark.parametrize("count", [0, 1, 8, 13])
def test_symbols_come_back(lanes, count):
    layout = streams.symbols_layout(288, lanes)
    symbols = random.Random(count).choices(range(288), k=count)
    sent = transfers(layout, beats.symbol_beats(port(layout), symbols))
    assert sent.symbols() == symbols
    assert sent["last"].tolist() == [0] * (max(-(-count // lanes), 1) - 1) + [1]


@pytest.mark.parametrize("width", [8, 16, 64])
@pytest.mark.parametrize("bits", [0, 3, 64, 131])
def test_bits_come_back(width, bits):
    layout = streams.bits_layout(width)
    coded = b"\xff" * 8 + random.Random(bits).randbytes(9)
    sent = transfers(layout, beats.bit_beats(port(layout), coded, bits))
    assert (sent.data(), sent.bits) == (coded[: -(-bits // 8)], bits)
    assert (sent["count"][:-1] == width).all()


def test_an_empty_byte_stream_is_one_beat_without_keep():
    layout = streams.byte_layout()
    assert transfers(layout, beats.byte_beats(port(layout), b"")).beats() == [
        {"data": 0, "keep": 0, "last": 1}
    ]
    assert transfers(layout, beats.byte_beats(port(layout), b"\0a")).data() == b"\0a"


def test_a_named_table_carries_its_order():
    layout = streams.length_layout(256, 16, tables=4, named=True)
    assert transfers(layout, beats.table_beats(port(layout), [1, 2], 3, [9, 4])).beats() == [
        {"length": 1, "symbol": 9, "table": 3, "last": 0},
        {"length": 2, "symbol": 4, "table": 3, "last": 1},
    ]


def test_a_value_too_wide_is_refused():
    with pytest.raises(ValueError, match="length does not fit its 4 bits"):
        beats.table_beats(port(streams.length_layout(8, 15)), [1, 16])
