"""The match finder: index, search, choose."""

from typing import Any

from amaranth import Module, Mux, ResetInserter, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..streams import byte_layout, check_range, token_layout
from .chooser import Chooser
from .indexer import Indexer
from .rules import DEFAULT_EFFORT, EFFORTS
from .searcher import Searcher
from .store import Store


class Matcher(wiring.Component):
    """Turns bytes into literals and matches of 3 to 258 bytes, up to 32,256 bytes back.

    The tokens depend only on the stream, its flushes and the parameters. On text a byte takes from
    about 2 cycles at effort 1 to 9 at effort 9. A token comes out once 259 bytes from its start are
    in, or a flush, or the stream's end.

    Parameters
    ----------
    effort : 1 to 9. None gives a port of that name, which may change only between streams.
    compact : use two single-port RAMs and not three, with half as many heads and links.
    flush : input beats can ask for the tokens of all bytes so far. The window survives that.

    Members
    -------
    i : the bytes. Any beat may be empty.
    o : the tokens, as ``token_layout``. An empty beat follows them for each ``flush`` or ``last``.
    """

    def __init__(
        self, *, effort: int | None = DEFAULT_EFFORT, compact: bool = False, flush: bool = False
    ) -> None:
        if effort is not None:
            check_range("effort", effort, min(EFFORTS), max(EFFORTS))
        self._effort = effort
        self.compact = compact
        self.flush = flush
        super().__init__(
            {
                **({"effort": In(4)} if effort is None else {}),
                "i": In(stream.Signature(byte_layout(flush=flush))),
                "o": Out(stream.Signature(token_layout(flush=flush))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        indexer, chooser = Indexer(compact=self.compact), Chooser()
        restart = Signal()
        m.d.sync += restart.eq(chooser.o.p.last)
        m.submodules.indexer = ResetInserter(restart)(indexer)
        m.submodules.store = store = Store(compact=self.compact)
        m.submodules.searcher = searcher = Searcher(compact=self.compact)
        m.submodules.chooser = ResetInserter(restart)(chooser)

        wiring.connect(m, indexer.store, store.writer)
        wiring.connect(m, searcher.store, store.reader)
        wiring.connect(m, chooser.search, searcher.search)
        m.d.comb += [
            indexer.links_free.eq(searcher.links_free),
            indexer.window_free.eq(searcher.window_free),
            searcher.window_taken.eq(indexer.wants_window),
            indexer.room.eq(chooser.room),
            indexer.resume.eq(chooser.resume),
            chooser.indexed.eq(indexer.store.position),
            chooser.drained.eq(indexer.drained),
            chooser.ended.eq(indexer.ended),
            chooser.pair.eq(store.reader.pair),
            chooser.effort.eq(self.effort if self._effort is None else self._effort),
        ]
        self._take(m, indexer.i)
        self._give(m, chooser)
        return m

    def _take(self, m: Module, inner: Any) -> None:
        """A register for one beat. It fills in the cycle after it empties, which is soon enough."""
        beat = Signal(self.i.p.shape(), reset_less=True)
        m.d.comb += self.i.ready.eq(~inner.valid)
        m.d.comb += [inner.p[name].eq(beat[name]) for name, _ in beat.shape()]
        m.d.sync += inner.valid.eq(Mux(inner.valid, ~inner.ready, self.i.valid))
        with m.If(~inner.valid):
            m.d.sync += beat.eq(self.i.p)

    def _give(self, m: Module, chooser: Chooser) -> None:
        """The same for the tokens. Fields that a beat has no use for are zero."""
        o, token = self.o, chooser.o.p
        m.d.comb += chooser.free.eq(~o.valid)
        m.d.sync += o.valid.eq(Mux(o.valid, ~o.ready, chooser.o.valid))
        with m.If(~o.valid):
            m.d.sync += [o.p[name].eq(token[name]) for name, _ in o.p.shape()]
            with m.If(~token.is_match):
                m.d.sync += o.p.back.eq(0)
            with m.If(~token.keep):
                m.d.sync += o.p.data.eq(0)
