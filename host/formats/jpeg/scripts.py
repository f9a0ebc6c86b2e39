"""The choice of scans that promises the smallest file."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache

from .scan_writer import ScanWriter
from .structure import COEFFICIENTS, SEQUENTIAL, Band, Picture, Scan
from .tables import Plan, with_tables
from .writer import header_bytes

# The search covers the script of `jpegtran -progressive`.
_DC_SHIFTS = (0, 1)
_AC_SHIFTS = (0, 1, 2)
_SPLITS = (2, 5, 8)  # the last coefficient of a first band

_LAST = COEFFICIENTS - 1


def choose(picture: Picture, writer: ScanWriter, progressive: bool) -> Sequence[Scan]:
    """The scans with their tables, and still without their data."""
    chooser = _Chooser(picture, writer)
    plans = chooser.progressive_plans() if progressive else chooser.sequential_plans()
    return chooser.cheapest(plans).scans


class _Chooser:
    def __init__(self, picture: Picture, writer: ScanWriter) -> None:
        self._picture, self._writer = picture, writer
        self._own = [Scan(s.components, s.band, s.restart_interval) for s in picture.scans]
        self._everything = tuple(range(len(picture.frame.components)))
        numbers = [component.quantizer for component in picture.frame.components]
        quantizers = {(number, picture.quantizers[index]) for index, number in enumerate(numbers)}
        # If a table's number has two meanings, each component must be over before the next begins.
        self._may_mix = len(quantizers) == len(set(numbers))
        self._may_join = self._may_mix and picture.frame.interleaves(self._everything)
        self._single = cache(lambda *fields: with_tables(writer, [Scan(*fields)]))

    def cheapest(self, plans: Iterable[Plan]) -> Plan:
        return min(plans, key=lambda plan: plan.bits + 8 * header_bytes(self._picture, plan.scans))

    def sequential_plans(self) -> Iterator[Plan]:
        """The picture's own scans; and one scan of everything, where the format allows it."""
        if self._picture.frame.progressive:
            yield with_tables(self._writer, [Scan(group) for group in self._groups()])
            return
        yield with_tables(self._writer, self._own)
        intervals = {scan.restart_interval for scan in self._own}
        if len(self._own) > 1 and self._may_join and len(intervals) == 1:
            yield self._single(self._everything, SEQUENTIAL, *intervals)

    def progressive_plans(self) -> Iterator[Plan]:
        """The picture's own scans; and others, unless those leave bits out or have restarts."""
        if self._picture.frame.progressive:
            yield _joined(self._single(s.components, s.band, s.restart_interval) for s in self._own)
            if self._picture.unfinished or any(scan.restart_interval for scan in self._own):
                return
        dc = (self.cheapest(self._dc_plans(group)) for group in self._groups())
        ac = (self.cheapest(self._ac_plans((index,))) for index in self._everything)
        bits, scans = _joined([*dc, *ac])
        yield Plan(bits, tuple(sorted(scans, key=self._turn)))

    def _groups(self) -> list[tuple[int, ...]]:
        """The components of each scan that has DC."""
        return [self._everything] if self._may_join else [(index,) for index in self._everything]

    def _dc_plans(self, components: tuple[int, ...]) -> Iterator[Plan]:
        for shift in _DC_SHIFTS:
            yield self._progression(components, [(0, 0)], shift)

    def _ac_plans(self, components: tuple[int, ...]) -> Iterator[Plan]:
        for shift in _AC_SHIFTS:
            yield self._progression(components, [(1, _LAST)], shift)
            for split in _SPLITS:
                yield self._progression(components, [(1, split), (split + 1, _LAST)], shift)

    def _progression(
        self, components: tuple[int, ...], spans: list[tuple[int, int]], shift: int
    ) -> Plan:
        """A first scan for each span of coefficients, and then a scan of all for each low bit."""
        bands = [Band(*span, shift) for span in spans]
        bands += [Band(spans[0][0], spans[-1][1], low, True) for low in reversed(range(shift))]
        return _joined(self._single(components, band, 0) for band in bands)

    def _turn(self, scan: Scan) -> tuple[int, ...]:
        """What shows most goes first: low frequencies, and then high bits."""
        first, _, shift, refines = scan.band
        return 0 if self._may_mix else scan.components[0], refines, -shift * refines, first


def _joined(plans: Iterable[Plan]) -> Plan:
    bits, scans = zip(*plans, strict=True)
    return Plan(sum(bits), sum(scans, ()))
