"""The Huffman encoder: look up, split into pieces, join the lanes, pack."""

from typing import Any

from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..streams import BitOrder, bits_layout, check_choice, check_range, first_bit_lowest
from .codebook import TAIL_BITS, Codebook
from .packer import BitPacker, Joiner
from .splitter import Splitter


class Encoder(wiring.Component):
    """Codes up to ``lanes`` symbols a cycle with canonical codes that are loaded as lengths.

    A beat takes one cycle, one more for each code of over 16 bits, and one more if it has both
    symbols and extra bits. A stream's end takes one. With 15-bit codes a word leaves 6, 9, 12 or 16
    cycles after the beat that fills it, for 1, 2, 4 or 8 lanes.

    Parameters
    ----------
    symbols : the size of the alphabet.
    max_length : the longest code. One of 17 to 24 bits must begin with 8 ones and a longer one with
        16, as they do in every complete table of up to 512 symbols; if not, the table is bad.
    tables : how many tables are held at once.
    bit_order : which end of each output byte, and of the extra bits, comes first.
    max_extra : the most raw bits on a beat.
    lanes : 1, 2, 4 or 8. The bits out are the same.
    named : table entries name their symbols, and so may come in any order.
    preload : a table loads while the one before it codes. This doubles the code RAMs.
    join_extra : a code and its extra bits take one cycle if they come to at most 16 bits. It is
        for one lane, and adds two or three cycles of latency.
    explicit : table entries give their ``code`` too, first bit lowest. Any codes will do, of any
        length up to ``max_length``; nothing checks that they are a prefix code.

    Members
    -------
    table : code lengths, as ``length_layout``. A table may come in mid-stream; it holds up ``i``,
        and applies to every beat that is accepted after it. With ``preload`` it does neither: it
        loads in the background and waits for ``next_table``, and the table after it waits outside.
    i : ``count`` symbols to code with ``table``, then the low ``extra_bits`` bits of ``extra``.
        With ``preload``, a beat with ``next_table`` waits for the next table and puts it into use.
    o : the bits, in words of ``16 * lanes``. The last beat is never full. After an error it comes
        at once, and the rest of the input stream is discarded.
    """

    def __init__(
        self,
        *,
        symbols: int = 288,
        max_length: int = 15,
        tables: int = 1,
        bit_order: BitOrder = "lsb",
        max_extra: int = 0,
        lanes: int = 1,
        named: bool = False,
        preload: bool = False,
        join_extra: bool = False,
        explicit: bool = False,
    ) -> None:
        check_range("max_length", max_length, 1, 32)
        check_choice("bit_order", bit_order, ("lsb", "msb"))
        check_range("max_extra", max_extra, 0, TAIL_BITS)
        check_range("lanes", lanes, 1, 8)
        check_choice("lanes", lanes, (1, 2, 4, 8))
        check_choice("preload", preload, (False, True))
        check_choice("join_extra", join_extra, (False, True))
        check_choice("explicit", explicit, (False, True))
        if join_extra and (lanes != 1 or not max_extra):
            raise ValueError("join_extra needs one lane and a max_extra of at least 1")
        self.symbols = symbols
        self.max_length = max_length
        self.tables = tables
        self.bit_order = bit_order
        self.max_extra = max_extra
        self.lanes = lanes
        self.named = named
        self.preload = preload
        self.join_extra = join_extra
        self.explicit = explicit
        self._codebook = Codebook(
            symbols=symbols,
            max_length=max_length,
            tables=tables,
            max_extra=max_extra,
            lanes=lanes,
            named=named,
            preload=preload,
            explicit=explicit,
        )
        super().__init__(
            {
                "table": In(stream.Signature(self._codebook.table.p.shape())),
                "i": In(stream.Signature(self._codebook.i.p.shape())),
                "o": Out(stream.Signature(bits_layout(TAIL_BITS * lanes, error=True))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.codebook = codebook = self._codebook
        wiring.connect(m, wiring.flipped(self.table), codebook.table)
        wiring.connect(m, wiring.flipped(self.i), codebook.i)

        width = max(min(self.max_length, TAIL_BITS), self.max_extra)
        splitter = Splitter(codebook.o.signature, width, self.bit_order, self.join_extra)
        m.submodules.splitter = splitter
        wiring.connect(m, codebook.o, splitter.i)

        pieces, lanes = splitter.o, len(splitter.o.p.piece)
        while lanes > 1:
            m.submodules[f"joiner{lanes}"] = joiner = Joiner(width=width, lanes=lanes)
            wiring.connect(m, pieces, joiner.i)
            pieces, width, lanes = joiner.o, 2 * width, lanes // 2

        m.submodules.packer = packer = BitPacker(width=len(self.o.p.data))
        m.d.comb += [
            packer.i.p.piece[0].bits.eq(pieces.p.piece[0].bits),
            packer.i.p.piece[0].length.eq(pieces.p.piece[0].length),
            packer.i.p.last.eq(pieces.p.last),
            packer.i.p.error.eq(pieces.p.error),
            pieces.ready.eq(packer.i.ready),
            self.o.p.eq(packer.o.p),
            self.o.p.data.eq(first_bit_lowest(packer.o.p.data, self.bit_order)),
            self.o.valid.eq(packer.o.valid),
            packer.o.ready.eq(self.o.ready),
        ]
        return m
