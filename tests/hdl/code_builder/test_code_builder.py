import heapq
import random
from fractions import Fraction

import numpy as np
import pytest

from icehuff.boards.toolchain.measure import measure
from icehuff.hdl.code_builder import CodeBuilder
from icehuff.host.tables.code_table import optimal_lengths
from icehuff.sim.driver.simulator import Simulator
from icehuff.sim.reference.code_builder import code_lengths

TOP = 2**16 - 1


@pytest.fixture(scope="module")
def builder():
    return Simulator(CodeBuilder(symbols=257))


def beats(counts):
    return [{"count": count, "last": n == len(counts) - 1} for n, count in enumerate(counts)]


def build(simulator, tables, **options):
    """For each table of counts: its lengths, the cost on show, and the cycles that it took."""
    script = [("i", beats(counts)) for counts in tables]
    run = simulator.run(script, lasts=len(tables), watch=["cost"], **options)
    results = []
    for given, made in zip(run["i"].streams(), run["o"].streams(), strict=True):
        (cost,) = set(run["cost"].payloads[made.offered[0] : made.cycles[-1] + 1].tolist())
        results.append((made["length"].tolist(), cost, made.cycles[-1] - given.cycles[0] + 1))
    return results


def huffman(counts):
    """The cost and depth of a plain Huffman tree."""
    heap = sorted((count, 0) for count in counts if count)
    cost = 0
    while len(heap) > 1:
        (a, depth_a), (b, depth_b) = heapq.heappop(heap), heapq.heappop(heap)
        heapq.heappush(heap, (a + b, max(depth_a, depth_b) + 1))
        cost += a + b
    return cost, heap[0][1]


def check(simulator, tables, **options):
    design = simulator.design
    results = build(simulator, tables, **options)
    for counts, (lengths, cost, _) in zip(tables, results, strict=True):
        counts = [*counts, *[0] * design.symbols][: design.symbols]
        assert len(lengths) == design.symbols
        assert max(lengths) <= design.max_length
        assert sum(Fraction(1, 2**length) for length in lengths if length) == 1
        assert all(length for count, length in zip(counts, lengths, strict=True) if count)
        assert np.count_nonzero(lengths) == max(2, np.count_nonzero(counts))
        assert cost == np.dot(counts, lengths)
        assert cost == np.dot(counts, optimal_lengths(counts, design.max_length))
        if np.count_nonzero(counts) > 1:
            best, depth = huffman(counts)
            assert cost == best or depth > design.max_length
        # Many codes cost the same, but `Gzip`'s bytes depend on which one it gets.
        assert lengths == code_lengths(counts, design.max_length)
    return results


def fibonacci(limit):
    numbers = [1, 1]
    while numbers[-1] + numbers[-2] <= limit:
        numbers.append(numbers[-1] + numbers[-2])
    return numbers


def random_counts(rng, symbols, top):
    """From flat to very steep, and from sparse to full."""
    span, bend, share = rng.random(), rng.choice([0.2, 1, 4, 20]), rng.choice([0.02, 0.3, 1, 1])
    return [
        round(top ** (span * rng.random() ** bend)) * (rng.random() < share) for _ in range(symbols)
    ]


def steep_counts(rng, symbols, top):
    """A chain that needs a deep tree, over a crowd of rare symbols."""
    ratio = rng.uniform(1.3, 2.6)
    chain = [int(top / ratio**n) for n in range(min(symbols, 40)) if top >= ratio**n]
    rare = rng.choice([1, 2, 10])
    crowd = [rng.randint(1, rare) for _ in range(rng.randint(0, symbols - len(chain)))]
    counts = [*chain, *crowd, *[0] * symbols][:symbols]
    rng.shuffle(counts)
    return counts


def test_textbook_counts_cost_274_bits(builder):
    ((_, cost, _),) = check(builder, [[30, 20, 15, 10, 9, 8, 7, 1]])
    assert cost == 274


def test_fewer_than_two_symbols_still_get_a_complete_code(builder):
    tables = [[9 * (n == used) for n in range(257)] for used in (None, 0, 100, 255, 256)]
    coded = [np.flatnonzero(lengths).tolist() for lengths, _, _ in check(builder, tables)]
    assert coded == [[255, 256], [0, 256], [100, 256], [255, 256], [255, 256]]


def test_fibonacci_counts_meet_the_limit_at_the_least_cost(builder):
    numbers = fibonacci(TOP)
    assert huffman(numbers)[1] > 15
    tables = [numbers[:n] for n in range(2, len(numbers) + 1)]
    check(builder, [*tables, numbers[::-1], numbers + [1] * (257 - len(numbers))])


def test_random_and_steep_counts(builder):
    rng = random.Random(1)
    tables = [make(rng, 257, TOP) for make in (random_counts, steep_counts) for _ in range(150)]
    assert sum(huffman(counts)[1] > 15 for counts in tables if any(counts)) > 100
    check(builder, tables, max_cycles=12_000 * len(tables))


def test_every_number_of_symbols(builder):
    rng = random.Random(2)
    tables = [[rng.randint(1, 2 ** rng.randint(0, 15)) for _ in range(n)] for n in range(1, 258)]
    check(builder, tables)


def test_equal_counts_favour_the_lower_symbol_and_their_sum_may_be_large(builder):
    for lengths, _, _ in check(builder, [[1] * 257, [TOP] * 257]):
        assert lengths == [8] * 255 + [9] * 2


def test_the_slowest_counts_take_under_10000_cycles(builder):
    # Every symbol is used, and the lightest reach the deepest level, so every list is traced.
    tables = [[TOP] * heavy + [2**n for n in range(257 - heavy)] for heavy in (243, 247, 250)]
    for counts in [*tables, [TOP] * 257, [*fibonacci(TOP), *[1] * 257][:257]]:
        ((_, _, cycles),) = check(builder, [counts])
        assert cycles < 10_000


def test_few_symbols_take_little_more_than_reading_and_writing_the_alphabet(builder):
    (_, _, two), (_, _, thirty) = check(builder, [[5, 9], [1] * 30])
    assert two < 700
    assert thirty < 1600


def test_stalls_and_tables_that_are_short_or_too_long(builder):
    rng = random.Random(3)
    sizes = [1, 258, 257, 2, 256, 20_000, 40]
    check(builder, [random_counts(rng, size, TOP) for size in sizes], stall=0.5, seed=3)


@pytest.mark.parametrize(
    ("symbols", "max_length", "count_bits"),
    [(2, 1, 1), (3, 2, 2), (8, 3, 5), (9, 8, 6), (19, 7, 9), (12, 11, 32)],
)
def test_other_sizes(symbols, max_length, count_bits):
    design = CodeBuilder(symbols=symbols, max_length=max_length, count_bits=count_bits)
    rng, top = random.Random(symbols), 2**count_bits - 1
    tables = [random_counts(rng, symbols, top) for _ in range(6)]
    tables += [fibonacci(top)[:symbols], [top] * symbols, [0]]
    check(Simulator(design, "amaranth"), tables, stall=0.2)


@pytest.mark.parametrize(
    "options", [{"symbols": 1}, {"symbols": 257, "max_length": 8}, {"count_bits": 0}]
)
def test_bad_parameters_are_refused(options):
    with pytest.raises(ValueError, match="must be a whole number"):
        CodeBuilder(**options)


@pytest.mark.slow
def test_deflates_whole_alphabet_fits_eight_block_rams():
    placed = measure(CodeBuilder(symbols=286, count_bits=14), "up5k", seeds=(1,))
    assert placed.logic_cells <= 900
    assert placed.block_rams <= 8
