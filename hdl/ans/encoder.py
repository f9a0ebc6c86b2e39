"""The tANS encoder: a RAM gives a state, and a shifter turns that into the RAM's next address."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..decoder.arithmetic import shift
from ..decoder.window import WORD
from ..encoder.packer import BitPacker
from ..errors import Error
from ..logic import look_up, register, tabulate, write_layout
from ..streams import bits_layout, check_range, symbols_layout


class AnsEncoder(wiring.Component):
    """Codes a symbol a cycle with ``2 ** state_bits`` states. A stream's end takes one more.

    ANS is last in, first out. Give it a message's symbols from the last to the first, and give a
    decoder its bits from the last to the first.

    Members
    -------
    table : each ``Slot`` of ``encoder_table``; any other number of them is a bad table. A table
        waits for the stream in progress, and a stream for the table.
    i : symbols of ``symbol_bits`` bits.
    o : for each symbol but the first, the low bits of the state before it; then the final state.
        Each has its highest bit first, and bytes fill from their lowest. After an error these are
        a whole stream of the symbols before it.
    """

    def __init__(self, *, symbol_bits: int = 8, state_bits: int = 11) -> None:
        check_range("state_bits", state_bits, 1, 12)
        check_range("symbol_bits", symbol_bits, 1, state_bits + 1)
        self.state_bits = state_bits
        self.lanes = 1
        self._row = data.StructLayout({"state": state_bits, "more": 1})
        self._head = data.StructLayout(
            {"row": state_bits + 1, "fewest": range(state_bits + 1), "exists": 1}
        )
        slot = {"value": state_bits + 1, "bits": range(state_bits + 1), "flag": 1, "last": 1}
        super().__init__(
            {
                "table": In(stream.Signature(data.StructLayout(slot))),
                "i": In(stream.Signature(symbols_layout(2**symbol_bits))),
                "o": Out(stream.Signature(bits_layout(WORD, error=True))),
            }
        )
        self._write_row = Signal(write_layout(state_bits + 1, self._row), name="write_row")
        self._write_head = Signal(write_layout(symbol_bits, self._head), name="write_head")
        self._loading = Signal(name="loading")
        self._usable = Signal(name="usable")
        self._go = Signal(name="go")  # the enable of every stage

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.packer = packer = BitPacker(width=WORD)
        wiring.connect(m, packer.o, wiring.flipped(self.o))
        m.d.comb += self._go.eq(packer.i.ready)
        self._load(m)

        # A beat's stages: its symbol's head is read, then a row, and then its bits are cut out.
        used, last, in_stream = self._admit(m)
        head = look_up(m, "heads", self._write_head, self.i.p.symbol[0], self._go)
        codes, ending = self._judge(m, used, last, head.exists)
        ends, started = self._later(m, "ends", ending[0]), Signal()
        with m.If(self._go):
            m.d.sync += started.eq((started | codes) & ~ends)
        steps, emits = self._later(m, "steps", codes), self._later(m, "emits", codes & started)
        flushes = self._later(m, "flushes", ends & started)
        row, fewest = self._step(m, head, started, steps)
        m.d.comb += self.table.ready.eq(~in_stream & ~used & ~steps)

        self._cut(m, row, Mux(flushes, self.state_bits, Mux(emits, fewest, 0)), emits, packer.i.p)
        for _ in range(6):  # to just behind the final state
            ending = self._later(m, "ending", ending)
        m.d.comb += Cat(packer.i.p.last, packer.i.p.error).eq(ending)
        return m

    def _later(self, m: Module, name: str, value: Value, control: bool = True) -> Any:
        return register(m, name, value, self._go, control=control)

    def _load(self, m: Module) -> None:
        slot, row, head = self.table.p, self._write_row, self._write_head
        number, too_many = Signal(len(row.address) + 1), Signal()
        final = number == 2 ** len(row.address) + 2 ** len(head.address) - 1
        taken = self.table.valid & self.table.ready
        m.d.comb += [
            row.eq(Cat(number[:-1], slot.value[:-1], slot.flag, taken & ~number[-1])),
            head.address.eq(number),
            head.word.eq(Cat(slot.value, slot.bits, slot.flag)),
            head.enable.eq(taken & number[-1]),
        ]
        with m.If(taken):
            m.d.sync += [
                number.eq(Mux(slot.last, 0, number + 1)),
                too_many.eq((too_many | final) & ~slot.last),
                self._loading.eq(~slot.last),
                self._usable.eq(final & ~too_many),
            ]

    def _admit(self, m: Module) -> tuple[Value, Value, Value]:
        """Whether the beat just taken has a symbol, whether it is last, and whether more is due."""
        i, in_stream = self.i, Signal()
        taken = i.valid & i.ready
        used, last = (
            self._later(m, "used", taken & i.p.count),
            self._later(m, "last", taken & i.p.last),
        )
        m.d.comb += i.ready.eq(self._go & ~last & (in_stream | ~(self._loading | self.table.valid)))
        with m.If(taken):
            m.d.sync += in_stream.eq(~i.p.last)
        return used, last, in_stream

    def _judge(self, m: Module, used: Value, last: Value, exists: Value) -> tuple[Value, Value]:
        """Whether the symbol is coded; and whether the stream ends here, with the cause."""
        discarding = Signal()
        fault = used & ~(exists & self._usable) & ~discarding
        with m.If(self._go):
            m.d.sync += discarding.eq((discarding | fault) & ~last)
        cause = Mux(fault, Mux(self._usable, Error.NO_CODE, Error.BAD_TABLE), Error.NONE)
        return used & ~fault & ~discarding, Cat(fault | (last & ~discarding), cause)

    def _step(self, m: Module, head: Any, started: Value, steps: Value) -> tuple[Any, Value]:
        """The loop. A stream starts from the highest state, and so at its symbol's last row.

        That row's state takes at least one bit, by which a decoder finds the message's end.
        """
        highest = tabulate(head.fewest, lambda bits: (2**self.state_bits - 1) >> bits)
        base = self._later(m, "base", head.row | Mux(started, 0, highest), control=False)
        fewest = self._later(m, "fewest", head.fewest, control=False)
        address = Signal.like(base, name="address")
        row = look_up(m, "rows", self._write_row, address, self._go & steps)
        m.d.comb += address.eq(base | shift(row.state, fewest, range(len(fewest))))
        return row, fewest

    def _cut(self, m: Module, row: Any, fewest: Value, emits: Value, beat: Any) -> None:
        """Send the state's low bits: the fewest, or one more if the next row says so."""
        state = self._later(m, "left_state", row.state, control=False)
        more = self._later(m, "may_be_more", emits) & row.more
        length = self._later(m, "length", (self._later(m, "at_least", fewest) + more)[:4])
        state = self._later(m, "cut_state", state, control=False)
        bits = (state[::-1] << length)[len(state) : 2 * len(state)]
        m.d.comb += [
            beat.piece[0].bits.eq(self._later(m, "piece", bits, control=False)),
            beat.piece[0].length.eq(self._later(m, "piece_length", length)),
        ]
