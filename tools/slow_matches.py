"""Inputs that are made to keep the matcher busy."""

import random
from functools import cache

import numpy as np

from icehuff.hdl.matcher import rules


def _shares(place: int) -> np.ndarray:
    """What each value of one of four bytes adds to their hash."""
    masks = rules.hash_masks(4, rules.CHAIN_BITS)
    return np.array(
        [
            sum(
                ((byte << 24 - 8 * place & mask).bit_count() & 1) << n
                for n, mask in enumerate(masks)
            )
            for byte in range(256)
        ]
    )


@cache
def colliding(size: int) -> bytes:
    """Each next byte joins the longest chain that it can, yet repeats nothing."""
    shares = [_shares(place) for place in range(4)]
    chains = np.zeros(1 << rules.CHAIN_BITS, int)
    rng = np.random.default_rng(0)
    used = np.zeros((256, 256, 256), bool)
    data = [1, 2, 3]
    while len(data) < size:
        hashes = shares[0][data[-3]] ^ shares[1][data[-2]] ^ shares[2][data[-1]] ^ shares[3]
        worth = chains[hashes] + rng.random(256)
        byte = int(np.where(used[data[-2], data[-1]], 0, worth).argmax())
        chains[hashes[byte]] += 1
        used[data[-2], data[-1], byte] = True
        data.append(byte)
    return bytes(data)


def few_symbols(size: int, weights: tuple[int, ...]) -> bytes:
    """Every chain is full, and many of its candidates come close to the best."""
    return bytes(random.Random(0).choices(range(len(weights)), weights, k=size))


def near_misses(size: int, length: int) -> bytes:
    """Runs that one byte breaks, so that each candidate is compared at length and then fails."""
    rng = random.Random(0)
    runs = (bytes(rng.randint(length // 2, length)) + rng.randbytes(1) for _ in range(size))
    return b"".join(runs)[:size]


def periodic(size: int, period: int) -> bytes:
    return (bytes(range(period)) * size)[:size]


def all_of(size: int) -> dict[str, bytes]:
    """Each input, by what it is."""
    return {
        "colliding hashes": colliding(size),
        "noise": random.Random(0).randbytes(size),
        "two symbols at random": few_symbols(size, (1, 1)),
        "two symbols, one rare": few_symbols(size, (9, 1)),
        "four symbols at random": few_symbols(size, (1, 1, 1, 1)),
        **{f"broken runs of up to {n}": near_misses(size, n) for n in (6, 16, 64, 250)},
        **{f"a period of {n}": periodic(size, n) for n in (1, 2, 3, 7)},
    }
