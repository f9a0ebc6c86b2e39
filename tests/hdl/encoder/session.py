"""The encoders under test, and scripts for them that know what must come out."""

import functools

from icehuff.hdl.encoder import Encoder
from icehuff.hdl.errors import Error
from icehuff.sim import reference
from icehuff.sim.driver.beats import table_beats
from icehuff.sim.driver.simulator import Simulator
from tests.hdl.cases import coded, complete_lengths, random_lengths

CORES = {
    "1-lane": {},
    "2-lane": {"lanes": 2},
    "4-lane": {"lanes": 4},
    "8-lane": {"symbols": 256, "lanes": 8},
    "jpeg": {
        "symbols": 256,
        "max_length": 16,
        "tables": 4,
        "bit_order": "msb",
        "max_extra": 16,
        "named": True,
    },
    "long": {"max_length": 30, "max_extra": 8},
    "everything": {
        "max_length": 30,
        "tables": 3,
        "bit_order": "msb",
        "max_extra": 13,
        "lanes": 4,
        "named": True,
    },
    "joined-preload": {
        "max_length": 30,
        "tables": 3,
        "max_extra": 16,
        "join_extra": True,
        "preload": True,
    },
    "4-lane-preload": {"lanes": 4, "preload": True},
}


@functools.cache
def simulator(name):
    return Simulator(Encoder(**CORES[name]))


class Session:
    """A script for an encoder, beside what the reference makes of it.

    With `preload`, the beat after a table asks for it. The tables are offered in their turn, or
    with `early` all from the start, so that each loads as soon as the core will take it.
    """

    def __init__(self, sim, early=False):
        self.sim, self.core = sim, sim.design
        self.early, self.tables, self.table_waits = early, [], False
        self.script, self.expected, self.codes = [], [], {}
        self.writer, self.error = reference.Writer(self.core.bit_order), Error.NONE

    def load(self, lengths, table=0, order=None, bad=False):
        if self.table_waits:
            self.beat()
        beats = table_beats(self.core.table, lengths, table, order)
        if self.early:
            self.tables += beats.tolist()
        else:
            self.script.append(("table", beats))
        self.table_waits = self.core.preload
        self.codes[table] = None if bad else reference.Code(lengths, order)

    def beat(self, symbols=(), table=0, extra=0, extra_bits=0, last=False, unused=0):
        lanes = [*symbols, *[unused] * (self.core.lanes - len(symbols))]
        fields = {"table": table, "extra": extra, "extra_bits": extra_bits, "last": last}
        if self.table_waits:
            fields["next_table"], self.table_waits = 1, False
        if not self.script or self.script[-1][0] != "i":
            self.script.append(("i", []))
        self.script[-1][1].append({"symbol": lanes, "count": len(symbols), **fields})
        try:
            if self.error == Error.NONE:
                for symbol in symbols:
                    if self.codes.get(table) is None:
                        raise reference.CodingError(Error.BAD_TABLE)
                    self.writer.symbol(self.codes[table], symbol)
                self.writer.raw(extra, extra_bits)
        except reference.CodingError as failure:
            self.error = failure.error
        if last:
            self.expected.append((self.writer.data, self.writer.bits, self.error))
            self.writer, self.error = reference.Writer(self.core.bit_order), Error.NONE

    def stream(self, symbols, table=0):
        starts = range(0, max(len(symbols), 1), self.core.lanes)
        for start in starts:
            self.beat(symbols[start : start + self.core.lanes], table, last=start == starts[-1])

    @property
    def errors(self):
        return [error for _, _, error in self.expected]

    def check(self, **options):
        alongside = {"table": self.tables} if self.early else None
        run = self.sim.run(self.script, lasts=len(self.expected), alongside=alongside, **options)
        streams = run["o"].streams()
        assert [(out.data(), out.bits, out.error) for out in streams] == self.expected
        width = 16 * self.core.lanes
        for out in streams:
            assert set(out["count"][:-1]) <= {width} and not out["error"][:-1].any()
            assert int(out["data"][-1]) >> (int(out["count"][-1]) + 7) // 8 * 8 == 0
        return run


def random_session(session, rng, streams, beats):
    """Tables at any time, beats of any fullness, extra bits, and now and then a fault."""
    core = session.core

    def load(table):
        if core.max_length > 16 and rng.random() < 0.7:
            used = rng.randint(2, core.symbols)
            lengths = complete_lengths(rng, core.symbols, used, core.max_length)
        else:
            lengths = random_lengths(rng, core.symbols, min(core.max_length, 16))
        order = rng.sample(range(core.symbols), core.symbols) if core.named else None
        if rng.random() < 0.5:
            size = coded(lengths)[-1] + 1
            lengths, order = lengths[:size], order and order[:size]
        session.load(lengths, table, order)

    for table in range(core.tables):
        load(table)
    anything = range(2 ** len(core.i.p.symbol[0]))
    for _ in range(streams):
        size, faults = rng.choice([1, 2, 3, rng.randint(1, beats)]), rng.choice([0, 0, 0.02, 0.3])
        for index in range(size):
            while rng.random() < 0.02:
                load(rng.randrange(core.tables))
            table = rng.randrange(core.tables)
            known = list(session.codes[table].words)
            count = rng.choice([core.lanes, rng.randint(0, core.lanes)])
            session.beat(
                [rng.choice(anything if rng.random() < faults else known) for _ in range(count)],
                table,
                extra=rng.getrandbits(core.max_extra),
                extra_bits=rng.choice([0, rng.randint(0, core.max_extra)]),
                last=index == size - 1,
                unused=rng.choice(anything),
            )
