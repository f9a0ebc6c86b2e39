"""The decoder's view of its input: bytes paired into words, and a window that slides over them."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..logic import kept
from ..streams import BitOrder, Skid, bits_layout, byte_layout, check_range, first_bit_lowest
from .arithmetic import add, carries, shift

WORD = 16


def word_layout(preload: bool = False) -> data.StructLayout:
    """A decoder's input beat. With ``preload``, a stream's first may ask for the next table."""
    more = {"next_table": 1} if preload else {}
    return data.StructLayout({**bits_layout(WORD).members, **more})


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
    """The next bits of a stream, first bit lowest, sliding by up to ``width`` a cycle.

    Two shifters share the work. A short one slides the front ``width`` bits over those behind
    them, so that ``next_bits`` can address a RAM in the cycle in which that RAM gave ``amount``.
    A long one, off that path, cuts the bits behind out of the input words.

    A stream's first word goes straight to the front. A slide by no bits then fills in what is
    behind, so a stream can be read two cycles after the one before it was closed.

    Members
    -------
    i : the streams, one behind the other. Past a stream's end the window shows zeros.
    waiting, next_table : a stream's first word is next, and its field of that name.
    may_open : let that stream in.
    idle : no stream is in the window or in its buffer.
    active : a stream has been let in, and has not been closed.
    fed : it is active, and there is enough input to slide.
    slide, amount : drop ``amount`` bits. Only while ``fed``, and no bits until the window is open.
    opening : the next slide opens the window.
    bits, next_bits : ``2 * width`` bits now, and ``width`` after a slide by ``amount``.
    at_end : no bits remain.
    overruns, overran : a slide by ``amount`` would end past the stream's end; the last one did.
    position : the bits dropped since the start, modulo 2 ** 27.
    close : discard the rest of the active stream.
    """

    def __init__(self, *, width: int, bit_order: BitOrder = "lsb", preload: bool = False) -> None:
        check_range("width", width, 1, WORD)
        self.width = width
        self.bit_order = bit_order
        super().__init__(self._members(width, preload))
        self._preload = preload
        self._more = Signal(name="more")  # the stream's last word is yet to be taken
        self._moves = Signal(name="moves")  # the enable: a slide, or a first word's way in
        self._crosses = Signal(name="crosses")  # a slide by `amount` takes a word
        self._offset = Signal(range(WORD), name="offset", reset_less=True)
        # The slides that are still to open the window. A front of a whole word needs a second.
        self._unopened = Signal(1 + width // WORD, name="unopened", reset_less=True)
        self._held = Signal(2 * WORD, name="held", reset_less=True)
        self._left = Signal(signed(7), name="left", reset_less=True)
        self._uncounted = Signal(range(WORD + 1), name="uncounted", reset_less=True)

    def _members(self, width: int, preload: bool) -> dict[str, Any]:
        return {
            "i": In(stream.Signature(word_layout(preload))),
            "waiting": Out(1),
            "next_table": Out(1),
            "may_open": In(1, init=1),
            "idle": Out(1),
            "active": Out(1),
            "fed": Out(1),
            "slide": In(1),
            "amount": In(range(width + 1)),
            "opening": Out(1),
            "bits": Out(2 * width),
            "next_bits": Out(width),
            "at_end": Out(1),
            "overruns": Out(1),
            "overran": Out(1),
            "position": Out(27),
            "close": In(1),
        }

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.comb += self._moves.eq(self.slide | ~self.active)
        words = self._buffer(m)
        self._follow_streams(m, words)
        ahead = self._hold_words(m, words.p.data)
        behind = self._cut_behind(m, ahead)
        self._slide_front(m, words.p.data, behind)
        self._find_end(m, words.p.count)
        self._count_position(m)
        return m

    def _buffer(self, m: Module) -> Any:
        """The words, first bit lowest and with zeros past their count."""
        m.submodules.words = words = Skid(self.i.payload.shape())
        in_order = first_bit_lowest(self.i.p.data, self.bit_order)
        wiring.connect(m, wiring.flipped(self.i), words.i)
        m.d.comb += words.i.p.data.eq(in_order & Cat(self.i.p.count > n for n in range(WORD)))
        return words.o

    def _follow_streams(self, m: Module, words: Any) -> None:
        """A stream is active from its first word until it is closed, then skipped to its end."""
        active, more = self.active, self._more
        wanted = (self._crosses & (self.slide & more)) | (~active & (more | self.may_open))
        m.d.comb += [
            words.ready.eq(wanted),
            self.waiting.eq(~active & ~more & words.valid),
            self.idle.eq(~active & ~more & ~words.valid),
            self.next_table.eq(words.p.next_table if self._preload else 0),
            self.fed.eq(active & (words.valid | ~more)),
        ]
        m.d.sync += [
            active.eq((self.waiting & self.may_open) | (active & ~self.close)),
            more.eq(more ^ (wanted & (words.valid & (more == words.p.last)))),
        ]

    def _hold_words(self, m: Module, word: Value) -> Value:
        """Two words and the next one. The bits behind the front begin at ``offset`` in them.

        While the window opens, they begin a word later.
        """
        active, held, offset, unopened = self.active, self._held, self._offset, self._unopened
        m.d.comb += [
            self._crosses.eq(kept(m, carries(m, offset, self.amount) | unopened[0])),
            self.opening.eq(unopened == 1),
        ]
        with m.If(self._moves):
            m.d.sync += [
                offset.eq(Mux(active, add(offset, self.amount), self.width)),
                unopened.eq(Mux(active, unopened >> 1, -1)),
            ]
        with m.If((self.slide & self._crosses) | ~active):
            m.d.sync += held.eq(Cat(held[WORD:], Mux(active & ~self._more, 0, word)))
        return Cat(held, Mux(self._more, word, 0))

    def _cut_behind(self, m: Module, ahead: Value) -> Value:
        """The long shifter. It goes to the offset's byte while ``amount`` is still on its way."""
        width, in_byte = self.width, Cat(self._offset[:3], Const(0, 1))
        from_byte = shift(ahead, self._offset, [3])
        distance = add(in_byte, self.amount)
        a_word_on = carries(m, in_byte, self.amount) | self._unopened[0]

        fine = shift(from_byte, distance, range(3))
        near = Mux(distance[3], fine[8:], fine & ~a_word_on.replicate(width))
        furthest = max(7 + width - WORD, width % 8)  # past that word
        far = Mux(a_word_on, shift(from_byte[WORD:], distance, range(furthest.bit_length())), 0)
        behind = Signal(width, reset_less=True)
        with m.If(self._moves):
            m.d.sync += behind.eq(near | far)
        return behind

    def _slide_front(self, m: Module, first_word: Value, behind: Value) -> None:
        """The short shifter."""
        front = Signal(self.width, reset_less=True)
        m.d.comb += [
            self.bits.eq(Cat(front, behind)),
            self.next_bits.eq(shift(self.bits, self.amount, range(len(self.amount))[::-1])),
        ]
        with m.If(self._moves):
            m.d.sync += front.eq(Mux(self.active, self.next_bits, first_word))

    def _find_end(self, m: Module, count: Value) -> None:
        """Count the bits that are left. A word counts a slide late, well before it is due."""
        left, uncounted = self._left, self._uncounted
        low, high = left[: len(self.amount)], left[len(self.amount) :]
        m.d.comb += [
            self.at_end.eq(left == 0),
            self.overruns.eq(left[-1] | ((high == 0) & carries(m, ~low, self.amount))),
        ]
        with m.If(self._moves):
            m.d.sync += [
                left.eq(Mux(self.active, left + uncounted - self.amount, 0)),
                uncounted.eq(Mux((self._crosses & self._more) | ~self.active, count, 0)),
            ]
        with m.If(self.slide):
            m.d.sync += self.overran.eq(self.overruns)

    def _count_position(self, m: Module) -> None:
        words_used = Signal(len(self.position) - len(self._offset), reset_less=True)
        m.d.comb += self.position.eq(Cat(self._offset, words_used) - (WORD + self.width))
        with m.If((self.slide & self._crosses) | ~self.active):
            m.d.sync += words_used.eq(Mux(self.active, words_used + 1, 0))
