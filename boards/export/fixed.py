"""A coder that loads one table by itself, and the parameters that suit that table."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from icehuff.hdl.logic import select, tabulate
from icehuff.hdl.streams import check_range
from icehuff.hdl.walker.core import PresetDecoder, WalkingDecoder
from icehuff.hdl.walker.entries import forest, prefix_entries
from icehuff.hdl.wide_decoder.table import LONGEST

from .cores import defaults, flag


class Table(NamedTuple):
    """The code lengths of bytes, the name that the user knows them by, and their usual order.

    A core that derives no codes needs each symbol's, in ``words``. None derives ``explicit`` ones.
    """

    name: str
    lengths: Sequence[int]
    bit_order: str = "lsb"
    words: tuple[tuple[int, str], ...] = ()
    explicit: bool = False

    @property
    def codes(self) -> dict[int, str]:
        return dict(self.words)


class _Limits(NamedTuple):
    fewest_symbols: int
    max_lengths: range


_LIMITS = {
    # With fewer symbols an encoder would ignore a byte's top bits, and miss one with no code.
    "encoder": _Limits(129, range(1, 33)),
    "decoder": _Limits(2, range(2, 33)),
    "walking-decoder": _Limits(2, range(1, 33)),
    "wide-decoder": _Limits(2, range(1, LONGEST + 1)),
}
_FOR_THE_PORT = {"tables": 1, "named": False, "preload": False}
_ROW_BITS = 5
_LOOKUP_BITS, _ENTRIES = (defaults("walking-decoder")[key] for key in ("lookup_bits", "entries"))


def sized(core: str, table: Table, given: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters ``given``, and the smallest sizes that hold ``table`` where they have none."""
    if core not in _LIMITS:
        raise ValueError(f"{core} has no --table; the cores that do are {', '.join(_LIMITS)}")
    for key, plain in _FOR_THE_PORT.items():
        if given.get(key, plain) != plain:
            raise ValueError(f"{flag(key)} needs the table port, which --table leaves out")
    if not any(table.lengths):
        raise ValueError("no symbol of the table has a code")
    if table.explicit and core in ("decoder", "wide-decoder"):
        raise ValueError(f"{core} takes only canonical codes; for these, use walking-decoder")

    limits, entries, longest = _LIMITS[core], len(_trimmed(table.lengths)), max(table.lengths)
    if longest > limits.max_lengths[-1]:
        raise ValueError(
            f"the table has a code of {longest} bits, but those of {core} may have at most"
            f" {limits.max_lengths[-1]}; use decoder"
        )
    for key, needed in {"symbols": entries, "max_length": longest}.items():
        if given.get(key, needed) < needed:
            raise ValueError(f"the table needs {flag(key)} {needed} or more, not {given[key]}")
    sizes: dict[str, Any] = {"max_length": max(longest, limits.max_lengths[0])}
    if core == "walking-decoder":
        sizes = _walk_sizes(table, given.get("lookup_bits", min(longest, _LOOKUP_BITS)))
    elif table.explicit:
        sizes["explicit"] = True
    symbols = max(entries, limits.fewest_symbols)
    return {"symbols": symbols, **sizes, "bit_order": table.bit_order, **given}


def _walk_sizes(table: Table, lookup_bits: int) -> dict[str, Any]:
    """The fewest entries that hold the code, from the core's default up."""
    check_range("lookup_bits", lookup_bits, 1, 12)
    least = len(
        forest(
            [table.codes], lookup_bits=lookup_bits, stride=min(lookup_bits, 2), full_roots=True
        ).entries
    )
    return {"lookup_bits": lookup_bits, "entries": max(_ENTRIES, 2 ** (least - 1).bit_length())}


def with_table(core: wiring.Component, table: Table) -> wiring.Component:
    """``core`` with ``table`` built in."""
    if isinstance(core, WalkingDecoder):
        entries = prefix_entries(table.codes, entries=core.entries, lookup_bits=core.lookup_bits)
        return PresetDecoder(core, entries)
    return FixedTable(core, table.lengths, table.codes)


def _trimmed(lengths: Sequence[int]) -> bytes:
    return bytes(lengths).rstrip(b"\0")


class FixedTable(wiring.Component):
    """``core`` less its port ``table``, which is given ``lengths`` after every reset.

    The lengths are a truth table, so they take no block RAM and need no starting contents. The
    first is on offer from the first cycle, and a core takes no data while a table is offered or
    loading. So only a steered decoder's steps have to be held back.
    """

    def __init__(
        self, core: wiring.Component, lengths: Sequence[int], codes: Mapping[int, str] | None = None
    ) -> None:
        self._core, self._entries = core, list(_trimmed(lengths))
        if codes and getattr(core, "explicit", False):  # each code lies above its length
            for symbol, code in codes.items():
                self._entries[symbol] |= int(code[::-1], 2) << len(core.table.p.length)
        members = core.signature.members
        super().__init__({name: members[name] for name in members if name != "table"})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = core = self._core
        for name, member in self.signature.members.items():
            outside, inside = getattr(self, name), getattr(core, name)
            if member.is_signature:
                wiring.connect(m, wiring.flipped(outside), inside)
            else:
                m.d.comb += inside.eq(outside) if member.flow == In else outside.eq(inside)

        loaded = self._load(m, core.table)
        if "step" in self.signature.members:
            with m.If(~loaded):
                m.d.comb += [core.step.valid.eq(0), self.step.ready.eq(0)]
        return m

    def _load(self, m: Module, table: Any) -> Signal:
        """Offer an entry every other cycle. Returns whether all have been taken.

        In the cycle between, the low bits of ``sent`` look up the next length in each row. Its high
        bits then pick the row. In one step, the lookup would be the core's slowest path.
        """
        first, rest = self._entries[0], self._entries[1:]
        entry = Cat(table.p[name] for name in ("length", "code") if name in table.p.shape().members)
        sent = Signal(8)
        rows = []
        for start in range(0, 2 ** len(sent), 2**_ROW_BITS):
            lengths = rest[start : start + 2**_ROW_BITS] or [0]
            rows.append(row := Signal(len(entry), name="row", init=lengths[0]))
            m.d.sync += row.eq(tabulate(sent[:_ROW_BITS], lengths))

        length, last = Signal(len(entry), init=first), Signal(init=not rest)
        resting, loaded = Signal(), Signal()
        taken = table.valid & table.ready
        m.d.comb += [entry.eq(length), table.p.last.eq(last), table.valid.eq(~resting)]
        m.d.sync += resting.eq(taken | loaded)
        with m.If(taken):
            m.d.sync += [
                sent.eq(sent + 1),
                length.eq(select(sent[_ROW_BITS:], rows)),
                last.eq(sent == max(len(rest) - 1, 0)),
                loaded.eq(last),
            ]
        return loaded
