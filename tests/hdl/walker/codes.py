"""Prefix codes that are canonical in no order."""


def random_code(rng, symbols, longest, *, holes=0):
    """A random tree with a leaf for each of `symbols`, and `holes` leaves that no symbol has."""
    words = ["0", "1"]
    while len(words) < len(symbols) + holes:
        short = [word for word in words if len(word) < longest]
        word = max(short, key=len) if rng.random() < 0.4 else rng.choice(short)
        words.remove(word)
        words += rng.sample([word + "0", word + "1"], 2)
    rng.shuffle(words)
    return dict(zip(symbols, words, strict=False))
