"""Assignments put back under the ``If`` and ``Switch`` that they came from.

So a cycle costs only the branches that it takes. Logic goes into the innermost branch that holds
all of its uses.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from .operators import literal

NAME = re.compile(r"\bw\d+_\d+\b")
ALWAYS = literal(1)


class Case(NamedTuple):
    """One of some tests, of which at most one holds. One past the last means that none does."""

    tests: tuple[str, ...]
    number: int

    def deciding(self) -> Sequence[int]:
        """The tests that have a say in whether this case is taken."""
        return range(self.number) if self.number == len(self.tests) else [self.number]


Path = tuple[Case, ...]


def when(test: str) -> Path:
    """The path of what applies only if a formula is not zero."""
    return () if test == ALWAYS else (Case((test,), 0),)


def choose(tests: tuple[str, ...], number: int, exclusive: bool = False) -> Path:
    """The path on which this test is the first to hold. ``exclusive`` tests do not overlap."""
    cases = tests[:-1] if tests[-1] == ALWAYS else tests
    if exclusive and ALWAYS not in cases:
        return (Case(cases, number),)
    return (*(Case((test,), 1) for test in tests[:number]), *when(tests[number]))


class Assignment(NamedTuple):
    """A formula, which applies if every case on the ``path`` is taken."""

    path: Path
    formula: str

    def reads(self) -> list[str]:
        tests = (case.tests[n] for case in self.path for n in case.deciding())
        return NAME.findall(" ".join([*tests, self.formula]))


class _Statement:
    """A line, or some tests with the scopes of their cases; and all that is assigned within it."""

    def __init__(self, what: str | tuple[str, ...]) -> None:
        self.what = what
        self.cases: dict[int, Scope] = {}
        self.targets: set[str] = set()


class Scope:
    def __init__(self, outer: tuple["Scope", ...] = ()) -> None:
        self.nesting = (*outer, self)
        self.statements: list[_Statement] = []

    def lines(self) -> Iterator[str]:
        for statement in self.statements:
            if isinstance(statement.what, str):
                yield statement.what
                continue
            for place, (number, scope) in enumerate(sorted(statement.cases.items())):
                test = f"if ({statement.what[number]}) " if number < len(statement.what) else ""
                yield from [f"{'else ' if place else ''}{test}{{", *scope.lines(), "}"]


class Body:
    """The statements of a block, built backwards: each word is defined after all of its uses."""

    def __init__(self) -> None:
        self._top = Scope()
        self._homes: dict[str, tuple[Scope, ...]] = {}  # the scopes around all uses of a word

    def lines(self) -> Iterator[str]:
        return self._top.lines()

    def append(self, line: str, only_if: str | None = None) -> None:
        """Add a line that runs after all that has been added."""
        scope = self._top
        if only_if:
            self._use(only_if, scope)
            scope.statements.append(guard := _Statement((only_if,)))
            scope = guard.cases[0] = Scope(scope.nesting)
        scope.statements.append(_Statement(line))
        self._use(line, scope)

    def assign(self, target: str, assignments: Iterable[Assignment]) -> None:
        """Add assignments that no other reads the result of. They share their switches."""
        for assignment in assignments:
            self._place(self._top, self._top.statements, target, assignment)

    def define(self, name: str, assignments: Iterable[Assignment]) -> None:
        """Compute a word ahead of its uses so far."""
        if name not in self._homes:
            return
        scope = self._homes[name][-1]
        statements: list[_Statement] = []
        for assignment in assignments:
            self._place(scope, statements, name, assignment)
        scope.statements[:0] = [_Statement(f"u64 {name};"), *statements]

    def _place(
        self, scope: Scope, statements: list[_Statement], target: str, assignment: Assignment
    ) -> None:
        """Put an assignment after every earlier one to its target."""
        for case in assignment.path:
            latest = _latest(statements, target)
            same = (s for s in statements[max(latest, 0) :] if s.what == case.tests)
            if (statement := next(same, None)) is None:
                statements.insert(latest + 1, statement := _Statement(case.tests))
            statement.targets.add(target)
            for number in case.deciding():
                statement.cases.setdefault(number, Scope(scope.nesting))
                self._use(case.tests[number], scope)
            scope = statement.cases.setdefault(case.number, Scope(scope.nesting))
            statements = scope.statements
        line = _Statement(f"{target} = {assignment.formula};")
        line.targets.add(target)
        statements.insert(_latest(statements, target) + 1, line)
        self._use(assignment.formula, scope)

    def _use(self, text: str, scope: Scope) -> None:
        for name in NAME.findall(text):
            pairs = zip(self._homes.get(name, scope.nesting), scope.nesting, strict=False)
            self._homes[name] = tuple(one for one, other in pairs if one is other)


def _latest(statements: list[_Statement], target: str) -> int:
    return max((n for n, s in enumerate(statements) if target in s.targets), default=-1)
