"""A DEFLATE block's code lengths, from its header or from the fixed code, into a decoder."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...decoder import Action, Decoder
from ...errors import Error
from ...logic import tabulate
from ..constants import (
    CODE_LENGTH_ORDER,
    DISTANCE_SYMBOLS,
    END_OF_BLOCK,
    FIXED_DISTANCE_LENGTHS,
    FIXED_LENGTHS,
    LITERAL_SYMBOLS,
    REPEATS,
)

LITERAL_SLOT, DISTANCE_SLOT = 0, 1
# The code-length code has done its work by the time that the distance code replaces it.
CODE_LENGTH_SLOT = DISTANCE_SLOT


class CodeLengths(wiring.Component):
    """Loads a block's two tables into a steered decoder that has paused after the block's type.

    It starts when it leaves reset, serves one block, and watches ``decoder``'s outputs, whose
    beats, all but the last, must be taken at once.
    It is as strict as zlib: a table must be complete, unless it has no code longer than one bit.
    A code length takes three cycles and a repeated one a single cycle.

    Members
    -------
    fixed : the block uses the fixed code, and so has no more header.
    done, error : both tables are loaded, or why they cannot be. ``error`` goes first.
    step : a strobe for each step that the decoder is to take. Once ``done``, it shows no bits.
    table : to the decoder.
    paused : the decoder has taken every step, and waits.
    """

    def __init__(self, decoder: Decoder) -> None:
        self._decoder = decoder
        super().__init__(
            {
                "fixed": In(1),
                "done": Out(1),
                "error": Out(Error),
                "step": Out(stream.Signature(decoder.step.payload.shape(), always_ready=True)),
                "table": Out(stream.Signature(decoder.table.payload.shape())),
                "paused": In(1),
            }
        )
        self._index = Signal(range(len(FIXED_LENGTHS)), name="index")
        # The low bits of the last index: of the list being sent, and of the distance list.
        self._final_index = Signal(5, name="final_index", reset_less=True)
        self._final_distance = Signal(5, name="final_distance", reset_less=True)
        self._at_final = Signal(name="at_final")
        self._any_sent = Signal(name="any_sent")
        self._in_distances = Signal(name="in_distances")
        self._is_end_code = Signal(name="is_end_code")
        # Low at first: the code-length code must be complete, and the fixed code is.
        self._may_be_incomplete = Signal(name="may_be_incomplete")
        self._unchecked = Signal(name="unchecked")
        # The code-length code's lengths. Those after the header has stopped `reading` are 0.
        self._listed = memory.Memory(shape=3, depth=32, init=[], attrs={"ram_style": "block"})
        self._list_write, self._list_read = self._listed.write_port(), self._listed.read_port()
        self._reading = Signal(name="reading", reset_less=True)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        with m.If(self.table.ready):
            m.d.sync += self.table.valid.eq(0)
        self._check_table(m)
        can_send = (~self.table.valid | self.table.ready) & ~self._unchecked

        m.submodules.listed = self._listed
        write, read = self._list_write, self._list_read
        m.d.comb += [
            write.addr.eq(tabulate(self._index[:5], CODE_LENGTH_ORDER)),
            write.data.eq(Mux(self._reading, self._field()[1], 0)),
            read.addr.eq(self._index),
        ]

        with m.FSM():
            self._start(m, can_send)
            self._load_code_length_code(m, can_send)
            self._decode_lengths(m, can_send)
            with m.State("DONE"):
                m.d.sync += self.done.eq(~self._unchecked)
        return m

    def _field(self) -> tuple[Value, Value]:
        beats = self._decoder.o
        return beats.valid & ~beats.p.last, beats.p.extra

    def _start(self, m: Module, can_send: Value) -> None:
        arrived, field = self._field()
        with m.State("START"):
            self._take(m, 10, when=~self.fixed)
            m.d.sync += [
                self._final_index.eq(len(FIXED_LENGTHS) - 1 - END_OF_BLOCK),
                self._final_distance.eq(len(FIXED_DISTANCE_LENGTHS) - 1),
            ]
            m.next = "SIZES"
            with m.If(self.fixed):
                m.next = "FIXED"

        with m.State("FIXED"), m.If(can_send):
            literal = tabulate(self._index[3:], FIXED_LENGTHS[::8])
            self._send(m, Mux(self._in_distances, FIXED_DISTANCE_LENGTHS[0], literal))

        with m.State("SIZES"):
            self._take(m, 4, when=arrived)
            m.d.sync += Cat(self._final_index, self._final_distance).eq(field)
            with m.If(arrived):
                m.next = "LIST_SIZE"

    def _load_code_length_code(self, m: Module, can_send: Value) -> None:
        """The header lists that code's lengths out of order, so they pass through a RAM."""
        arrived, field = self._field()
        index, reading = self._index, self._reading
        unread = Signal(range(len(CODE_LENGTH_ORDER) + 1), reset_less=True)
        final = len(CODE_LENGTH_ORDER) - 1
        last = (index & final) == final  # Counting up, no earlier index has those bits.

        with m.State("LIST_SIZE"):
            self._take(m, 3, when=arrived)
            m.d.sync += [unread.eq(tabulate(field[:4], lambda n: n + 4)), reading.eq(1)]
            too_many = tabulate(self._final_index, lambda n: END_OF_BLOCK + n >= LITERAL_SYMBOLS)
            too_many |= tabulate(self._final_distance, lambda n: n >= DISTANCE_SYMBOLS)
            with m.If(arrived):
                m.next = "READ_LIST"
                with m.If(too_many):
                    m.d.sync += self.error.eq(Error.TOO_MANY_CODES)

        with m.State("READ_LIST"):
            more = reading & unread[1:].any()
            self._take(m, 3, when=arrived & more)
            m.d.comb += self._list_write.en.eq(1)
            with m.If(arrived | ~reading):
                m.d.sync += [index.eq(Mux(last, 0, index + 1)), unread.eq(unread - 1)]
                m.d.sync += reading.eq(more)
                with m.If(last):
                    m.next = "FETCH_LIST"

        with m.State("FETCH_LIST"):
            m.next = "SEND_LIST"

        with m.State("SEND_LIST"), m.If(can_send):
            self._send_entry(m, self._list_read.data, CODE_LENGTH_SLOT, last)
            m.next = "FETCH_LIST"
            with m.If(last):
                m.next = "NEXT_CODE"

    def _decode_lengths(self, m: Module, can_send: Value) -> None:
        arrived, field = self._field()
        recent = self._decoder.recent
        repeats = Signal(signed(9), reset_less=True)  # those to come after this one, less 1
        at_very_end = self._at_final & self._in_distances

        with m.State("NEXT_CODE"):
            self._take(m, 0, Action.ONE, when=~self._unchecked)
            with m.If(~self._unchecked):
                m.next = "CODE"

        with m.State("CODE"):
            is_repeat = recent[4]
            count_bits = tabulate(recent[:2], [bits for bits, _ in REPEATS.values()])
            goes_on = self.paused & (is_repeat | (can_send & ~at_very_end))
            action = Mux(is_repeat, Action.PAUSE, Action.ONE)
            self._take(m, Mux(is_repeat, count_bits, 0), action, when=goes_on)
            with m.If(self.paused & is_repeat):
                m.next = "REPEAT_COUNT"
            with m.Elif(self.paused & can_send):
                m.next = "LENGTH"

        # While the step is taken, `recent` still stands, and the table's register is free.
        with m.State("LENGTH"):
            m.next = "CODE"
            self._send(m, recent[:4])

        with m.State("REPEAT_COUNT"):
            least = tabulate(recent[:2], [least - 2 for _, least in REPEATS.values()])
            m.d.sync += repeats.eq(field[:7] + least)
            with m.If(arrived):
                with m.If(recent[:2].any()):  # a run of zeros
                    m.d.sync += self.table.p.length.eq(0)
                with m.Elif(~self._any_sent):
                    m.d.sync += self.error.eq(Error.BAD_REPEAT)
                m.next = "REPEAT"

        with m.State("REPEAT"), m.If(can_send):
            m.d.sync += repeats.eq(repeats - 1)
            with m.If(repeats[-1]):
                m.next = "NEXT_CODE"
            with m.Elif(at_very_end):
                m.d.sync += self.error.eq(Error.BAD_REPEAT)
            self._send(m, self.table.p.length)

    def _take(self, m: Module, bits: Any, action: Any = Action.PAUSE, *, when: Value) -> None:
        """The step depends on the state alone, and only its strobe on what the decoder does."""
        m.d.comb += [
            self.step.valid.eq(when),
            self.step.p.extra_bits.eq(bits),
            self.step.p.action.eq(action),
            self.step.p.table.eq(CODE_LENGTH_SLOT),
        ]

    def _send(self, m: Module, length: Value) -> None:
        """Send the next length of the literal list, or of the distance list that follows it."""
        last, in_distances = self._at_final, self._in_distances
        self._send_entry(m, length, Mux(in_distances, DISTANCE_SLOT, LITERAL_SLOT), last)
        following = self._index + 1
        next_is_final = (following[:5] == self._final_index) & (following[8] | in_distances)
        m.d.sync += [last.eq(next_is_final), self._any_sent.eq(1)]
        with m.If(last):
            m.d.sync += [in_distances.eq(1), self._final_index.eq(self._final_distance)]
            m.d.sync += last.eq(self._final_distance == 0)
            with m.If(in_distances):
                m.next = "DONE"

    def _send_entry(self, m: Module, length: Value, slot: Any, last: Value) -> None:
        m.d.sync += [
            self.table.valid.eq(1),
            self.table.p.length.eq(length),
            self.table.p.table.eq(slot),
            self.table.p.last.eq(last),
            self._index.eq(Mux(last, 0, self._index + 1)),
            self._is_end_code.eq(self._index[8] & (self._index[:5] == 0)),
            self._unchecked.eq(last),
        ]

    def _check_table(self, m: Module) -> None:
        entry = self.table.p
        with m.If(self.table.valid):
            with m.If(entry.length > 1):
                m.d.sync += self._may_be_incomplete.eq(0)
            with m.If(self._is_end_code & (entry.length == 0)):
                m.d.sync += self.error.eq(Error.NO_END_CODE)
        with m.Elif(self._unchecked & ~self._decoder.loading):
            m.d.sync += [self._unchecked.eq(0), self._may_be_incomplete.eq(1)]
            with m.If(self._decoder.table_bad.bit_select(entry.table, 1)):
                m.d.sync += self.error.eq(Error.BAD_TABLE)
            with m.Elif(~self._decoder.table_complete & ~self._may_be_incomplete):
                m.d.sync += self.error.eq(Error.INCOMPLETE_TABLE)
