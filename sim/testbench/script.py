"""What a testbench sends to an export and expects back, as calls of the bench's tasks."""

import random
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from amaranth import Shape

from icehuff.boards.export.module import Export
from icehuff.hdl.errors import Error


def _literal(width: int, value: int) -> str:
    return f"{width}'h{value:0{-(-width // 4)}x}"


def _packed(layout: Any, fields: Mapping[str, int]) -> int:
    """``fields`` in their places. One that the options have left out must be 0."""
    return sum(value << layout[name].offset for name, value in fields.items() if value)


class Script:
    """The vectors for one export. Further keywords of a method are fields of ``tuser``.

    Each input port sends its own beats in order, whatever the others do, up to the next `wait`.

    Attributes
    ----------
    options, table : the export's.
    rng : seeded, so that an export always gets the same bench.
    beats : the layout of a beat, by port.
    sent, expected : the beats for each input, and the bytes, null beats and ends that must come.
    """

    def __init__(self, export: Export) -> None:
        self.options, self.table = export.options, export.table
        self.rng = random.Random(1)
        members = export.wrapped.signature.members
        self.beats = {
            name: getattr(export.wrapped, name).p.shape()
            for name in members
            if members[name].is_signature
        }
        self.sent = {port: 0 for port in self.beats if port != "m_axis"}
        self.expected = 0
        # The plain outputs that tell how a packet went.
        self.verdicts = {
            name: Shape.cast(members[name].shape).width
            for name in ("error_cause", "cost")
            if name in members
        }
        self._paragraphs: list[tuple[str, list[str], list[str]]] = []

    def say(self, what: str) -> None:
        """Begin a paragraph of the vectors with a comment."""
        self._paragraphs.append((what, [], []))

    def wait(self) -> None:
        """Offer nothing further, on any port, until all so far has been accepted."""
        self._paragraphs[-1][1].append("wait_for_inputs;")

    def send(
        self,
        port: str,
        data: int | Mapping[str, int],
        keep: int = 0,
        last: bool = False,
        **user: int,
    ) -> None:
        """One beat. ``data`` is a number, or the fields of ``tdata``."""
        layout = self.beats[port]
        values = {
            "data": data if isinstance(data, int) else _packed(layout["data"].shape, data),
            "keep": keep,
            "user": _packed(layout["user"].shape, user),
            "last": last,
        }
        arguments = [_literal(part.width, values[name]) for name, part in layout if part.width]
        self._paragraphs[-1][1].append(f"send_{port}({','.join(arguments)});")
        self.sent[port] += 1

    def send_bytes(self, content: bytes, last: bool = True, **at_end: int) -> None:
        """``content`` on ``s_axis``, in full beats but for the last."""
        size = self.beats["s_axis"]["keep"].width
        for start in range(0, max(len(content), 1), size):
            piece, ends = content[start : start + size], start + size >= len(content)
            data, keep = int.from_bytes(piece, "little"), 2 ** len(piece) - 1
            self.send("s_axis", data, keep, last and ends, **(at_end if ends else {}))

    def expect(self, content: Iterable[int], **user: int) -> None:
        """These bytes on ``m_axis``, in any beats. Only the given fields of ``tuser`` count."""
        for byte in content:
            self._expect("expect_byte", [_literal(8, byte)], user)

    def expect_null(self, **user: int) -> None:
        """A beat with no byte and no ``tlast``. Those that are not expected are passed over."""
        self._expect("expect_null", [], user)

    def expect_last(self, error: Error = Error.NONE, cost: int = 0, **user: int) -> None:
        """The packet's end, on the beat of its final byte or on a later one."""
        values = {"error_cause": error.value, "cost": cost}
        verdicts = [f"{width}'d{values[name]}" for name, width in self.verdicts.items()]
        self._expect("expect_last", verdicts, user)

    def lines(self) -> list[str]:
        """The calls, as Verilog."""
        lines = []
        for what, *groups in self._paragraphs:
            lines += ["", f"// {what}"]
            for calls in groups:
                lines += textwrap.wrap(" ".join(calls), 94, break_long_words=False)
        return lines[1:]

    def _expect(self, task: str, arguments: Sequence[str], user: Mapping[str, int]) -> None:
        calls = self._paragraphs[-1][2]
        calls.append(f"{task}({','.join(arguments)});" if arguments else f"{task};")
        self.expected += 1
        tuser = self.beats["m_axis"]["user"]
        masks = {name: 2**field.width - 1 for name, field in tuser.shape if name in user}
        if masks:
            value, mask = (_literal(tuser.width, _packed(tuser.shape, f)) for f in (user, masks))
            calls[-1] += f" with_tuser({value},{mask});"
