"""The code tables of H.264's clause 9.2, for 4:2:0. Plain Python.

Each is written as a base-36 digit a code: first the lengths, and then the values.
"""

from collections.abc import Iterable
from itertools import count
from typing import TypeVar

Key = TypeVar("Key")

ESCAPE = 15  # the largest level_prefix outside the High profiles
ESCAPE_BITS = 12
MOST_SUFFIX_LENGTH = 6
CHROMA_DC_TOKENS = 4  # its place in COEFF_TOKEN

# (TotalCoeff, TrailingOnes), in the order of the standard's table.
_TOKENS = [(total, ones) for total in range(17) for ones in range(min(total, 3) + 1)]


def _code(keys: Iterable[Key], lengths: str, values: str) -> dict[Key, str]:
    pairs = zip(lengths.replace(" ", ""), values.replace(" ", ""), strict=True)
    words = [f"{int(value, 36):0{int(length, 36)}b}" for length, value in pairs]
    return dict(zip(keys, words, strict=False))


def _codes(lengths: str, values: str) -> dict[int, dict[int, str]]:
    """A code for each group of digits. Codes are numbered from 1, and their symbols from 0."""
    groups = zip(lengths.split(), values.split(), strict=True)
    return {number: _code(count(), *group) for number, group in enumerate(groups, 1)}


# For nC from 0, from 2, from 4 and from 8, and for chroma DC.
COEFF_TOKEN = [
    _code(
        _TOKENS,
        "1 62 863 9875 a986 ba97 dba8 ddb9 ddda eedb eeed ffee fffe gfff gggf gggg gggg",
        "1 51 741 7653 7653 7654 f654 be54 8ad4 fe94 badc fe9c bad8 f19c bed8 7a9c 4658",
    ),
    _code(
        _TOKENS,
        "2 62 653 7664 8664 8775 9886 b996 bbb7 cbb9 cccb cccb dddc dddd dedd eeed eeee",
        "3 b2 773 7a95 7654 4656 7658 f654 bed4 fa94 bedc 8a98 fedc ba9c 7b68 98a1 7654",
    ),
    _code(
        _TOKENS,
        "4 64 654 6554 7554 7554 7664 7664 8775 8876 9887 9988 9998 a999 aaaa aaaa aaaa",
        "f fe bfd 8cec fabb b89a 9ed9 8a98 fedd beac fadc be9c 8ad8 d79c 9cba 5876 1432",
    ),
    {(total, ones): f"{4 * total - 4 + ones if total else 3:06b}" for total, ones in _TOKENS},
    _code(_TOKENS, "2 61 663 6776 6887", "1 71 461 3325 2320"),
]

# By TotalCoeff.
TOTAL_ZEROS = _codes(
    "1334455667788999 333334444556666 43334433455656 5344333434555 444333334545 65333333436 "
    "6533323436 645322336 66422325 5532224 443313 44213 3312 221 11",
    "1323232323232321 765435432323210 57654343232110 3754654332210 543765432110 11765432110 "
    "1154332110 111332210 10132111 1013211 011213 01111 0111 011 01",
)
CHROMA_DC_TOTAL_ZEROS = _codes("1233 122 11", "1110 110 10")

# By zerosLeft. The last of the standard's tables serves from 7 up.
_RUNS = _codes(
    "11 122 2222 22233 223333 2333333 3333333456789ab",
    "10 110 3210 32110 323210 3013254 765432111111111",
)
RUN_BEFORE = {
    zeros: {run: _RUNS[min(zeros, 7)][run] for run in range(zeros + 1)} for zeros in range(1, 15)
}

# level_prefix, and the prefix of an Exp-Golomb code of up to 31 bits.
PREFIX = {zeros: "0" * zeros + "1" for zeros in range(ESCAPE + 1)}


def token_table(nc: int) -> int:
    """The place in ``COEFF_TOKEN`` for any block but chroma DC."""
    return (nc >= 2) + (nc >= 4) + (nc >= 8)


def growth_threshold(suffix_length: int, lowered: bool) -> int:
    """The least levelCode after which the next suffix is longer.

    A block's first level is ``lowered`` by one after fewer than three trailing ones.
    """
    return (3 << max(suffix_length, 1)) - 2 * lowered
