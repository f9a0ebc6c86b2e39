"""Literals and matches in, bytes out: DEFLATE's 32 KiB window."""

from typing import Any

from amaranth import Cat, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...logic import register
from ...ram import SinglePortRam
from ..constants import WINDOW
from .queue import Queue

NEAR_BITS = 9
# `value` is as in `inflate.TOKEN`. `offset` is a match's distance, negated, modulo the window.
COPY = data.StructLayout({"is_match": 1, "value": 8, "offset": range(WINDOW)})

# Where one byte comes from. At most one of the flags is set.
_FETCH = data.StructLayout(
    {
        "literal": 1,
        "previous": 1,  # the byte before it
        "near": 1,  # the block RAM
        "word": 1,  # a word of the window, which must be read
        "rest_of_word": 1,  # the word that was read for the byte before
    }
)


class History(wiring.Component):
    """Expands literals and matches at a byte a cycle, with no gap between them.

    The window is a single-port RAM, read and written a 16-bit word at a time so that each takes
    about half of the cycles. Reads go first, and words queue to be written. So the latest 512
    bytes are also kept in a block RAM, and the very last in a register. Only a long run of short,
    far matches fills that queue and slows the copying, to no less than 0.8 bytes a cycle.

    Members
    -------
    i : literals, and matches that reach no further than the first byte. Each stays on offer until
        its last byte is under way.
    o : the bytes. It cannot be stalled; ``room`` must say that there is room for four more.
    idle : no byte is under way.
    clear : while ``idle``, forget all bytes.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(COPY)),
                "o": Out(stream.Signature(8, always_ready=True)),
                "room": In(1),
                "idle": Out(1),
                "clear": In(1),
            }
        )
        self._far = SinglePortRam(WINDOW // 2)
        self._near = memory.Memory(shape=8, depth=2**NEAR_BITS, init=[])
        self._unwritten = Queue(16, slack=32)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.far, m.submodules.near = self._far, self._near
        m.submodules.unwritten = ResetInserter(self.clear)(self._unwritten)

        step, first = self._count(m)
        located, source, fetch = self._locate(m, step, first)
        fetched, byte = self._fetch(m, located, source, fetch)
        self._store(m, fetched, byte, source, fetch.word)

        m.d.sync += self.o.valid.eq(fetched)
        m.d.comb += self.idle.eq(~located & ~fetched & ~self.o.valid)
        return m

    def _count(self, m: Module) -> tuple[Value, Value]:
        """Step through the token on offer, a byte a step. Returns the step, and a first flag."""
        token = self.i.p
        may_step = register(m, "may_step", self.room & self._unwritten.room, control=True)
        step = self.i.valid & may_step
        under_way, last = Signal(), Signal()
        done = Signal(8, reset_less=True)  # the bytes before this one, less 1
        m.d.comb += self.i.ready.eq(may_step & (~token.is_match | last))
        with m.If(step):
            m.d.sync += [
                under_way.eq(token.is_match & ~last),
                done.eq(Mux(under_way, done + 1, 0)),
                last.eq(under_way & ~last & (done == token.value)),
            ]
        return step, ~under_way

    def _locate(self, m: Module, step: Value, first: Value) -> tuple[Value, Value, Any]:
        """Work out where a byte comes from. Returns its strobe, its address and a ``_FETCH``."""
        token = self.i.p
        position = Signal(range(WINDOW))
        with m.If(step):
            m.d.sync += position.eq(position + 1)
        with m.If(self.clear):
            m.d.sync += position.eq(0)
        source = register(m, "source", (position + token.offset)[: len(position)])

        is_far, is_previous = ~token.offset[NEAR_BITS:].all(), token.offset.all()
        new_word = first | (position[0] == token.offset[0])
        match = step & token.is_match
        fetch = Signal(_FETCH)
        m.d.sync += [
            fetch.literal.eq(step & ~token.is_match),
            fetch.previous.eq(match & is_previous),
            fetch.near.eq(match & ~is_far & ~is_previous),
            fetch.word.eq(match & is_far & new_word),
            fetch.rest_of_word.eq(match & is_far & ~new_word),
        ]

        return register(m, "located", step, control=True), source, fetch

    def _fetch(self, m: Module, located: Value, source: Value, fetch: Any) -> tuple[Value, Value]:
        """Read the RAMs, and a cycle later pick the byte. Returns its strobe and the byte."""
        word, near = self._far.read_data, self._near.read_port()
        m.d.comb += near.addr.eq(source)
        arrived = register(m, "arrived", fetch)
        odd = register(m, "odd", source[0])

        literal = register(m, "literal", self.i.p.value)
        spare = Signal(8, reset_less=True)  # a literal, or the second byte of a word
        with m.If(fetch.literal | arrived.word):
            m.d.sync += spare.eq(Mux(fetch.literal, literal, word[8:]))
        from_spare = register(m, "from_spare", fetch.literal | fetch.rest_of_word)

        byte = Signal(8)
        m.d.comb += byte.eq(
            Mux(arrived.word, word.word_select(odd, 8), 0)
            | Mux(arrived.near, near.data, 0)
            | Mux(arrived.previous, self.o.payload, 0)
            | Mux(from_spare, spare, 0)
        )
        return register(m, "fetched", located, control=True), byte

    def _store(self, m: Module, fetched: Value, byte: Value, source: Value, reading: Value) -> None:
        """Keep each byte in both RAMs. The window's one port serves ``reading`` first."""
        far, near, unwritten = self._far, self._near.write_port(), self._unwritten
        previous = register(m, "previous", byte, fetched)
        target, stored = Signal(NEAR_BITS), Signal(range(far.depth))
        write = unwritten.o.valid & ~reading
        m.d.comb += [
            self.o.payload.eq(previous),
            near.addr.eq(target),
            near.data.eq(byte),
            near.en.eq(fetched),
            unwritten.i.payload.eq(Cat(previous, byte)),
            unwritten.i.valid.eq(fetched & target[0]),
            unwritten.o.ready.eq(~reading),
            far.address.eq(Mux(reading, source[1:], stored)),
            far.write.eq(write.replicate(2)),
            far.write_data.eq(unwritten.o.payload),
        ]
        with m.If(fetched):
            m.d.sync += target.eq(target + 1)
        with m.If(write):
            m.d.sync += stored.eq(stored + 1)
        with m.If(self.clear):
            m.d.sync += [target.eq(0), stored.eq(0)]
