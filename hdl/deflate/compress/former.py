"""A block's tables, and the form that it is written in."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...logic import register, tabulate
from ...streams import length_layout
from ..constants import (
    DYNAMIC,
    FIXED,
    FIXED_DISTANCE_LENGTHS,
    FIXED_LENGTHS,
    MAX_LENGTH,
    STORED,
)
from .counter import alphabet, block_layout
from .header import FIELD, HeaderCoder

# Below 2 ** this many words, a block's own codes seldom save as much as their header costs.
SMALL_BITS = 7


class BlockFormer(wiring.Component):
    """Gives a block's lengths to the encoder and to the header, then picks the block's type.

    A block of literals is stored if coding would make it no smaller. One with a match cannot be,
    as its bytes are gone. If it is small it gets the fixed codes, which then replace its own.

    Members
    -------
    block : the block. Its tables are loaded while this is valid, and it is taken with ``kind`` set.
    lengths, cost : from the code builder.
    built : pulses at the end of a block's first table.
    table : to the encoder.
    header : once a dynamic block has been taken, all of its header.
    """

    def __init__(self, *, block_size: int, matches: bool, table: stream.Signature) -> None:
        self._matches = matches
        super().__init__(
            {
                "block": In(stream.Signature(block_layout(block_size))),
                "kind": Out(2),
                "lengths": In(stream.Signature(length_layout(alphabet(matches), MAX_LENGTH))),
                # No optimal code is dearer than 9 bits a symbol.
                "cost": In(range(9 * (block_size + 2) + 1)),
                "built": Out(1),
                "table": Out(table),
                "header": Out(stream.Signature(FIELD)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.header = header = HeaderCoder(matches=self._matches)
        block, lengths, table = self.block, self.lengths, self.table
        wiring.connect(m, header.o, wiring.flipped(self.header))

        # One register offers each length to both.
        index, second = Signal(9), Signal()
        free = ~table.valid & ~header.i.valid
        m.d.comb += header.i.p.length.eq(table.p.length)
        m.d.comb += header.i.p.last.eq(table.p.last & (table.p.table if self._matches else 1))
        for port in (table, header.i):
            with m.If(port.ready):
                m.d.sync += port.valid.eq(0)

        def load(length: Any, last: Any, then: str) -> None:
            m.d.sync += [table.valid.eq(1), table.p.length.eq(length), table.p.last.eq(last)]
            m.d.sync += [table.p.table.eq(second), index.eq(Mux(last, 0, index + 1))]
            with m.If(last):
                m.d.sync += second.eq(~second & self._matches)
                with m.If(second | (not self._matches)):
                    m.next = then

        # The coded block's bits, against its bytes and the four of a stored block's size.
        cost = Signal(max(len(self.cost), len(header.size)) + 2, reset_less=True)
        no_gain = Signal(reset_less=True)
        m.d.sync += no_gain.eq(cost[3:] >= register(m, "stored_size", block.p.size + 4))
        with m.FSM():
            with m.State("TABLES"):
                m.d.comb += lengths.ready.eq(block.valid & free)
                with m.If(~second):
                    m.d.sync += cost.eq(self.cost)
                with m.If(lengths.valid & lengths.ready):
                    m.d.comb += self.built.eq(lengths.p.last & ~second)
                    m.d.sync += header.i.valid.eq(~second | index[8])
                    load(lengths.p.length, lengths.p.last, then="ADD_HEADER")

            with m.State("ADD_HEADER"), m.If(header.complete):
                m.d.sync += cost.eq(cost + header.size)
                m.next = "COMPARE"

            with m.State("COMPARE"):
                m.next = "CHOOSE"

            with m.State("CHOOSE"):
                has_match = block.p.has_match if self._matches else 0
                with m.If(Mux(has_match, ~block.p.size[SMALL_BITS:].any(), no_gain)):
                    m.d.sync += self.kind.eq(Mux(has_match, FIXED, STORED))
                    m.next = "DROP_HEADER"
                with m.Else():
                    m.d.sync += self.kind.eq(DYNAMIC)
                    m.next = "OFFER"

            with m.State("DROP_HEADER"):
                m.d.comb += header.o.ready.eq(1)
                with m.If(~header.o.valid):
                    m.next = "OFFER"
                    if self._matches:
                        with m.If(self.kind == FIXED):
                            m.next = "FIXED"

            if self._matches:
                with m.State("FIXED"), m.If(free):
                    distance = Mux(index[8], FIXED_DISTANCE_LENGTHS[0], 0)
                    length = Mux(second, distance, tabulate(index[3:], FIXED_LENGTHS[::8]))
                    load(length, index == len(FIXED_LENGTHS) - 1, then="OFFER")

            with m.State("OFFER"), m.If(free):
                m.d.sync += block.ready.eq(1)
                m.next = "TAKE"

            with m.State("TAKE"):
                m.d.sync += block.ready.eq(0)
                m.next = "TABLES"
        return m
