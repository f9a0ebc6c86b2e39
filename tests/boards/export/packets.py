"""AXI4-Stream packets, as lists of beats whose keys are the port names less their `t`."""


def beats(content, size=1, **at_end):
    """``content`` as a packet of full beats of ``size`` bytes."""
    pieces = [content[start : start + size] for start in range(0, len(content), size)] or [b""]
    packet = [
        {"data": int.from_bytes(piece, "little"), "keep": (1 << len(piece)) - 1} for piece in pieces
    ]
    packet[-1] |= {"last": 1, **at_end}
    return packet


def scattered(rng, content, size=1, unit=1, unused=0):
    """``content`` in beats that keep any of their lanes of ``unit`` bytes, and fill the others with
    garbage. Null beats may end it, and then either its final byte or its end declares ``unused``.
    """
    packet, density = [], 1
    while content:
        density = rng.choice([0, 0.3, 0.6, 1]) if rng.random() < 0.3 else density
        data, keep = bytearray(rng.randbytes(size)), 0
        for at in range(0, size, unit):
            if content and rng.random() < density:
                data[at : at + unit], content = content[:unit], content[unit:]
                keep |= (1 << unit) - 1 << at
        packet.append({"data": int.from_bytes(data, "little"), "keep": keep})
    final = len(packet) - 1
    nulls = rng.choice([0, 1, 3] if packet else [1, 3])
    packet += [{"data": rng.getrandbits(8 * size), "keep": 0} for _ in range(nulls)]
    if unused:
        for at in rng.choice([[final], [-1], [final, -1]]):
            packet[at]["user"] = unused
    packet[-1]["last"] = 1
    return packet


def table(lengths, **fields):
    return [{"data": n, "last": at == len(lengths) - 1, **fields} for at, n in enumerate(lengths)]


def symbols16(symbols):
    return b"".join(symbol.to_bytes(2, "little") for symbol in symbols)


def gathered(output):
    """Each packet among the beats ``output``: its kept bytes, and its last beat."""
    found, content = [], b""
    for beat in output:
        keep = beat.get("keep", 1)
        assert not keep & keep + 1
        content += beat["data"].to_bytes(32, "little")[: keep.bit_count()]
        if beat["last"]:
            found.append((content, beat))
            content = b""
        else:
            assert not beat.get("error")
    return found
