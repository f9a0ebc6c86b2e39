"""Random code tables and data for the cores' tests."""


def complete_lengths(rng, symbols, used, max_length):
    """A complete code for `used` of the symbols, anywhere from balanced to as deep as allowed."""
    deep = rng.random()
    leaves = [1, 1]
    while len(leaves) < used:
        splittable = [length for length in leaves if length < max_length]
        length = max(splittable) if rng.random() < deep * deep else rng.choice(splittable)
        leaves.remove(length)
        leaves += [length + 1, length + 1]
    lengths = leaves + [0] * (symbols - used)
    rng.shuffle(lengths)
    return lengths


def random_lengths(rng, symbols, max_length):
    """A valid table of any shape: complete, or with codes dropped or lengthened."""
    used = rng.randint(2, min(symbols, 2**max_length))
    lengths = complete_lengths(rng, symbols, used, max_length)
    if rng.random() < 0.4:
        for symbol in rng.sample(coded(lengths), rng.randint(1, used - 1)):
            lengths[symbol] = rng.choice([0, rng.randint(lengths[symbol], max_length)])
    return lengths


def coded(lengths):
    """The symbols that have a code."""
    return [symbol for symbol, length in enumerate(lengths) if length]


def random_symbols(rng, lengths, count):
    """Symbols drawn evenly, which favours long codes, or as often as their lengths imply."""
    symbols = coded(lengths)
    weights = [2.0 ** -lengths[symbol] for symbol in symbols] if rng.random() < 0.5 else None
    return rng.choices(symbols, weights, k=count)
