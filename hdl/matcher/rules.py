"""The numbers that decide which matches are found. The gateware and its reference both use them."""

from typing import NamedTuple

MIN_MATCH, MAX_MATCH = 3, 258

# Bytes are indexed this far ahead of the search at most, and push out the oldest as they come.
LOOKAHEAD = 512
WINDOW = 32768
MAX_DISTANCE = WINDOW - LOOKAHEAD

# Chains link the positions whose first four bytes hash alike. There are as many heads as links.
CHAIN_BITS, COMPACT_CHAIN_BITS = 14, 13
# Three bytes pay for a match only nearby, so they get a small table and no chain.
NEAR_BITS, NEAR_DISTANCE = 9, 256

# A hash is the bytes, first one highest, modulo a primitive polynomial of its width.
POLYNOMIALS = {14: 0x402B, 13: 0x201B, 9: 0x211}

# After this many searches that found nothing, a match of under `CHANCE_LENGTH` is put down to
# chance. So noise gives only literals, and a compressor that holds only tokens can still store it.
CHANCE_AFTER, CHANCE_LENGTH = 256, 7


class Effort(NamedTuple):
    """How hard to look."""

    candidates: int  # the most that are tried for one position
    lazy_below: int = 0  # a shorter match gives way to a longer one that starts a byte later

    @property
    def tries_near(self) -> bool:
        return self.lazy_below > 0

    @property
    def most_cycles(self) -> int:
        """A bound on the cycles that a byte takes, on average over a stream with no stalls.

        A search costs most when every candidate passes the probe and then fails: 9 cycles each,
        and one more for two equal bytes. A long comparison means a long match, which pays for it,
        except that each held match gives up a search for a single byte.
        """
        return 4 + 7 * self.tries_near + self.candidates * (9 + self.lazy_below // 10)


DEFAULT_EFFORT = 6
# Each `lazy_below` is three more than a power of two, which makes its test a mask.
EFFORTS = {
    1: Effort(1),
    2: Effort(2),
    3: Effort(4),
    4: Effort(4, 19),
    5: Effort(16, 19),
    6: Effort(32, 35),
    7: Effort(48, 35),
    8: Effort(64, 67),
    9: Effort(128, 131),
}


def hash_masks(size: int, bits: int) -> list[int]:
    """For each bit of the hash of ``size`` bytes, the bits of theirs that it is the parity of."""
    masks, remainder = [0] * bits, 1
    for place in range(8 * size):
        for bit in range(bits):
            masks[bit] |= (remainder >> bit & 1) << place
        remainder = min(remainder << 1, remainder << 1 ^ POLYNOMIALS[bits])
    return masks
