"""Payloads as packed integers, to and from the fields of a stream's layout.

A run of beats is a numpy array: of ``uint64``, or of Python integers where a payload is wider.
"""

import enum
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from amaranth import Shape
from amaranth.lib import data

from icehuff.hdl.errors import Error
from icehuff.hdl.matcher.rules import MIN_MATCH

from ..reference import Match

Beats = Sequence[int | Mapping[str, Any]] | np.ndarray | bytes


def _dtype(shape: Any) -> Any:
    return np.uint64 if Shape.cast(shape).width <= 64 else object


def _check_width(name: str, values: np.ndarray, width: int) -> None:
    if values.size and (int(values.min()) < 0 or int(values.max()) >> width):
        raise ValueError(f"a value of {name} does not fit its {width} bits")


def _integers(values: Any) -> np.ndarray:
    if isinstance(values, np.ndarray):
        return values
    if isinstance(values, bytes | bytearray):
        return np.frombuffer(values, np.uint8)
    exact = np.array(values)
    # Numpy makes floats of a list that holds both small integers and ones over 63 bits.
    return exact if exact.dtype.kind in "biu" else np.array(values, object)


def _pack_one(shape: Any, beat: Any, name: str = "the payload") -> int:
    if isinstance(beat, Mapping | list | tuple):
        layout = data.Layout.cast(shape)
        fields = beat.items() if isinstance(beat, Mapping) else enumerate(beat)
        return sum(
            _pack_one(layout[key].shape, value, str(key)) << layout[key].offset
            for key, value in fields
        )
    number = int(beat.value if isinstance(beat, enum.Enum) else beat)
    if number < 0 or number >> Shape.cast(shape).width:
        raise ValueError(f"{number} does not fit {name}")
    return number


def packed(port: Any, beats: Beats) -> np.ndarray:
    """``beats``, given as integers or as mappings of fields, as an array."""
    shape = port.payload.shape()
    if not isinstance(beats, np.ndarray | bytes | bytearray):
        beats = [beat if type(beat) is int else _pack_one(shape, beat) for beat in beats]
    values = _integers(beats)
    _check_width("the payload", values, Shape.cast(shape).width)
    return values.astype(_dtype(shape))


def pack(port: Any, **fields: Any) -> np.ndarray:
    """Beats for ``port`` from a number or a sequence for each field; a row a beat for an array."""
    layout = port.payload.shape()
    dtype = _dtype(layout)
    beats = np.zeros(1, dtype)
    for name, given in fields.items():
        field, values = layout[name], _integers(given)
        lanes = np.atleast_2d(values.T) if values.ndim == 2 else [np.atleast_1d(values)]
        is_array = isinstance(field.shape, data.ArrayLayout)
        width = Shape.cast(field.shape.elem_shape).width if is_array else field.width
        _check_width(name, values, width)
        for lane, column in enumerate(lanes):
            if column.dtype == bool:
                column = column.astype(np.uint8)
            beats = beats | column.astype(dtype) << (field.offset + lane * width)
    return beats


def _final(count: int) -> np.ndarray:
    return np.arange(count) == count - 1


def table_beats(
    port: Any, lengths: Sequence[int], table: int = 0, order: Sequence[int] | None = None
) -> np.ndarray:
    """A table of code lengths. For a ``named`` core, ``order`` gives each entry's symbol."""
    fields: dict[str, Any] = {"length": lengths, "table": table, "last": _final(len(lengths))}
    if port.payload.shape()["symbol"].width:
        fields["symbol"] = np.arange(len(lengths)) if order is None else order
    return pack(port, **fields)


def code_beats(port: Any, code: Mapping[int, str], table: int = 0) -> np.ndarray:
    """A table for an ``explicit`` encoder, from each symbol's bits as a string of 0 and 1."""
    named = port.payload.shape()["symbol"].width
    order = (sorted(code) or [0]) if named else range(max(code, default=0) + 1)
    words = [code.get(symbol, "") for symbol in order]
    lengths = table_beats(port, [len(word) for word in words], table, order)
    return lengths | pack(port, code=[int(word[::-1] or "0", 2) for word in words])


def entry_beats(port: Any, entries: Sequence[Any]) -> np.ndarray:
    """A table from named tuples of its fields, such as a ``WalkingDecoder``'s entries."""
    columns = dict(zip(entries[0]._fields, zip(*entries, strict=True), strict=True))
    return pack(port, **columns, last=_final(len(entries)))


def _rows(values: np.ndarray, size: int, total: int, unit: int) -> tuple[np.ndarray, np.ndarray]:
    """``values`` in rows of ``size``, and how much of ``total`` each holds: ``unit`` at most."""
    count = max(-(-total // unit), 1)
    rows = np.zeros(count * size, values.dtype)
    rows[: len(values)] = values[: len(rows)]
    return rows.reshape(count, size), np.minimum(total - unit * np.arange(count), unit)


def symbol_beats(port: Any, symbols: Any, *, last: bool = True, **fields: Any) -> np.ndarray:
    """A stream of symbols that fills every lane. ``fields`` are as for ``pack``."""
    lanes = port.payload.shape()["symbol"].shape.length
    rows, counts = _rows(_integers(symbols), lanes, len(symbols), lanes)
    return pack(port, symbol=rows, count=counts, last=_final(len(rows)) & last, **fields)


def bit_beats(port: Any, coded: bytes, bits: int | None = None) -> np.ndarray:
    """A stream of the first ``bits`` bits of ``coded``, or all of them."""
    layout = port.payload.shape()
    width = layout["data"].width
    total = 8 * len(coded) if bits is None else bits
    rows, counts = _rows(_integers(coded), width // 8, total, width)
    words = sum(column.astype(_dtype(layout)) << 8 * index for index, column in enumerate(rows.T))
    return pack(port, data=words, count=counts, last=_final(len(rows)))


def byte_beats(port: Any, content: bytes) -> np.ndarray:
    """A stream of bytes."""
    rows, counts = _rows(_integers(content), 1, len(content), 1)
    return pack(port, data=rows[:, 0], keep=counts, last=_final(len(rows)))


def to_buffer(beats: np.ndarray, size: int) -> bytes:
    """``size`` bytes a beat, as the engines take them."""
    if size <= 8:
        return beats.astype(f"<u{size}").tobytes()
    return b"".join(int(beat).to_bytes(size, "little") for beat in beats)


def from_buffer(buffer: bytes, size: int) -> np.ndarray:
    """The inverse of ``to_buffer``."""
    if size <= 8:
        return np.frombuffer(buffer, f"<u{size}").astype(np.uint64)
    starts = range(0, len(buffer), size)
    return np.array([int.from_bytes(buffer[at : at + size], "little") for at in starts], object)


@dataclass(frozen=True, eq=False)
class Transfers:
    """The beats that crossed one port.

    ``cycles`` has the cycle in which each was taken, and ``offered`` the one in which it was first
    valid. Indexing by a field's name gives that field of every beat; a row a beat for an array.
    """

    shape: Any
    payloads: np.ndarray
    offered: np.ndarray
    cycles: np.ndarray

    def __len__(self) -> int:
        return len(self.payloads)

    def _slice(self, offset: int, width: int) -> np.ndarray:
        values = self.payloads >> offset & (1 << width) - 1
        return values.astype(np.int64) if width < 64 else values

    def __getitem__(self, name: str) -> np.ndarray:
        field = self.shape[name]
        if isinstance(field.shape, data.ArrayLayout):
            lanes = [self._slice(field.offset + lane.offset, lane.width) for _, lane in field.shape]
            return np.stack(lanes, axis=1)
        return self._slice(field.offset, field.width)

    def beats(self) -> list[dict[str, Any]]:
        """Each beat as a mapping of its fields."""
        columns = {name: self[name].tolist() for name, _ in self.shape}
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def streams(self) -> list["Transfers"]:
        """Split after each last beat. Beats that follow the final one make one more part."""
        ends = np.flatnonzero(self["last"][:-1]) + 1
        parts = (np.split(column, ends) for column in (self.payloads, self.offered, self.cycles))
        return [Transfers(self.shape, *part) for part in zip(*parts, strict=True) if len(part[0])]

    def symbols(self) -> list[int]:
        """The symbols of a ``symbols_layout`` stream."""
        lanes = self["symbol"]
        return list(lanes[np.arange(lanes.shape[1]) < self["count"][:, None]].tolist())

    def data(self) -> bytes:
        """The bytes of a ``bits_layout`` or ``byte_layout`` stream."""
        field = self.shape["data"]
        octets = [self._slice(field.offset + bit, 8) for bit in range(0, field.width, 8)]
        counts = self["keep"] if "keep" in self.shape.members else (self["count"] + 7) // 8
        used = np.arange(len(octets)) < counts[:, None]
        return np.stack(octets, axis=1)[used].astype(np.uint8).tobytes()

    def tokens(self) -> list[int | Match]:
        """The literals and matches of a ``token_layout`` stream."""
        fields = (self[name].tolist() for name in ("data", "keep", "is_match", "back"))
        return [
            Match(value + MIN_MATCH, back + 1) if is_match else value
            for value, keep, is_match, back in zip(*fields, strict=True)
            if keep
        ]

    @property
    def bits(self) -> int:
        """The length of a ``bits_layout`` stream."""
        return int(self["count"].sum())

    @property
    def error(self) -> Error:
        """The cause on the final beat."""
        return Error(int(self["error"][-1]))
