"""The JPEG scan decoder and encoder behind the link."""

from enum import IntEnum
from typing import Any

from amaranth import Cat, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import data, stream, wiring

from ..decoder.window import Gather
from ..errors import Error
from ..jpeg.bands import BAND
from ..jpeg.blocks import MCU, MCU_BLOCKS
from ..jpeg.scan_decoder import ScanDecoder
from ..jpeg.scan_encoder import TABLES, ScanEncoder
from ..link.engine import ITEM, Engine, is_end, is_mark
from ..link.protocol import LAST_LENGTH, Job, Mark
from .siding import Siding

COUNT_BYTES = 4
# A JPEG_PROGRESSIVE request begins with this byte.
SCAN_KIND = data.StructLayout({"width": 6, "refines": 1, "encoding": 1})


class JpegMark(IntEnum):
    """The marks of the JPEG jobs. A code is two data bytes: its symbol, its low extra bits."""

    MCU = 0x40  # a byte for each block: DC table + 4 * AC table, and 16 on the last
    INTERVAL = 0x41  # starts a restart interval in a request, and ends one in a reply
    BLOCK = 0x42  # in a reply: the next code starts a block
    GAPS = 0x43  # in a request: the data bytes up to the next mark are gaps
    ASK_ROOM = 0x44  # in a request: once the gaps before it are taken, send ROOM
    ROOM = 0x60  # in a reply: plus the free places in the siding, in its units
    HIGH_BITS = 0x80  # plus the next code's extra bits above the low eight


class JpegEngine(Engine):
    """Turns a scan's bytes into codes, or codes into bytes.

    A request is a series of parts, each opened by a mark and handled to its end before the next.
    TABLE has a slot, then a symbol and a length for each entry. MCU has the blocks of an MCU.
    INTERVAL has codes, or a count of blocks and then coded bytes. After an error, which for a
    malformed part is BAD_JOB, the rest is skipped.

    A progressive scan has the same parts after a byte that gives its kind, and comes by way of a
    ``Siding``.
    """

    jobs = (Job.JPEG_DECODE, Job.JPEG_ENCODE, Job.JPEG_PROGRESSIVE)

    def __init__(self) -> None:
        super().__init__()
        self._decoder, self._encoder = ScanDecoder(progressive=True), ScanEncoder(progressive=True)
        self._gather = Gather()
        self._siding = Siding(JpegMark.GAPS, JpegMark.ASK_ROOM)
        self._encoding = Signal(name="encoding")
        self._error = Signal(Error, name="error")
        self._replied = Signal(name="replied")  # to all of the current interval
        self._done = Signal(name="done")

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.decoder = decoder = self._decoder
        m.submodules.encoder = encoder = self._encoder
        m.submodules.gather = self._gather
        wiring.connect(m, self._gather.o, decoder.i)
        self._reply(m)
        self._request(m, self._divert(m))
        decoded = decoder.o.valid & decoder.o.ready & decoder.o.p.keep
        encoded = encoder.i.valid & encoder.i.ready & encoder.i.p.keep
        m.d.comb += [self.symbol.eq(decoded | encoded), self.stall.eq(self.o.valid & ~self.o.ready)]
        return m

    def _divert(self, m: Module) -> Any:
        """The requests. After its mark, one for a progressive scan comes by way of the siding."""
        siding, request = self._siding, stream.Signature(ITEM).create(path=("request",))
        diverted = Signal()
        m.submodules.siding = ResetInserter(~diverted)(siding)
        wiring.connect(m, siding.gaps, self._decoder.gaps)
        m.d.comb += siding.starved.eq(self._decoder.starved)
        with m.If(diverted):
            wiring.connect(m, wiring.flipped(self.i), siding.i)
            wiring.connect(m, siding.o, wiring.flipped(request))
        with m.Else():
            wiring.connect(m, wiring.flipped(self.i), wiring.flipped(request))
        switches = is_mark(request.p, Job.JPEG_PROGRESSIVE) | is_end(request.p)
        with m.If(request.valid & request.ready & switches):
            m.d.sync += diverted.eq(~is_end(request.p))
        return request

    def _request(self, m: Module, i: Any) -> None:
        item, encoding = i.p, self._encoding
        decoder, encoder, coded = self._decoder, self._encoder, self._gather.i
        mcu, band = Signal(MCU), Signal(BAND)
        index = Signal(range(MCU_BLOCKS))
        slot, symbol = Signal(3, reset_less=True), Signal(8, reset_less=True)
        high_bits = Signal(7)
        byte = i.valid & ~item.mark
        m.d.comb += [decoder.mcu.eq(mcu), encoder.mcu.eq(mcu)]
        m.d.comb += [decoder.band.eq(band), encoder.band.eq(band)]

        def refuse(then: str = "PART") -> None:
            with m.If(self._error == Error.NONE):
                m.d.sync += self._error.eq(Error.BAD_JOB)
            m.next = then

        def offer(to_decoder: Any, to_encoder: Any) -> Value:
            m.d.comb += [to_decoder.valid.eq(~encoding), to_encoder.valid.eq(encoding)]
            return Mux(encoding, to_encoder.ready, to_decoder.ready)

        with m.If(self._siding.jammed & (self._error == Error.NONE)):
            m.d.sync += self._error.eq(Error.BAD_JOB)

        with m.FSM() as fsm:
            with m.State("START"):
                m.d.comb += i.ready.eq(1)
                m.d.sync += [encoding.eq(item.data == Job.JPEG_ENCODE), self._error.eq(Error.NONE)]
                m.d.sync += band.eq(0)
                with m.If(i.valid & (item.data == Job.JPEG_PROGRESSIVE)):
                    m.next = "KIND"
                with m.Elif(i.valid):
                    m.next = "PART"

            with m.State("KIND"):
                kind = SCAN_KIND(item.data)
                m.d.comb += i.ready.eq(~item.mark)
                with m.If(byte):
                    m.d.sync += [band.width.eq(kind.width), band.refines.eq(kind.refines)]
                    m.d.sync += [band.progressive.eq(1), encoding.eq(kind.encoding)]
                    m.next = "PART"
                with m.Elif(i.valid):
                    refuse()

            with m.State("PART"):
                m.d.comb += i.ready.eq(1)
                m.d.sync += [index.eq(0), high_bits.eq(0), self._replied.eq(0)]
                with m.If(i.valid & is_end(item)):
                    m.next = "DONE"
                with m.Elif(i.valid & (self._error == Error.NONE)):
                    with m.If(is_mark(item, Mark.TABLE)):
                        m.next = "SLOT"
                    with m.Elif(is_mark(item, JpegMark.MCU)):
                        m.next = "MCU"
                    with m.Elif(is_mark(item, JpegMark.INTERVAL) & encoding):
                        m.next = "SYMBOL"
                    with m.Elif(is_mark(item, JpegMark.INTERVAL)):
                        m.next = "COUNT"
                    with m.Else():
                        refuse()

            with m.State("SLOT"):
                m.d.comb += i.ready.eq(~item.mark)
                m.d.sync += slot.eq(item.data)
                with m.If(byte & (item.data < Mux(encoding, 2 * TABLES, 8))):
                    m.next = "ENTRY_SYMBOL"
                with m.Elif(i.valid):
                    refuse()

            with m.State("ENTRY_SYMBOL"):
                m.d.comb += i.ready.eq(~item.mark)
                m.d.sync += symbol.eq(item.data)
                with m.If(i.valid):
                    m.next = "ENTRY_LENGTH"

            with m.State("ENTRY_LENGTH"), m.If(i.valid):
                with m.If(offer(decoder.table, encoder.table)):
                    m.d.comb += i.ready.eq(~item.mark)
                    with m.If(item.mark):
                        refuse()
                    with m.Elif(decoder.table.p.last):
                        m.next = "PART"
                    with m.Else():
                        m.next = "ENTRY_SYMBOL"

            with m.State("MCU"), m.If(i.valid):
                block = MCU.elem_shape(item.data[:5])
                too_many = ~block.last & (index == MCU_BLOCKS - 1)
                no_such_table = encoding & ((block.dc >= TABLES) | (block.ac >= TABLES))
                m.d.comb += i.ready.eq(~item.mark)
                m.d.sync += index.eq(index + 1)
                for number in range(MCU_BLOCKS):
                    with m.If(index == number):
                        m.d.sync += mcu[number].eq(block)
                with m.If(item.mark | too_many | no_such_table):
                    refuse()
                with m.Elif(block.last):
                    m.next = "PART"

            with m.State("COUNT"), m.If(i.valid):
                m.d.comb += i.ready.eq(~item.mark)
                m.d.sync += index.eq(index + 1)
                m.d.sync += decoder.blocks.eq(Cat(decoder.blocks[8:], item.data))
                with m.If(item.mark):
                    refuse()
                with m.Elif(index == COUNT_BYTES - 1):
                    m.next = "BYTES"

            with m.State("BYTES"):
                m.d.comb += [coded.valid.eq(byte), coded.p.keep.eq(1)]
                m.d.comb += i.ready.eq(~item.mark & coded.ready)
                with m.If(i.valid & item.mark):
                    m.next = "CLOSE"

            with m.State("SYMBOL"), m.If(i.valid):
                m.d.sync += symbol.eq(item.data)
                with m.If(~item.mark):
                    m.d.comb += i.ready.eq(1)
                    m.next = "EXTRA"
                with m.Elif(item.data >= JpegMark.HIGH_BITS):
                    m.d.comb += i.ready.eq(1)
                    m.d.sync += high_bits.eq(item.data)
                with m.Else():
                    m.next = "CLOSE"

            with m.State("EXTRA"), m.If(i.valid):
                m.d.comb += [encoder.i.valid.eq(~item.mark), encoder.i.p.keep.eq(1)]
                with m.If(item.mark):
                    refuse(then="CLOSE")
                with m.Elif(encoder.i.ready):
                    m.d.comb += i.ready.eq(1)
                    m.d.sync += high_bits.eq(0)
                    m.next = "SYMBOL"

            with m.State("CLOSE"):
                m.d.comb += [coded.p.last.eq(1), encoder.i.p.last.eq(1)]
                with m.If(offer(coded, encoder.i)):
                    m.next = "DRAIN"

            with m.State("DRAIN"), m.If(self._replied):
                m.next = "PART"

            with m.State("DONE"):
                m.d.comb += self._done.eq(1)
                with m.If(~self.o.valid):
                    m.next = "START"

        # A port sees only the items that are meant for it, so that an idle core lies still.
        with m.If(fsm.ongoing("BYTES")):
            m.d.comb += coded.p.data.eq(item.data)
        with m.If(encoding):
            m.d.comb += encoder.i.p.symbol.eq(symbol)
            m.d.comb += encoder.i.p.extra.eq(Cat(item.data, high_bits))
        with m.If(fsm.ongoing("ENTRY_LENGTH")):
            for table in (decoder.table, encoder.table):
                # One that breaks off, or has a length too large for the port, is a bad table.
                m.d.comb += [
                    table.p.table.eq(slot),
                    table.p.symbol.eq(symbol),
                    table.p.length.eq(Mux(item.mark | item.data[5:7].any(), -1, item.data)),
                    table.p.last.eq(item.mark | (item.data & LAST_LENGTH).any()),
                ]

    def _reply(self, m: Module) -> None:
        """Send, one by one, those of the possible items that a core's beat calls for."""
        o, codes, words = self.o, self._decoder.o, self._encoder.o
        code, word, room = codes.p, words.p, self._siding.room
        has_code = codes.valid & code.keep
        ends = (codes.valid & code.last) | (words.valid & word.last)
        items = [  # whether it is wanted, whether it is a mark, and its value
            (has_code & code.first, 1, JpegMark.BLOCK),
            (has_code & code.extra[8:].any(), 1, JpegMark.HIGH_BITS | code.extra[8:]),
            (has_code, 0, code.symbol),
            (has_code, 0, code.extra[:8]),
            (words.valid & (word.count > 0), 0, word.data[:8]),
            (words.valid & (word.count > 8), 0, word.data[8:]),
            (ends, 1, JpegMark.INTERVAL),
        ]
        unsent = Signal(len(items))
        examined = Signal()

        with m.If(o.valid):
            m.d.sync += o.valid.eq(~o.ready)
        with m.Elif(self._done):
            m.d.sync += [o.valid.eq(1), o.p.mark.eq(1)]
            m.d.sync += o.p.data.eq(Mark.DONE | self._error.as_value())
        with m.Elif(room.valid):
            m.d.comb += room.ready.eq(1)
            m.d.sync += [o.valid.eq(1), o.p.mark.eq(1), o.p.data.eq(JpegMark.ROOM | room.p)]
        with m.Elif(unsent.any()):
            m.d.sync += [o.valid.eq(1), unsent.eq(unsent & (unsent - 1))]
            for number, (_, mark, value) in reversed(list(enumerate(items))):
                with m.If(unsent[number]):
                    m.d.sync += [o.p.mark.eq(mark), o.p.data.eq(value)]

        with m.If(~examined):
            m.d.sync += unsent.eq(Cat(wanted for wanted, _, _ in items))
            m.d.sync += examined.eq(codes.valid | words.valid)
        with m.Elif(~unsent.any()):
            m.d.comb += [codes.ready.eq(1), words.ready.eq(1)]
            m.d.sync += examined.eq(0)
            with m.If(ends):
                m.d.sync += self._replied.eq(1)
            with m.If(ends & (self._error == Error.NONE)):
                m.d.sync += self._error.eq(Mux(self._encoding, word.error, code.error))
