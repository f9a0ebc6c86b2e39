"""The search for tables and regions, against trying every one."""

import random
from functools import cache

import numpy as np
import pytest

from icehuff.hdl.mp3.tables import QUADS
from icehuff.host.formats.mp3.choice import choose, cost
from icehuff.host.formats.mp3.side_info import DISPUTED_EDGES, PAIRS, Granule
from tests.host.formats.mp3.files import PAIR_TABLES, coded, largest

DISPUTED_EDGE = DISPUTED_EDGES[24000]


def fading(rng):
    """A spectrum whose level wanders downwards, and which may stop anywhere."""
    level, values = rng.choice([2, 9, 40, 3000]), []
    for _ in range(rng.choice([0, 1, 2 * PAIRS - 2, 2 * PAIRS, *rng.sample(range(2 * PAIRS), 4)])):
        level = min(max(level * rng.uniform(0.85, 1.13), 0.7), 8206)
        values.append(round(rng.uniform(-level, level)))
    return values + [0] * (2 * PAIRS - len(values))


def least_bits(values, granule, rate):
    pairs = list(zip(values[::2], values[1::2], strict=True))
    each = [
        [coded(pair, [(1, t)]).length if max(map(abs, pair)) <= most else 1e6 for pair in pairs]
        for t, most in zip(PAIR_TABLES, map(largest, PAIR_TABLES), strict=True)
    ]
    table = np.array(each)
    span = cache(lambda start, end: table[:, start:end].sum(1).min())
    layouts = [granule.with_regions([0] * 3, a, a + b) for a in range(1, 17) for b in range(1, 9)]
    starts = {layout.starts(rate) for layout in layouts}
    used, totals = max((n + 1 for n, pair in enumerate(pairs) if any(pair)), default=0), []
    for big in range(min(used + 2, PAIRS) + 1):
        quads = max(used - big + 1, 0) // 2
        if big + 2 * quads <= PAIRS and all(abs(value) <= 1 for value in values[2 * big :]):
            tail = min(coded(values[2 * big :], [(quads, QUADS + n)]).length for n in (0, 1))
            for a, b in ((min(a, big), min(b, big)) for a, b in starts):
                totals.append(span(0, a) + span(a, b) + span(b, big) + tail)
    return min(totals)


@pytest.mark.parametrize("count", [2, pytest.param(20, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("rate", "block_type"), [(44100, 0), (8000, 0), (22050, 1), (48000, 2)])
def test_no_other_choice_is_cheaper(rate, block_type, count):
    rng = random.Random(rate + count)
    granule = Granule(0, 0, 0, 0, block_type > 0, block_type << 20, 0, 0)
    spectra = [fading(rng) for _ in range(count)]
    arrays = np.int16(spectra).reshape(-1, PAIRS, 2)
    choices = choose(arrays, granule.edges(rate))
    for values, array, choice in zip(spectra, arrays, choices, strict=True):
        chosen = granule.with_regions(choice.tables, choice.second, choice.third)
        chosen = chosen._replace(big_values=choice.big_values, quad_table=choice.quad_table)
        plan = chosen.plan(rate, choice.pairs)
        assert not any(values[2 * choice.pairs :])
        assert choice.bits == coded(values, plan).length == cost(array, plan)
        assert choice.bits == least_bits(values, granule, rate)


def test_a_shunned_edge_starts_no_region():
    values = np.full((1, PAIRS, 2), 2, np.int16)
    values[0, :DISPUTED_EDGE] = 14
    edges = Granule(*[0] * 8).edges(24000)
    assert edges[choose(values, edges)[0].third] == DISPUTED_EDGE
    assert edges[choose(values, edges, DISPUTED_EDGE)[0].third] != DISPUTED_EDGE
