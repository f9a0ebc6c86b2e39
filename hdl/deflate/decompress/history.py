"""Literals and matches in, bytes out: DEFLATE's 32 KiB window."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...ram import SinglePortRam
from ..constants import MIN_MATCH, WINDOW

NEAR = 256
COPY = data.StructLayout({"is_match": 1, "value": 8, "back": 15})


class History(wiring.Component):
    """Expands matches at a byte a cycle, after one cycle to set each one up.

    The window is a single-port RAM, read and written a 16-bit word at a time so that each takes
    half of the cycles. Its writes lag, so the latest 256 bytes are also kept in a block RAM, and
    the very last in a register.

    Members
    -------
    i : literals and matches, with the fields of ``inflate.TOKEN``.
    o : the bytes. It cannot be stalled; ``room`` must say that there is room for three more.
    too_far : a match reached before the first byte. Nothing more is taken until ``clear``.
    idle : no byte is under way.
    clear : while ``idle``, forget all bytes.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(COPY)),
                "o": Out(stream.Signature(8, always_ready=True)),
                "room": In(1),
                "too_far": Out(1),
                "idle": Out(1),
                "clear": In(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.far = far = SinglePortRam(WINDOW // 2)
        m.submodules.near = near = memory.Memory(shape=8, depth=NEAR, init=[])
        near_write, near_read = near.write_port(), near.read_port()
        token = self.i.p

        # Fetch: choose where the next byte comes from, and address that RAM.
        position = Signal(range(WINDOW))
        wrapped = Signal()
        source = Signal(range(WINDOW), reset_less=True)
        left = Signal(range(256 + MIN_MATCH), reset_less=True)
        copying, first = Signal(), Signal()
        is_previous, is_far = Signal(), Signal()

        copy = copying & self.room
        reads_far = copy & is_far & (first | ~source[0])
        reach = position + ~token.back  # This carries unless it falls before position 0.
        in_reach = reach[-1] | wrapped
        m.d.comb += [
            self.i.ready.eq(~copying & self.room & ~self.too_far),
            near_read.addr.eq(source),
        ]
        literal = self.i.valid & self.i.ready & ~token.is_match
        match = self.i.valid & self.i.ready & token.is_match
        with m.If(match):
            m.d.sync += self.too_far.eq(~in_reach)
        with m.If(~copying):
            m.d.sync += [
                copying.eq(match & in_reach),
                source.eq(reach),
                left.eq(token.value + MIN_MATCH),
                first.eq(1),
                is_previous.eq(token.back == 0),
                is_far.eq(token.back >= NEAR - 1),
            ]
        with m.Elif(copy):
            m.d.sync += [source.eq(source + 1), left.eq(left - 1), first.eq(0)]
            m.d.sync += copying.eq(left != 1)
        with m.If(copy | literal):
            m.d.sync += [position.eq(position + 1), wrapped.eq(wrapped | position.all())]
        with m.If(self.clear):
            m.d.sync += [position.eq(0), wrapped.eq(0), self.too_far.eq(0)]

        # Select: the byte has arrived.
        fetched = Signal()
        target = Signal.like(position, reset_less=True)
        spare = Signal(8, reset_less=True)  # a literal, or the second byte of a word
        from_spare, from_word, from_previous, high_byte = Signal(), Signal(), Signal(), Signal()
        m.d.sync += [
            fetched.eq(copy | literal),
            target.eq(position),
            from_spare.eq(~copying | is_far),
            from_word.eq(reads_far),
            from_previous.eq(is_previous),
            high_byte.eq(source[0]),
        ]
        with m.If(~copying):
            m.d.sync += spare.eq(token.value)
        with m.Elif(from_word):
            m.d.sync += spare.eq(far.read_data[8:])
        previous = self.o.payload
        byte = Signal(8)
        with m.If(from_word):
            m.d.comb += byte.eq(far.read_data.word_select(high_byte, 8))
        with m.Elif(from_spare):
            m.d.comb += byte.eq(spare)
        with m.Else():
            m.d.comb += byte.eq(Mux(from_previous, previous, near_read.data))
        m.d.sync += self.o.valid.eq(fetched)
        with m.If(fetched):
            m.d.sync += previous.eq(byte)
        m.d.comb += [
            near_write.addr.eq(target),
            near_write.data.eq(byte),
            near_write.en.eq(fetched),
            self.idle.eq(~copying & ~fetched & ~self.o.valid),
        ]

        self._store(m, far, fetched & target[0], target[1:], Cat(previous, byte))
        with m.If(reads_far):
            m.d.comb += [far.address.eq(source[1:]), far.write.eq(0)]
        return m

    @staticmethod
    def _store(m: Module, far: SinglePortRam, full: Value, address: Value, word: Value) -> None:
        """A full word gives way to reads, and is still written before the next replaces it.

        Reads fall in two cycles running only as a match starts, and the cycle that set the match
        up has then put the next word back by one too.
        """
        waiting = Signal()
        held_address = Signal(len(address), reset_less=True)
        m.d.comb += [far.address.eq(held_address), far.write.eq(waiting.replicate(2))]
        m.d.sync += waiting.eq(full | (waiting & ~far.write.any()))
        with m.If(full):
            m.d.sync += [held_address.eq(address), far.write_data.eq(word)]
