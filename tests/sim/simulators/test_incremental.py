"""The incremental model against the plain ones: the same outputs in the same cycles."""

import operator
import random

import pytest
from amaranth import (
    Array,
    Cat,
    ClockDomain,
    Const,
    DomainRenamer,
    EnableInserter,
    Module,
    Mux,
    Print,
    ResetInserter,
    Signal,
)
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from icehuff.sim.simulators.compiled import CompiledModel, compile_incremental, compile_model
from icehuff.sim.simulators.engine import Channel
from icehuff.sim.simulators.harness import Harness
from icehuff.sim.simulators.incremental import blocks, source
from icehuff.sim.simulators.incremental.operators import Unsupported
from icehuff.sim.simulators.interpreted import InterpretedModel
from icehuff.sim.simulators.verilate import find_tools

pytestmark = pytest.mark.skipif(not find_tools(), reason="no Verilator or compiler")

INPUTS = {"a": 1, "b": 5, "c": 64, "d": 150}
WIDTHS = (1, 1, 2, 3, 8, 17, 32, 63, 64, 65, 140)
ARITHMETIC = "add", "sub", "mul", "lt", "le", "gt", "ge"
BITWISE = "and_", "or_", "xor", "eq", "ne"


class Tangle(wiring.Component):
    """Seeded modules with every kind of operator, statement and RAM port, that read each other."""

    def __init__(self, seed, clocks):
        self.rng, self.clocks = random.Random(seed), clocks
        super().__init__({**{name: In(width) for name, width in INPUTS.items()}, "o": Out(8192)})

    def elaborate(self, platform):
        rng, m = self.rng, Module()
        m.domains.slow = slow = ClockDomain(local=True, reset_less=True)
        divider = Signal(2)
        m.d.sync += divider.eq(divider + 1 + self.a)
        m.d.comb += slow.clk.eq(divider[1])
        registers = [
            Signal(width, init=rng.getrandbits(width), reset_less=rng.random() < 0.3)
            for width in rng.choices(WIDTHS, k=16)
        ]
        self.known = [*(getattr(self, name) for name in INPUTS), *registers]
        parts = [Module() for _ in range(8)]
        for _ in range(40):
            wire = Signal(rng.choice(WIDTHS), init=rng.getrandbits(1))
            self.assign(rng.choice(parts), "comb", [wire], rng.randrange(3))
            self.known.append(wire)
        for part in parts[:3]:
            self.add_ram(part)
        for number, part in enumerate(parts):
            for _ in range(2):
                self.assign(part, "sync", registers[number::8], 2)
            wrap = rng.choice((ResetInserter, EnableInserter))
            part = wrap(self.value(2).all())(part)
            m.submodules += DomainRenamer("slow")(part) if number % self.clocks else part

        ripple = Signal(4)
        m.d.comb += ripple.eq(Cat(self.a, ripple[:3]) ^ self.b[:4])
        m.d.comb += self.o.eq(Cat(ripple, *registers, *self.known[-9:], *self.known[::2]))
        return m

    def value(self, most=200):
        whole = self.rng.choice(self.known)
        start = self.rng.choice((0, self.rng.randrange(len(whole))))
        return whole[start : start + most]

    def number(self, most=200):
        return self.value(most).as_signed() if self.rng.random() < 0.3 else self.value(most)

    def expression(self):
        rng, value, number = self.rng, self.value, self.number
        makers = [
            lambda: getattr(operator, rng.choice(ARITHMETIC))(number(63), number(63)),
            lambda: getattr(operator, rng.choice(ARITHMETIC))(number(3), number(3)),
            lambda: getattr(operator, rng.choice(BITWISE))(number(), number()),
            lambda: rng.choice((operator.floordiv, operator.mod))(value(100), value(3)),
            lambda: rng.choice((operator.lshift, operator.rshift))(number(), value(8)),
            lambda: rng.choice((operator.neg, operator.invert))(number(100)),
            lambda: getattr(value(), rng.choice(("any", "all", "xor", "bool")))(),
            lambda: value().word_select(value(3), rng.choice(WIDTHS)),
            lambda: value().bit_select(value(8), rng.choice(WIDTHS)),
            lambda: Mux(value(2), number(), number()),
            lambda: Array([value(), value(), Const(5), value()])[value(2)],
            lambda: Cat(value(5), Const(5, 3), value(1).replicate(9), value()[::-1]),
        ]
        return rng.choice(makers)()

    def assign(self, m, domain, targets, depth):
        rng = self.rng
        if depth == 0 or rng.random() < 0.4:
            target = rng.choice(targets)
            start = rng.choice((0, 0, rng.randrange(len(target))))
            m.d[domain] += target[start : start + rng.choice((3, 200, 200))].eq(self.expression())
        if depth and rng.random() < 0.5:
            for branch in (m.If, m.Elif):
                with branch(self.value(1)):
                    self.assign(m, domain, targets, depth - 1)
            with m.Else():
                self.assign(m, domain, targets, depth - 1)
        elif depth:
            with m.Switch(Cat(self.value(1), self.value(1))):
                for _ in range(2):
                    with m.Case(*rng.sample(("00", "01", "10", "11", "1-"), rng.randint(1, 2))):
                        self.assign(m, domain, targets, depth - 1)
                with m.Default():
                    self.assign(m, domain, targets, rng.randrange(depth))

    def add_ram(self, m):
        rng = self.rng
        width = rng.choice((8, 72))
        init = [rng.getrandbits(width) for _ in range(rng.choice((0, 3)))]
        ram = memory.Memory(shape=width, depth=rng.choice((3, 4)), init=init)
        m.submodules += ram
        write = ram.write_port(granularity=width // 2)
        m.d.comb += Cat(write.addr, write.en).eq(Cat(self.value(2), self.value(2)))
        m.d.comb += write.data.eq(self.value())
        for options in ({}, {"transparent_for": [write]}, {"domain": "comb"}):
            read = ram.read_port(**options)
            m.d.comb += read.addr.eq(self.value(2))
            if "domain" not in options:
                m.d.comb += read.en.eq(self.value(1))
            self.known.append(read.data)


def outputs(model, seed):
    """The output in every cycle. Inputs change one at a time and rest, so that blocks sleep."""
    rng = random.Random(seed)
    engine = model.start([Channel("o")], seed, None)
    while engine.cycle < 150:
        name = rng.choice(list(INPUTS))
        engine.set(name, rng.choice((0, -1, *[rng.getrandbits(200)] * 4)) % (1 << INPUTS[name]))
        engine.run(engine.cycle + rng.choice((1, 1, 4)), linger=1000, patience=1000)
    payloads = engine.take(0).payloads
    engine.close()
    return payloads


def agree(seed, clocks, monkeypatch):
    monkeypatch.setattr(blocks, "SMALLEST_UNIT", 200 * (seed % 3))
    monkeypatch.setattr(blocks, "LARGEST_UNIT", 0)
    harness = Harness(Tangle(seed, clocks))
    folder = compile_incremental(find_tools(), harness)
    assert (folder / "source.cpp").exists(), "it was not translated"
    # In Amaranth's simulator, a divided clock races the logic that it samples.
    if clocks == 1:
        plain = InterpretedModel(harness)
    else:
        plain = CompiledModel(compile_model(find_tools(), harness))
    return outputs(CompiledModel(folder), seed) == outputs(plain, seed)


@pytest.mark.parametrize(
    ("seed", "clocks"),
    [
        (0, 1),
        pytest.param(1, 2, marks=pytest.mark.slow),
        *(pytest.param(n, 1 + (n % 5 == 0), marks=pytest.mark.exhaustive) for n in range(2, 40)),
    ],
)
def test_random_designs_agree_with_the_plain_simulators(seed, clocks, monkeypatch):
    assert agree(seed, clocks, monkeypatch)


@pytest.mark.slow
def test_the_comparison_notices_a_block_that_is_not_woken(monkeypatch):
    wake = source._wake
    monkeypatch.setattr(source, "_wake", lambda when, blocks: wake(when, sorted(blocks)[1:]))
    assert not agree(0, 1, monkeypatch)


class Swap(wiring.Component):
    """While `a` is high, two RAMs exchange their words in every cycle."""

    a: In(1)
    o: Out(8)

    def elaborate(self, platform):
        m = Module()
        rams = [memory.Memory(shape=8, depth=1, init=[word]) for word in (5, 7)]
        m.submodules += rams
        for ram, other in (rams, rams[::-1]):
            write = ram.write_port()
            m.d.comb += [write.en.eq(self.a), write.data.eq(other.read_port(domain="comb").data)]
        m.d.comb += self.o.eq(rams[0].read_port(domain="comb").data)
        return m


def test_every_ram_is_read_before_any_is_written():
    model = CompiledModel(compile_incremental(find_tools(), Harness(Swap())))
    engine = model.start([Channel("o")], 0, None)
    engine.set("a", 1)
    engine.run(4, linger=10, patience=10)
    assert list(engine.take(0).payloads) == [5, 7, 5, 7]
    engine.close()


class Odd(wiring.Component):
    x: In(200)
    o: Out(200)

    def __init__(self, statement):
        self.statement = statement
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        m.d.sync += self.statement(self)
        return m


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        (lambda odd: odd.o.eq(odd.x + 1), "arithmetic on"),
        (lambda odd: odd.o.eq(odd.x[:8].as_signed() // 3), "s//"),
        (lambda odd: Print(odd.x), "a print"),
    ],
)
def test_what_cannot_be_translated_is_refused(statement, cause):
    with pytest.raises(Unsupported, match=cause):
        source.translate(Harness(Odd(statement)))


@pytest.mark.slow
def test_verilator_takes_a_design_that_is_refused():
    folder = compile_incremental(find_tools(), Harness(Odd(lambda odd: odd.o.eq(odd.x + 1))))
    engine = CompiledModel(folder).start([Channel("o")], 0, None)
    engine.set("x", (1 << 199) - 1)
    engine.run(3, linger=10, patience=10)
    assert int.from_bytes(engine.take(0).payloads[-28:], "little") == 1 << 199
    engine.close()
