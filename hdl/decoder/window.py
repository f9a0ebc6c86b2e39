"""The decoder's view of its input: bytes paired into words, and a window that slides over them."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..streams import BitOrder, Skid, bits_layout, byte_layout, check_range, first_bit_lowest

WORD = 16


class Gather(wiring.Component):
    """Pairs bytes into the words that a decoder takes, at a byte a cycle.

    ``unused`` counts the bits of the final byte that are padding. It is zero on other beats.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(byte_layout())),
                "unused": In(3),
                "o": Out(stream.Signature(bits_layout(WORD))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i, o = self.i, self.o
        low = Signal(8, reset_less=True)
        have_low = Signal()
        m.d.comb += [
            o.p.data.eq(Cat(Mux(have_low, low, i.p.data), i.p.data)),
            o.p.count.eq(8 * (have_low + i.p.keep) - self.unused),
            o.p.last.eq(i.p.last),
            o.valid.eq(i.valid & (i.p.last | (have_low & i.p.keep))),
            i.ready.eq(o.ready),
        ]
        with m.If(~have_low):
            m.d.sync += low.eq(i.p.data)
        with m.If(i.valid & i.ready):
            m.d.sync += have_low.eq((have_low ^ i.p.keep) & ~i.p.last)
        return m


class BitWindow(wiring.Component):
    """The next ``width`` bits of a stream, first bit lowest, sliding by up to ``width`` a cycle.

    Two shifters share the work. A short one slides the window over the bits behind it, so that
    ``next_bits`` can address a RAM in the cycle in which that RAM gave ``amount``. A long one,
    off that path, refills the bits behind the window from the input words.

    Members
    -------
    i : the stream. After its last beat the window fills with zeros and takes nothing more.
    open : high once ``bits`` shows the start of the stream.
    fed : high while there is enough input to slide.
    slide, amount : drop ``amount`` bits. Only while ``open`` and ``fed``. Until the window is
        open, ``amount`` must be ``width``.
    opening : the slide that opens the window happens in this cycle.
    bits, next_bits : the window now, and after a slide by ``amount``.
    left : the bits that remain. Over ``width`` until the end is near, and negative past it.
    position : the bits dropped since the start, modulo 2 ** 27.
    close : discard the rest of the stream. Hold it until ``closed``, which lasts one cycle.
    """

    def __init__(self, *, width: int, bit_order: BitOrder = "lsb") -> None:
        check_range("width", width, 1, WORD)
        self.width = width
        self.bit_order = bit_order
        super().__init__(
            {
                "i": In(stream.Signature(bits_layout(WORD))),
                "open": Out(1),
                "opening": Out(1),
                "fed": Out(1),
                "slide": In(1),
                "amount": In(range(width + 1)),
                "bits": Out(width),
                "next_bits": Out(width),
                "left": Out(signed(8)),
                "position": Out(27),
                "close": In(1),
                "closed": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        width = self.width
        m.submodules.words = words = Skid(bits_layout(WORD))
        in_order = first_bit_lowest(self.i.p.data, self.bit_order)
        m.d.comb += [
            words.i.p.data.eq(in_order & Cat(self.i.p.count > n for n in range(WORD))),
            words.i.p.count.eq(self.i.p.count),
            words.i.p.last.eq(self.i.p.last),
            words.i.valid.eq(self.i.valid),
            self.i.ready.eq(words.i.ready),
        ]

        # The window opens by sliding over stale bits until it stands on the stream's first word.
        opening_slides = -(-(WORD + 1 + width) // width)
        first_offset = 2 * WORD + width - opening_slides * width
        progress = Signal(opening_slides + 1, init=1)
        m.d.comb += [self.open.eq(progress[-1]), self.opening.eq(progress[-2])]

        ended = Signal()
        held = Signal(2 * WORD, reset_less=True)
        offset = Signal(range(WORD), init=first_offset)  # where in `held` the bits behind begin
        incoming = Mux(ended, 0, words.o.p.data)
        next_offset = Signal(range(2 * WORD))
        word_used = self.slide & next_offset[-1]
        m.d.comb += [
            self.fed.eq(words.o.valid | ended),
            next_offset.eq(offset + self.amount),
            words.o.ready.eq(~ended & (self.close | word_used)),
            self.closed.eq(self.close & ended),
        ]
        m.d.sync += ended.eq(ended | (words.o.valid & words.o.ready & words.o.p.last))
        with m.If(word_used):
            m.d.sync += held.eq(Cat(held[WORD:], incoming))

        # A register cuts the long shifter in two: bits within a byte, then whole bytes.
        roughly_behind = Signal(width + 2 * WORD - 8, reset_less=True)
        bytes_to_go = Signal(2, reset_less=True)
        behind = Signal(width)
        bits = Signal(width, reset_less=True)
        m.d.comb += [
            behind.eq(roughly_behind >> Cat(Const(0, 3), bytes_to_go)),
            self.bits.eq(bits),
            self.next_bits.eq(Cat(bits, behind) >> self.amount),
        ]
        with m.If(self.slide):
            m.d.sync += [
                bits.eq(self.next_bits),
                roughly_behind.eq(Cat(held, incoming) >> next_offset[:3]),
                bytes_to_go.eq(next_offset[3:]),
                offset.eq(next_offset),
            ]
            with m.If(~self.open):
                m.d.sync += progress.eq(progress << 1)

        # Counting. Both ends are measured from the bits behind the window, hence the `width`.
        words_used, words_past_end = Signal(23), Signal(3)
        final_end = Signal(range(2 * WORD + width + 1), reset_less=True)
        end = Signal.like(final_end)
        m.d.comb += [
            end.eq(Mux(ended, final_end, 2 * WORD + width)),
            self.left.eq(end - Cat(offset, words_past_end)),
            self.position.eq(Cat(offset, words_used) - (2 * WORD + width)),
        ]
        with m.If(word_used):
            m.d.sync += [words_used.eq(words_used + 1), words_past_end.eq(words_past_end + ended)]
        with m.If(~ended):
            m.d.sync += final_end.eq(words.o.p.count + (WORD + width))

        with m.If(self.closed):
            for register in (progress, ended, offset, words_used, words_past_end):
                m.d.sync += register.eq(register.init)
        return m
