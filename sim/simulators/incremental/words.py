"""Amaranth's netlist as words of up to 64 bits, each assigned C++ formulas in other words.

Only what can reach an output gets a word. A signal is cut wherever an assignment to it starts or
ends, so each field of a structure is a word of its own, and plain wiring is no word at all.
"""

from bisect import bisect_right
from collections.abc import Container
from dataclasses import dataclass
from functools import cache
from itertools import chain, pairwise
from typing import Any, NamedTuple

from amaranth.hdl import _nir as nir

from .operators import WORD, Nets, Unsupported, chunks, formula, literal, matches, ones
from .statements import ALWAYS, NAME, Assignment, Path, choose, when

_EFFECTS = nir.Instance, nir.SyncPrint, nir.AsyncPrint, nir.SyncProperty, nir.AsyncProperty


@dataclass
class Word:
    """The last of its ``assignments`` that applies gives its value, or a register's next one."""

    cell: int
    module: int
    width: int
    assignments: list[Assignment]
    init: int = 0
    divided: bool = False

    def reads(self) -> list[str]:
        return [name for assignment in self.assignments for name in assignment.reads()]


class Write(NamedTuple):
    """The formulas of a write port. The mask has a one for each bit that is written."""

    address: str
    data: str
    mask: str


@dataclass
class Ram:
    """Up to 64 columns of a memory."""

    module: int
    width: int
    init: list[int]
    writes: list[Write]
    divided: bool

    def reads(self) -> list[str]:
        return NAME.findall(" ".join(chain(*self.writes)))


class Words:
    """The ``inputs``, ``logic``, ``registers`` and ``rams`` by name, and each output's formulas.

    An input is the name of its pin, and which of the pin's words it is. The cells ``in_bits`` get a
    word for each bit. ``divider`` is the formula of the register, if any, that clocks all that is
    ``divided``; the rest runs on the pin ``clk``.
    """

    def __init__(self, netlist: Any, in_bits: Container[int]) -> None:
        if any(isinstance(cell, _EFFECTS) for cell in netlist.cells):
            raise Unsupported("an instance, a print or an assertion")
        self.modules = netlist.modules
        self.inputs: dict[str, tuple[str, int]] = {}
        self.logic: dict[str, Word] = {}
        self.registers: dict[str, Word] = {}
        self.rams: dict[str, Ram] = {}
        self.divider: str | None = None
        self._cells = netlist.cells
        self._pins = netlist.top.ports_i
        self._in_bits = in_bits
        self._named: set[str] = set()
        self._undefined: list[tuple[str, int, int, int]] = []
        self._cuts = cache(self._find_cuts)
        self._source = cache(self._find_source)
        self._path = cache(self._find_path)
        self._test = cache(self._find_test)

        self.outputs = {
            pin: [self.gather(part) for part in chunks(nets)]
            for pin, nets in netlist.top.ports_o.items()
        }
        while self._undefined:
            self._define(*self._undefined.pop())

    def gather(self, nets: Nets) -> str:
        """The formula that puts up to 64 nets side by side."""
        nets = [self._source(net) for net in nets]
        terms = []
        at = 0
        while at < len(nets):
            count = 1
            if nets[at].is_cell:
                term, count = self._run(nets[at:])
                terms.append(f"({term} << {at})" if at else term)
            at += count
        constant = sum(1 << bit for bit, net in enumerate(nets) if net == 1)
        if constant or not terms:
            terms.append(literal(constant))
        return terms[0] if len(terms) == 1 else f"({' | '.join(terms)})"

    def _run(self, nets: Nets) -> tuple[str, int]:
        """The formula for as many of the first nets as adjoin in one word or repeat one bit."""
        first = nets[0]
        start, stop = self._field(first)
        step = int(len(nets) > 1 and nets[1] != first)
        most = min(len(nets), stop - first.bit) if step else len(nets)
        count = next((n for n in range(most) if nets[n] != first + step * n), most)
        taken = count if step else 1

        term = self._name(first.cell, start, stop)
        if first.bit > start:
            term = f"({term} >> {first.bit - start})"
        if first.bit + taken < stop:
            term = f"({term} & {ones(taken)})"
        return (term if taken == count else f"(-{term} & {ones(count)})"), count

    def _name(self, index: int, start: int, stop: int) -> str:
        name = f"w{index}_{start}"
        if name not in self._named:
            self._named.add(name)
            self._undefined.append((name, index, start, stop))
        return name

    def _field(self, net: Any) -> tuple[int, int]:
        """Where the word that holds a net starts and stops, among its cell's outputs."""
        cuts = self._cuts(net.cell)
        after = bisect_right(cuts, net.bit)
        return cuts[after - 1], cuts[after]

    def _find_cuts(self, index: int) -> list[int]:
        cell = self._cells[index]
        cuts = {0, len(cell.output_nets(index))}
        if index in self._in_bits and not isinstance(cell, nir.AsyncReadPort):
            cuts.update(range(max(cuts)))
        elif isinstance(cell, nir.Top):
            cuts = {bit for at, width in self._pins.values() for bit in (at, at + width)}
        elif isinstance(cell, nir.AssignmentList):
            cuts.update(bit for a in cell.assignments for bit in (a.start, a.start + len(a.value)))
        elif isinstance(cell, nir.FlipFlop) and (driver := self._list_behind(cell)):
            return self._cuts(driver)
        edges = sorted(cuts)
        return [bit for edge in pairwise(edges) for bit in range(*edge, WORD)] + edges[-1:]

    def _list_behind(self, flip_flop: Any) -> int | None:
        """The index of the list of assignments that gives all of a register's next value."""
        data = flip_flop.data
        index = data[0].cell if data[0].is_cell else 0
        cell = self._cells[index]
        if not isinstance(cell, nir.AssignmentList):
            return None
        return index if list(data) == sorted(cell.output_nets(index)) else None

    def _find_source(self, net: Any) -> Any:
        """The net that this one is merely a wire from."""
        match self._cells[net.cell] if net.is_cell else None:
            case nir.AssignmentList() as cell:
                (_, value), *overrides = _values(cell, net.bit, net.bit + 1)
                return net if overrides else self._source(value[0])
            case nir.Operator(operator="b" | "r|" | "r&" | "r^", inputs=((only,),)):
                return self._source(only)
        return net

    def _find_path(self, condition: Any) -> Path:
        """The cases that are all taken when a condition holds, outermost first."""
        if condition == 1:
            return ()
        cell = self._cells[condition.cell]
        tests = tuple(self._test(net) for net in cell.inputs)
        keys = [key for net in cell.inputs if net.is_cell for key in self._cells[net.cell].patterns]
        exclusive = len(set(keys)) == len(keys) > 2 and "-" not in "".join(keys)
        return self._path(cell.en) + choose(tests, condition.bit, exclusive)

    def _find_test(self, net: Any) -> str:
        if net.is_const:
            return literal(net)
        cell = self._cells[net.cell]
        either = (matches(cell.value, pattern, self.gather) for pattern in cell.patterns)
        return " | ".join(either) or literal(0)

    def _define(self, name: str, index: int, start: int, stop: int) -> None:
        cell = self._cells[index]
        module, width = cell.module_idx, stop - start
        match cell:
            case nir.Top():
                at, pin = max((at, pin) for pin, (at, _) in self._pins.items() if at <= start)
                if pin == "clk":
                    raise Unsupported("logic that reads the clock")
                self.inputs[name] = pin, (start - at) // WORD
            case nir.Memory():
                self.rams[name] = self._ram(index, start, stop)
            case nir.FlipFlop() | nir.SyncReadPort():
                init = (getattr(cell, "init", 0) >> start) % (1 << width)
                assignments, divided = self._assignments(cell, start, stop), self._is_divided(cell)
                self.registers[name] = Word(index, module, width, assignments, init, divided)
            case _:
                self.logic[name] = Word(index, module, width, self._assignments(cell, start, stop))

    def _ram(self, index: int, start: int, stop: int) -> Ram:
        cell, width = self._cells[index], stop - start
        ports = [c for c in self._cells if isinstance(c, nir.SyncWritePort) and c.memory == index]
        clocks = set(map(self._is_divided, ports))
        if len(clocks) > 1:
            raise Unsupported("a RAM that two clocks write")
        writes = [self._write(port, start, stop) for port in ports]
        init = [(word >> start) % (1 << width) for word in cell.init]
        return Ram(cell.module_idx, width, init, writes, any(clocks))

    def _assignments(self, cell: Any, start: int, stop: int) -> list[Assignment]:
        match cell:
            case nir.AssignmentList():
                values = _values(cell, start, stop)
                return [Assignment(self._path(net), self.gather(nets)) for net, nets in values]
            case nir.Operator(operator="m", inputs=(test, *choices)):
                tests = self.gather(test), ALWAYS
                return [
                    Assignment(choose(tests, number), self.gather(nets[start:stop]))
                    for number, nets in enumerate(choices)
                ]
            case nir.Operator(operator="&", inputs=((first,), (second,))) if self._is_logic(second):
                # As in `valid & ...`, the first operand often spares the work of the second.
                both = Assignment(when(self.gather([first])), self.gather([second]))
                return [Assignment((), literal(0)), both]
            case nir.FlipFlop():
                if driver := self._list_behind(cell):
                    return self._assignments(self._cells[driver], start, stop)
                return [Assignment((), self.gather(cell.data[start:stop]))]
            case nir.SyncReadPort():
                return [Assignment(when(self.gather([cell.en])), self._read(cell, start, stop))]
            case nir.AsyncReadPort():
                return [Assignment((), self._read(cell, start, stop))]
        return [Assignment((), formula(cell, start, stop, self.gather))]

    def _is_logic(self, net: Any) -> bool:
        net = self._source(net)
        cell = self._cells[net.cell] if net.is_cell else None
        return isinstance(cell, nir.Operator) and cell.operator != "~"

    def _read(self, port: Any, start: int, stop: int) -> str:
        address = self.gather(port.addr)
        word = f"u64({self._name(port.memory, start, stop)}[{address}])"
        for index in getattr(port, "transparent_for", ()):
            at, data, mask = self._write(self._cells[index], start, stop)
            word = f"merge({word}, {data}, {at} == {address} ? {mask} : 0)"
        return word

    def _write(self, port: Any, start: int, stop: int) -> Write:
        data, mask = (self.gather(nets[start:stop]) for nets in (port.data, port.en))
        return Write(self.gather(port.addr), data, mask)

    def _is_divided(self, cell: Any) -> bool:
        clock, pin = self._source(cell.clk), self._pins["clk"][0]
        if cell.clk_edge != "pos" or getattr(cell, "arst", 0) != 0:
            raise Unsupported("a falling edge or an asynchronous reset")
        if clock == pin:
            return False
        driver = self._cells[clock.cell] if clock.is_cell else None
        if not isinstance(driver, nir.FlipFlop) or self._source(driver.clk) != pin:
            raise Unsupported("a clock that is neither the simulator's nor a register on it")
        if self.divider not in (None, self.gather([clock])):
            raise Unsupported("a third clock")
        self.divider = self.gather([clock])
        return True


def _values(cell: Any, start: int, stop: int) -> list[tuple[Any, Nets]]:
    """A field's (condition, value) pairs in order, from the last one that always applies."""
    values = [(1, cell.default[start:stop])]
    for assignment in cell.assignments:
        if assignment.start <= start < assignment.start + len(assignment.value):
            if assignment.cond == 1:
                values.clear()
            value = assignment.value[start - assignment.start : stop - assignment.start]
            values.append((assignment.cond, value))
    return values
