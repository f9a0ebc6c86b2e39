"""The MP3 spectrum decoder and encoder behind the link."""

from enum import IntEnum
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring

from ..decoder.window import Gather
from ..errors import Error
from ..link.engine import Engine, is_end, is_mark
from ..link.protocol import Job, Mark
from ..mp3.regions import PLAN, SIZE_BITS
from ..mp3.spectrum_decoder import SpectrumDecoder
from ..mp3.spectrum_encoder import SYMBOLS, SpectrumEncoder
from ..mp3.tables import LONGEST_CODE

PLAN_BYTES = PLAN.size // 8
CODE = data.StructLayout({"code": LONGEST_CODE, "length": 5})  # a table's entry, first bit lowest
CODE_BYTES = CODE.size // 8
DIGITS = -(-SIZE_BITS // 3)  # of a size, in octal


class Mp3Mark(IntEnum):
    """The marks of the MP3 jobs.

    A pair is a data byte with four bits for each value, the first one lowest: the last octal digit
    of its size, and its sign. Larger sizes have their other digits before it, highest first.
    """

    GRANULE = 0x40  # starts one in a request, and ends one in a reply; plus a number up to 7
    DIGITS = 0x80  # plus a digit of the first size, and 8 times one of the second


class Mp3Engine(Engine):
    """Turns granules' bits into pairs of values, or pairs into bits.

    A request is a series of parts, each opened by a mark and handled to its end before the next.
    TABLE has the encoder's codes. GRANULE has a plan, and then coded bytes or pairs. The number on
    its mark is the unused bits of the first coded byte in a request. In a reply it is those of the
    last, or the ``Ending``. After an error, which for a malformed part is BAD_JOB, the rest is
    skipped.
    """

    jobs = (Job.MP3_DECODE, Job.MP3_ENCODE)

    def __init__(self) -> None:
        super().__init__()
        self._decoder, self._encoder, self._gather = SpectrumDecoder(), SpectrumEncoder(), Gather()
        self._error = Signal(Error, name="error")
        self._replied = Signal(name="replied")  # to all of the current granule
        self._done = Signal(name="done")

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.decoder = decoder = self._decoder
        m.submodules.encoder = encoder = self._encoder
        m.submodules.gather = self._gather
        wiring.connect(m, self._gather.o, decoder.i)
        self._reply(m)
        self._request(m)
        moved = Cat(pairs.valid & pairs.ready & ~pairs.p.last for pairs in (decoder.o, encoder.i))
        m.d.sync += self.symbol.eq(moved.any())
        m.d.comb += self.stall.eq(self.o.valid & ~self.o.ready)
        return m

    def _request(self, m: Module) -> None:
        i, item = self.i, self.i.p
        decoder, encoder, coded = self._decoder, self._encoder, self._gather.i
        table, pairs = encoder.table, encoder.i
        encoding = Signal()
        recent = Signal(PLAN.size, reset_less=True)  # the latest bytes of a plan or an entry
        count, entries = Signal(range(PLAN_BYTES)), Signal(range(SYMBOLS))
        entry = CODE(recent[-CODE.size :])
        m.d.comb += [decoder.plan.eq(recent), encoder.plan.eq(recent), coded.p.data.eq(item.data)]
        m.d.comb += [table.p.code.eq(entry.code), table.p.length.eq(entry.length)]

        def refuse() -> None:
            with m.If(self._error == Error.NONE):
                m.d.sync += self._error.eq(Error.BAD_JOB)

        def collect(size: int, then: str, otherwise: str) -> None:
            m.d.comb += i.ready.eq(~item.mark)
            with m.If(i.valid & item.mark):
                refuse()
                m.next = otherwise
            with m.Elif(i.valid):
                m.d.sync += [recent.eq(Cat(recent[8:], item.data)), count.eq(count + 1)]
                with m.If(count == size - 1):
                    m.next = then

        def add_digits(*digits: Value) -> None:
            for value, digit in zip(pairs.p.value, digits, strict=True):
                m.d.sync += value.size.eq(Cat(digit, value.size))

        with m.FSM():
            with m.State("START"):
                m.d.comb += i.ready.eq(1)
                m.d.sync += [encoding.eq(item.data == Job.MP3_ENCODE), self._error.eq(Error.NONE)]
                with m.If(i.valid):
                    m.next = "PART"

            with m.State("PART"):
                m.d.comb += i.ready.eq(1)
                m.d.sync += [count.eq(0), entries.eq(0), self._replied.eq(0)]
                m.d.sync += [decoder.skip.eq(item.data), pairs.p.value.eq(0)]
                with m.If(i.valid & is_end(item)):
                    m.next = "DONE"
                with m.Elif(i.valid & (self._error == Error.NONE)):
                    with m.If(is_mark(item, Mark.TABLE)):
                        m.next = "ENTRY"
                    with m.Elif(item.mark & (item.data[3:] == Mp3Mark.GRANULE >> 3)):
                        m.next = "PLAN"
                    with m.Else():
                        refuse()

            with m.State("ENTRY"):
                collect(CODE_BYTES, then="LOAD", otherwise="SPOIL")

            with m.State("LOAD"):
                m.d.comb += [table.valid.eq(1), table.p.last.eq(entries == SYMBOLS - 1)]
                with m.If(table.ready):
                    m.d.sync += [count.eq(0), entries.eq(entries + 1)]
                    with m.If(table.p.last):
                        m.next = "PART"
                    with m.Else():
                        m.next = "ENTRY"

            with m.State("SPOIL"):  # a table that breaks off is a bad one
                m.d.comb += [table.valid.eq(1), table.p.last.eq(1), table.p.length.eq(-1)]
                with m.If(table.ready):
                    m.next = "PART"

            with m.State("PLAN"):
                collect(PLAN_BYTES, then="BODY", otherwise="PART")

            with m.State("BODY"), m.If(i.valid):
                with m.If(encoding & item.mark & (item.data[6:] == Mp3Mark.DIGITS >> 6)):
                    m.d.comb += i.ready.eq(1)
                    add_digits(item.data[:3], item.data[3:6])
                with m.Elif(item.mark):
                    m.next = "CLOSE"
                with m.Elif(encoding):
                    m.d.comb += i.ready.eq(1)
                    add_digits(item.data[:3], item.data[4:7])
                    for value, sign in zip(pairs.p.value, item.data[3::4], strict=True):
                        m.d.sync += value.negative.eq(sign)
                    m.next = "PAIR"
                with m.Else():
                    m.d.comb += [coded.valid.eq(1), coded.p.keep.eq(1), i.ready.eq(coded.ready)]

            with m.State("PAIR"):
                m.d.comb += pairs.valid.eq(1)
                with m.If(pairs.ready):
                    m.d.sync += pairs.p.value.eq(0)
                    m.next = "BODY"

            with m.State("CLOSE"):
                m.d.comb += [coded.valid.eq(~encoding), pairs.valid.eq(encoding)]
                m.d.comb += [coded.p.last.eq(1), pairs.p.last.eq(1)]
                with m.If(Mux(encoding, pairs.ready, coded.ready)):
                    m.next = "DRAIN"

            with m.State("DRAIN"), m.If(self._replied):
                m.next = "PART"

            with m.State("DONE"):
                m.d.comb += self._done.eq(1)
                with m.If(~self.o.valid):
                    m.next = "START"

    def _items(self) -> list[tuple[Value, int, Value]]:
        """What a core's beat may call for: whether it is wanted, whether a mark, and its value."""
        pairs, words = self._decoder.o, self._encoder.o
        (x, y), word = pairs.p.value, words.p
        has_pair = pairs.valid & ~pairs.p.last
        items = []
        for low in range(3 * DIGITS - 3, 0, -3):
            digits = Mp3Mark.DIGITS | x.size[low : low + 3] | y.size[low : low + 3] << 3
            items.append((has_pair & (x.size | y.size)[low:].any(), 1, digits))
        return [
            *items,
            (has_pair, 0, Cat(x.size[:3], x.negative, y.size[:3], y.negative)),
            (pairs.valid & pairs.p.last, 1, Mp3Mark.GRANULE | pairs.p.ending),
            (words.valid & (word.count > 0), 0, word.data[:8]),
            (words.valid & (word.count > 8), 0, word.data[8:]),
            (words.valid & word.last, 1, Mp3Mark.GRANULE | (-word.count)[:3]),
        ]

    def _reply(self, m: Module) -> None:
        """Send a beat's items one by one, and take the beat with the last of them."""
        o, pairs, words, items = self.o, self._decoder.o, self._encoder.o, self._items()
        unsent = Signal(len(items))
        others = unsent & (unsent - 1)
        taken = Signal()
        m.d.comb += [pairs.ready.eq(taken), words.ready.eq(taken)]
        m.d.sync += taken.eq(0)

        with m.If(o.valid):
            m.d.sync += o.valid.eq(~o.ready)
        with m.Elif(self._done):
            m.d.sync += [o.valid.eq(1), o.p.mark.eq(1)]
            m.d.sync += o.p.data.eq(Mark.DONE | self._error.as_value())
        with m.Elif(unsent.any()):
            m.d.sync += [o.valid.eq(1), unsent.eq(others), taken.eq(~others.any())]
            for number, (_, mark, value) in reversed(list(enumerate(items))):
                with m.If(unsent[number]):
                    m.d.sync += [o.p.mark.eq(mark), o.p.data.eq(value)]

        with m.If(~unsent.any() & ~taken):
            m.d.sync += unsent.eq(Cat(wanted for wanted, _, _ in items))
        with m.If(taken & pairs.valid & pairs.p.last):
            m.d.sync += self._replied.eq(1)
        with m.If(taken & words.valid & words.p.last):
            m.d.sync += [self._replied.eq(1), self._error.eq(words.p.error)]
