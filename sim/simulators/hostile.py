"""Memories that return garbage wherever real block RAM promises nothing."""

from typing import Any

from amaranth import Cat, Module, Mux, Shape, Signal, Value
from amaranth.hdl import Fragment
from amaranth.lib import memory


class HostileMemories:
    """A platform whose RAMs spoil unwritten words, and a read of a word while it is written.

    Each word is stored XORed with a hash of its address and of ``seed``. A written word reads back
    as it was, an unwritten one as the hash. So both engines see the same garbage, and a new seed
    needs no new compilation. ROMs are left alone, and so are a RAM's given initial contents.
    """

    def __init__(self) -> None:
        self.seed = Signal(32, name="garbage_seed", reset_less=True)

    def _garbage(self, address: Value, width: int) -> Value:
        mixed = ((address + 1) * self.seed)[16:32]
        return mixed.replicate(-(-width // 16))[:width]

    def get_memory(self, ram: memory.Memory) -> Any:
        width = Shape.cast(ram.shape).width
        if not ram.write_ports or width == 0:
            return ram.elaborate(None)
        blank = all(word is None or word == 0 for word in ram.init)

        def scramble(address: Value) -> Any:
            return self._garbage(address, width) if blank else 0

        m = Module()
        words = memory.Memory(shape=ram.shape, depth=ram.depth, init=[] if blank else ram.init)
        writers = {}
        for port in ram.write_ports:
            writer = words.write_port(domain=port.domain, granularity=port.signature.granularity)
            writers[port] = writer
            m.d.comb += [
                writer.addr.eq(port.addr),
                writer.en.eq(port.en),
                Value.cast(writer.data).eq(Value.cast(port.data) ^ scramble(port.addr)),
            ]

        for port in ram.read_ports:
            forwarded = [writers[other] for other in port.transparent_for]
            reader = words.read_port(domain=port.domain, transparent_for=forwarded)
            noise = Signal(width, reset_less=True)
            m.d.comb += [
                reader.addr.eq(port.addr),
                Value.cast(port.data).eq(Value.cast(reader.data) ^ noise),
            ]
            if port.domain == "comb":
                m.d.comb += noise.eq(scramble(port.addr))
                continue
            collides = Cat(
                other.en.any() & (other.addr == port.addr)
                for other in ram.write_ports
                if other not in port.transparent_for
            ).any()
            spoiled = Mux(collides, self._garbage(~port.addr, width) | 1, 0)
            m.d.comb += reader.en.eq(port.en)
            with m.If(port.en):
                m.d[port.domain] += noise.eq(scramble(port.addr) ^ spoiled)

        m.submodules.words = Fragment.get(words, None)
        return m
