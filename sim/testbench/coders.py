"""Vectors for the cores that code with a table."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from icehuff.hdl import Action, Error
from icehuff.hdl.streams import BitOrder

from ..reference import Code, Writer, decode, encode
from ..reference.code_builder import code_lengths
from .script import Script


class Table(NamedTuple):
    slot: int
    code: Code


def encoder(script: Script) -> None:
    tables = _first_tables(script, _load_encoder)
    _encode(script, "Every code, then a mixture.", tables)
    script.say("An empty packet.")
    script.send_bytes(b"")
    script.expect_last(unused=0)

    table = tables[0]
    values = range(2 ** (script.options["symbols"] - 1).bit_length())
    if uncoded := [symbol for symbol in values if symbol not in table.code.words]:
        script.say("A symbol with no code ends the packet, with NO_CODE. The rest is discarded.")
        good = _message(script, table)[:5]
        symbols = [*good, uncoded[-1], *good]
        for symbol in symbols:
            _send_symbols(script, [symbol], table=table.slot)
        script.send_bytes(b"")
        coded = encode(table.code.words, symbols, bit_order=_bit_order(script))
        script.expect(coded.data)
        script.expect_last(coded.error, unused=-coded.bits % 8)

    if not script.table:
        tables[0] = _load_encoder(script, 0, again=True)
    _encode(script, "The next packet needs no reset.", tables)


def decoder(script: Script) -> None:
    tables = _first_tables(script, _load)
    if "s_axis_step" in script.beats:
        _steer(script, "Every code, then a mixture. Each step says what comes next.", tables)
        _steer(script, "The next packet needs no reset.", tables)
        return
    decode_packets(
        script, tables[0], None if script.table else lambda: _load(script, 0, again=True)
    )


def decode_packets(script: Script, table: Table, reload: Callable[[], Table] | None) -> None:
    """An unsteered decoder's packets. ``reload`` sends another table, if the core takes one."""
    _decode(script, "Every code, then a mixture.", table, _message(script, table), is_new=True)
    _decode(script, "An empty packet.", table, [])
    *_, longest = table.code.words
    if len(table.code.words[longest]) > 1:
        symbols = [*_message(script, table)[:5], longest]
        _decode(script, "A packet that ends inside a code is TRUNCATED.", table, symbols, cut=1)
    if reload:
        table = reload()
    _decode(script, "The next packet needs no reset.", table, _message(script, table), is_new=True)


def turned_over(code: Code) -> Code:
    """Codes that the lengths would not give."""
    opposite = str.maketrans("01", "10")
    return Code.explicit({at: word.translate(opposite) for at, word in code.words.items()})


def _first_tables(script: Script, load: Callable[..., Table]) -> list[Table]:
    """The table that is built in, or else one for the first slot and one for the last."""
    if script.table:
        table = script.table
        return [Table(0, Code.explicit(table.codes) if table.explicit else Code(table.lengths))]
    return [load(script, slot) for slot in sorted({0, script.options.get("tables", 1) - 1})]


def _load(script: Script, slot: int, again: bool = False) -> Table:
    """Send a table: first one with codes as long as may be, and ``again`` a short, flat one."""
    rng, options = script.rng, script.options
    entries = min(options["symbols"], 24) if again else options["symbols"]
    others = rng.sample(range(entries - 1), min(entries, 2 ** options["max_length"], 40) - 1)
    counts = [0] * entries
    for rank, symbol in enumerate([entries - 1, *others]):
        counts[symbol] = rng.randint(1, 9) if again else 2**rank
    lengths, order = code_lengths(counts, options["max_length"]), [*range(entries)]
    if named := options.get("named"):
        order = [*others, entries - 1]
        lengths = [lengths[symbol] for symbol in order]
    code = Code(lengths, order)
    if explicit := options.get("explicit"):
        code = turned_over(code)

    script.say(f"A table for slot {slot}: a code length for each symbol.")
    in_turn = not options.get("preload")
    if in_turn and again:
        script.wait()
    for symbol, length in zip(order, lengths, strict=True):
        bits = int(code.words[symbol][::-1], 2) if explicit and length else 0
        user = {"symbol": symbol if named else 0, "table": slot, "code": bits}
        script.send("s_axis_table", length, keep=0, last=symbol == entries - 1, **user)
    if in_turn:
        script.wait()
    return Table(slot, code)


def _load_encoder(script: Script, slot: int, again: bool = False) -> Table:
    table = _load(script, slot, again)
    if script.options["preload"]:
        script.say("next_table puts it into use.")
        script.send("s_axis", 0, next_table=1)
    return table


def _message(script: Script, table: Table) -> list[int]:
    """Every symbol that has a code, then a mixture in which short codes are the likelier."""
    symbols, words = [*table.code.words], table.code.words.values()
    mixture = script.rng.choices(symbols, [len(word) ** -2 for word in words], k=40)
    return script.rng.sample(symbols, len(symbols)) + mixture


def _bit_order(script: Script) -> BitOrder:
    return script.options["bit_order"]


def as_bytes(script: Script, symbols: Sequence[int]) -> bytes:
    size = 1 if script.options["symbols"] <= 256 else 2
    return b"".join(symbol.to_bytes(size, "little") for symbol in symbols)


def _extra(script: Script) -> tuple[int, int]:
    bits = script.rng.randint(0, script.options["max_extra"])
    return script.rng.getrandbits(bits), bits


def _send_symbols(script: Script, symbols: Sequence[int], last: bool = False, **user: int) -> None:
    script.send_bytes(as_bytes(script, symbols), last, **user)


def _encode(script: Script, what: str, tables: Sequence[Table]) -> None:
    script.say(what)
    lanes, writer = script.options["lanes"], Writer(_bit_order(script))
    for table in tables:
        symbols = _message(script, table)
        while symbols:
            count = script.rng.choice([lanes, lanes, script.rng.randint(0, lanes)])
            beat, symbols = symbols[:count], symbols[count:]
            extra, bits = _extra(script)
            last = not symbols and table is tables[-1]
            _send_symbols(script, beat, last, table=table.slot, extra=extra, extra_bits=bits)
            for symbol in beat:
                writer.symbol(table.code, symbol)
            writer.raw(extra, bits)
    script.expect(writer.data)
    script.expect_last(unused=-writer.bits % 8)


def _decode(
    script: Script,
    what: str,
    table: Table,
    symbols: Sequence[int],
    cut: int = 0,
    is_new: bool = False,
) -> None:
    """The code of ``symbols`` less ``cut`` bits, as the first packet if the table ``is_new``."""
    script.say(what)
    data, bits, _ = encode(table.code.words, symbols, bit_order=_bit_order(script))
    bits -= cut
    data = data[: -(-bits // 8)]
    if is_new and script.options.get("preload"):
        script.send("s_axis", 0, next_table=1)
    script.send_bytes(data, unused=-bits % 8)
    found = decode(table.code.words, data, bits, bit_order=_bit_order(script))
    script.expect(as_bytes(script, found.symbols))
    script.expect_last(found.error)


def _steer(script: Script, what: str, tables: Sequence[Table]) -> None:
    """A step takes the raw bits after the symbol ``held``, and yields a beat with both."""
    script.say(what)
    writer = Writer(_bit_order(script))

    def step(held: list[int], action: Action, slot: int = 0) -> None:
        extra, bits = _extra(script)
        writer.raw(extra, bits)
        script.send("s_axis_step", {"extra_bits": bits, "table": slot, "action": action})
        script.expect(as_bytes(script, held), extra=extra)
        if not held:
            script.expect_null(extra=extra)

    held: list[int] = []
    step(held, Action.PAUSE)
    for table in tables:
        symbols, running = _message(script, table), False
        stops = [at for at, symbol in enumerate(symbols) if symbol >= script.options["run_below"]]
        for at, symbol in enumerate(symbols):
            if not running:
                running = at <= max(stops, default=-1) and script.rng.random() < 0.3
                step(held, Action.RUN if running else Action.ONE, table.slot)
            writer.symbol(table.code, symbol)
            running, held = running and at not in stops, [symbol]
            if running:
                script.expect(as_bytes(script, held), extra=0)
    step(held, Action.FINISH)
    script.expect_last(Error.NONE)
    script.send_bytes(writer.data, unused=-writer.bits % 8)
