"""The C++ for Amaranth's operators. Every formula is a ``u64`` with no bits above its width."""

from collections.abc import Callable, Sequence
from typing import Any

from amaranth.hdl import _nir as nir

WORD = 64

Nets = Sequence[Any]
Gather = Callable[[Nets], str]


class Unsupported(Exception):
    """The design has something that only Verilator can simulate."""


def literal(value: int) -> str:
    return f"{value:#x}ull"


def ones(width: int) -> str:
    return literal((1 << width) - 1)


def chunks(bits: Any) -> list[Any]:
    return [bits[at : at + WORD] for at in range(0, len(bits) or 1, WORD)]


def formula(cell: Any, start: int, stop: int, gather: Gather) -> str:
    """Bits ``start`` to ``stop`` of the result of a cell that has no state."""
    mask = ones(stop - start)
    match cell:
        case nir.Part(value_signed=False):
            offset = f"{_amount(cell.offset, gather)} * {cell.stride} + {start}"
            return f"{_window(cell.value, False, offset, gather)} & {mask}"
        case nir.Operator(operator="<<" | "u>>" | "s>>" as op, inputs=(value, amount)):
            offset = f"{start} {'-' if op == '<<' else '+'} {_amount(amount, gather)}"
            return f"{_window(value, op == 's>>', offset, gather)} & {mask}"
        case nir.Operator(operator="~", inputs=(a,)):
            return f"{gather(a[start:stop])} ^ {mask}"
        case nir.Operator(operator="&" | "|" | "^" as op, inputs=(a, b)):
            return f"{gather(a[start:stop])} {op} {gather(b[start:stop])}"
        case nir.Operator(operator="-", inputs=(a,)):
            return f"-{_number(a[:stop], gather)} >> {start} & {mask}"
        case nir.Operator(operator="+" | "-" | "*" as op, inputs=(a, b)):
            a, b = (_number(nets[:stop], gather) for nets in (a, b))
            return f"({a} {op} {b}) >> {start} & {mask}"
        case nir.Operator(operator="u//" | "u%" as op, inputs=(a, b)):
            a, b = _number(a, gather), _number(b, gather)
            return f"{b} ? {a} {op[1]} {b} >> {start} & {mask} : 0"
        case nir.Operator(operator="b" | "r|", inputs=(a,)):
            return f"!{matches(a, '0' * len(a), gather)}"
        case nir.Operator(operator="r&", inputs=(a,)):
            return matches(a, "1" * len(a), gather)
        case nir.Operator(operator="r^", inputs=(a,)):
            return f"__builtin_parityll({' ^ '.join(map(gather, chunks(a)))})"
        case nir.Operator(operator="==" | "!=" as op, inputs=(a, b)):
            pairs = zip(chunks(a), chunks(b), strict=True)
            return f"({' | '.join(f'({gather(x)} ^ {gather(y)})' for x, y in pairs)}) {op} 0"
        case nir.Operator(operator=op, inputs=(a, b)) if op[1:] in ("<", "<=", ">", ">="):
            # With their sign bits flipped, signed numbers are in the order of unsigned ones.
            flip = f" ^ u128(1) << {len(a) - 1}" if op[0] == "s" else ""
            return f"({_number(a, gather)}{flip}) {op[1:]} ({_number(b, gather)}{flip})"
    raise Unsupported(getattr(cell, "operator", type(cell).__name__))


def matches(nets: Nets, pattern: str, gather: Gather) -> str:
    """Whether the nets are as in a pattern of 0, 1 and -, which has the last net first."""
    digits = pattern[::-1]
    cared = [net for net, digit in zip(nets, digits, strict=True) if digit != "-"]
    if not cared:
        return literal(1)
    if digits.replace("-", "") == "1":
        return gather(cared)
    pairs = zip(chunks(cared), chunks(digits.replace("-", "")), strict=True)
    tests = (f"({gather(part)} == {literal(int(wanted[::-1], 2))})" for part, wanted in pairs)
    return f"({' & '.join(tests)})"


def _number(nets: Nets, gather: Gather) -> str:
    if len(nets) > 2 * WORD:
        raise Unsupported(f"arithmetic on {len(nets)} bits")
    low, *high = map(gather, chunks(nets))
    return f"(u128({high[0]}) << {WORD} | {low})" if high else low


def _amount(nets: Nets, gather: Gather) -> str:
    if len(nets) > 32:
        raise Unsupported(f"a shift by {len(nets)} bits")
    return f"int64_t({gather(nets)})"


def _window(nets: Nets, signed: bool, offset: str, gather: Gather) -> str:
    """The 64 bits of a value from ``offset`` on, which may be below or beyond it."""
    nets = list(nets)
    while len(nets) > 1 and nets[-1] == 0 and not signed:
        nets.pop()
    sign = nets[-1:] if signed else []
    words = map(gather, chunks(nets + sign * (-len(nets) % WORD)))
    return f"window({{{', '.join(words)}}}, {gather(sign * WORD)}, {offset})"
