"""A DEFLATE block's code lengths, from its header or from the fixed code, into a decoder."""

from typing import Any

from amaranth import Module, Mux, Signal, Value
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
    step : a strobe for each step that the decoder is to take.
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
        self._final_index = Signal.like(self._index, name="final_index")
        self._final_distance = Signal(5, name="final_distance")
        self._in_distances = Signal(name="in_distances")
        self._is_end_code = Signal(name="is_end_code")
        # Low at first: the code-length code must be complete, and the fixed code is.
        self._may_be_incomplete = Signal(name="may_be_incomplete")
        self._unchecked = Signal(name="unchecked")

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        index, recent = self._index, self._decoder.recent
        beats = self._decoder.o
        field, field_valid = beats.p.extra, beats.valid & ~beats.p.last
        m.submodules.listed = listed = memory.Memory(
            shape=3, depth=32, init=[], attrs={"ram_style": "block"}
        )
        list_write, list_read = listed.write_port(), listed.read_port()
        unread = Signal(range(len(CODE_LENGTH_ORDER) + 1))
        repeats = Signal(8)
        m.d.comb += [
            list_write.addr.eq(tabulate(index[:5], CODE_LENGTH_ORDER)),
            list_write.data.eq(Mux(unread != 0, field, 0)),
            list_read.addr.eq(index),
        ]

        with m.If(self.table.ready):
            m.d.sync += self.table.valid.eq(0)
        self._check_table(m)
        can_send = (~self.table.valid | self.table.ready) & ~self._unchecked
        at_final = index == self._final_index
        at_very_end = at_final & self._in_distances

        with m.FSM():
            with m.State("START"):
                with m.If(self.fixed):
                    m.d.sync += [
                        self._final_index.eq(len(FIXED_LENGTHS) - 1),
                        self._final_distance.eq(len(FIXED_DISTANCE_LENGTHS) - 1),
                    ]
                    m.next = "FIXED"
                with m.Else():
                    self._take(m, 10)
                    m.next = "SIZES"

            with m.State("FIXED"):
                with m.If(can_send):
                    literal = tabulate(index[3:], FIXED_LENGTHS[::8])
                    self._send(m, Mux(self._in_distances, FIXED_DISTANCE_LENGTHS[0], literal))
                    with m.If(at_very_end):
                        m.next = "DONE"

            with m.State("SIZES"):
                with m.If(field_valid):
                    m.d.sync += [
                        self._final_index.eq(END_OF_BLOCK + field[:5]),
                        self._final_distance.eq(field[5:10]),
                    ]
                    self._take(m, 4)
                    m.next = "LIST_SIZE"

            with m.State("LIST_SIZE"):
                with m.If(field_valid):
                    m.d.sync += unread.eq(field[:4] + 4)
                    self._take(m, 3)
                    m.next = "READ_LIST"
                    too_many_literals = self._final_index[:5] >= LITERAL_SYMBOLS - END_OF_BLOCK
                    with m.If(too_many_literals | (self._final_distance >= DISTANCE_SYMBOLS)):
                        m.d.sync += self.error.eq(Error.TOO_MANY_CODES)

            # The header lists the code-length code out of order, so it passes through a RAM.
            with m.State("READ_LIST"):
                with m.If(field_valid | (unread == 0)):
                    m.d.comb += list_write.en.eq(1)
                    m.d.sync += [index.eq(index + 1), unread.eq(unread - (unread != 0))]
                    with m.If(unread > 1):
                        self._take(m, 3)
                    with m.If(index[:5] == len(CODE_LENGTH_ORDER) - 1):
                        m.d.sync += index.eq(0)
                        m.next = "FETCH_LIST"

            with m.State("FETCH_LIST"):
                m.next = "SEND_LIST"

            with m.State("SEND_LIST"):
                with m.If(can_send):
                    last = index[:5] == len(CODE_LENGTH_ORDER) - 1
                    self._send_entry(m, list_read.data, CODE_LENGTH_SLOT, last)
                    m.next = "FETCH_LIST"
                    with m.If(last):
                        m.next = "NEXT_CODE"

            with m.State("NEXT_CODE"):
                with m.If(~self._unchecked):
                    self._take(m, 0, Action.ONE)
                    m.next = "CODE"

            with m.State("CODE"):
                is_repeat = recent[4]
                with m.If(self.paused & is_repeat):
                    self._take(m, tabulate(recent[:2], [bits for bits, _ in REPEATS.values()]))
                    m.next = "REPEAT_COUNT"
                with m.Elif(self.paused & can_send):
                    self._send(m, recent[:4])
                    with m.If(at_very_end):
                        m.next = "DONE"
                    with m.Else():
                        self._take(m, 0, Action.ONE)

            with m.State("REPEAT_COUNT"):
                of_zeros = recent[:2].any()
                with m.If(field_valid):
                    least = tabulate(recent[:2], [least for _, least in REPEATS.values()])
                    m.d.sync += repeats.eq(field[:7] + least)
                    with m.If(of_zeros):
                        m.d.sync += self.table.p.length.eq(0)
                    with m.Elif((index == 0) & ~self._in_distances):
                        m.d.sync += self.error.eq(Error.BAD_REPEAT)
                    m.next = "REPEAT"

            with m.State("REPEAT"):
                with m.If(can_send):
                    self._send(m, self.table.p.length)
                    m.d.sync += repeats.eq(repeats - 1)
                    with m.If(at_very_end):
                        m.next = "DONE"
                        with m.If(repeats != 1):
                            m.d.sync += self.error.eq(Error.BAD_REPEAT)
                    with m.Elif(repeats == 1):
                        m.next = "NEXT_CODE"

            with m.State("DONE"):
                m.d.comb += self.done.eq(~self._unchecked)
        return m

    def _take(self, m: Module, bits: Any, action: Action = Action.PAUSE) -> None:
        m.d.comb += [
            self.step.valid.eq(1),
            self.step.p.extra_bits.eq(bits),
            self.step.p.action.eq(action),
            self.step.p.table.eq(CODE_LENGTH_SLOT),
        ]

    def _send(self, m: Module, length: Value) -> None:
        """Send the next length of the literal list, or of the distance list that follows it."""
        last = self._index == self._final_index
        self._send_entry(m, length, Mux(self._in_distances, DISTANCE_SLOT, LITERAL_SLOT), last)
        with m.If(last):
            m.d.sync += [self._in_distances.eq(1), self._final_index.eq(self._final_distance)]

    def _send_entry(self, m: Module, length: Value, slot: Any, last: Value) -> None:
        m.d.sync += [
            self.table.valid.eq(1),
            self.table.p.length.eq(length),
            self.table.p.table.eq(slot),
            self.table.p.last.eq(last),
            self._index.eq(Mux(last, 0, self._index + 1)),
            self._is_end_code.eq(self._index == END_OF_BLOCK),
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
