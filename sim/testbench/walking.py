"""Vectors for the walking decoder."""

from collections.abc import Sequence

from icehuff.hdl import Entry, prefix_entries

from ..reference import Code, Reader, Writer, ans
from ..reference.code_builder import code_lengths
from .coders import Table, as_bytes, decode_packets, turned_over
from .script import Script


def walking_decoder(script: Script) -> None:
    if script.table:
        decode_packets(script, Table(0, Code.explicit(script.table.codes)), reload=None)
        return
    decode_packets(script, _load(script, 20), reload=lambda: _load(script, 6))
    if script.options["ans"]:
        _states(script)


def _load(script: Script, longest: int) -> Table:
    """Send a code that is as deep as fits, up to ``longest`` bits."""
    rng, options = script.rng, script.options
    sizes = {key: options[key] for key in ("entries", "lookup_bits")}
    # Each bit past the first lookup can cost two entries for every code.
    room = options["entries"] - 2 ** options["lookup_bits"]
    count = min(options["symbols"], 2 ** options["lookup_bits"], 24)
    longest = min(longest, options["lookup_bits"] + room // (2 * count))
    counts = [0] * options["symbols"]
    for rank, symbol in enumerate(rng.sample(range(len(counts)), count)):
        counts[symbol] = 2**rank
    code = turned_over(Code(code_lengths(counts, longest)))
    script.say("A table: the entries for a code that is not canonical.")
    _send(script, prefix_entries(code.words, **sizes))
    return Table(0, code)


def _send(script: Script, entries: Sequence[Entry]) -> None:
    script.wait()
    for sent, (symbol, base, bits, emit, link) in enumerate(entries, 1):
        last = sent == len(entries)
        script.send("s_axis_table", symbol, last=last, base=base, bits=bits, emit=emit, link=link)
    script.wait()


def _states(script: Script) -> None:
    rng, options = script.rng, script.options
    others = rng.choices([0, 0, 0, 0, 1, options["symbols"] - 1], k=2 ** options["lookup_bits"] - 2)
    spread = [0, 1, *others]
    script.say("The states of tANS, and a message whose bits have been turned round.")
    _send(script, ans.states(spread))
    message = rng.choices(spread, k=80)
    data, bits, _ = ans.encode(spread, message[::-1])
    writer = Writer(options["bit_order"])
    for bit in Reader(data).peek(bits)[::-1]:
        writer.raw(int(bit), 1)
    script.send_bytes(writer.data, unused=-bits % 8)
    script.expect(as_bytes(script, message))
    script.expect_last()
