"""`encode` and `decode`: bytes through the board's cores, with a user's table or HPACK's."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple

from icehuff.hdl.link.protocol import Job, unescape
from icehuff.host.errors import DataError

from . import bare_bits, hpack, stream_format
from .code_table import CodeTable, check_runnable
from .jobs import Step, table_items

if TYPE_CHECKING:
    from icehuff.host.link import Link

Table = CodeTable | str | os.PathLike[str]

HPACK = "hpack"


class _Direction(NamedTuple):
    job: Job
    steps: Callable[[Iterable[bytes], bytes], Iterator[Step]]
    hpack: Callable[[], hpack.Encoding | hpack.Decoding]


_ENCODE = _Direction(Job.ENCODE_MSB, stream_format.encode_steps, hpack.Encoding)
_DECODE = _Direction(Job.DECODE_MSB, stream_format.decode_steps, hpack.Decoding)


def encode_stream(link: "Link", chunks: Iterable[bytes], table: Table) -> Iterator[bytes]:
    return _stream(link, _ENCODE, chunks, resolve(table))


def decode_stream(link: "Link", chunks: Iterable[bytes], table: Table) -> Iterator[bytes]:
    return _stream(link, _DECODE, chunks, resolve(table))


def encode_batch(link: "Link", strings: Iterable[bytes], table: Table) -> list[bytes]:
    return _batch(link, _ENCODE, strings, resolve(table))


def decode_batch(link: "Link", strings: Iterable[bytes], table: Table) -> list[bytes]:
    return _batch(link, _DECODE, strings, resolve(table))


def encode_bits(link: "Link", chunks: Iterable[bytes], table: Table) -> str:
    lengths = lengths_of(resolve(table))
    steps = bare_bits.encode_steps(chunks, lengths)
    return b"".join(_run(link, _ENCODE.job, steps, lengths)).decode()


def decode_bits(link: "Link", bits: str, table: Table) -> bytes:
    lengths = lengths_of(resolve(table))
    return b"".join(_run(link, _DECODE.job, [bare_bits.decode_step(bits, lengths)], lengths))


def resolve(table: Table) -> CodeTable | str:
    """`HPACK`, or a table that a board can run, read from its file if need be."""
    if isinstance(table, CodeTable):
        check_runnable(table)
        return table
    if not isinstance(table, str | os.PathLike):
        raise TypeError(f"table must be a CodeTable, a path or 'hpack', not {type(table).__name__}")
    return HPACK if isinstance(table, str) and table.lower() == HPACK else CodeTable.load(table)


def lengths_of(table: CodeTable | str) -> bytes:
    """The code length of each of the 256 bytes, in a table that `resolve` gave."""
    if isinstance(table, CodeTable):
        return bytes(table.lengths[:256]).ljust(256, b"\0")
    return hpack.LENGTHS


def _stream(
    link: "Link", direction: _Direction, chunks: Iterable[bytes], table: CodeTable | str
) -> Iterator[bytes]:
    lengths = lengths_of(table)
    if table == HPACK:
        coder = direction.hpack()
        exchange = link.start(direction.job)
        exchange.write(table_items(lengths))
        for items in exchange.stream(coder.request(chunks)):
            yield coder.reply(unescape(items))
        coder.end(exchange.error)
        return
    yield from _run(link, direction.job, direction.steps(chunks, lengths), lengths)


def _run(link: "Link", job: Job, steps: Iterable[Step], lengths: bytes) -> Iterator[bytes]:
    # Each step brings the table along, so other jobs may run between two steps.
    for step in steps:
        reply = link.call(job, table_items(lengths) + step.items, step.unused_bits)
        yield step.finish(reply.data, reply.error)


def _batch(
    link: "Link", direction: _Direction, strings: Iterable[bytes], table: CodeTable | str
) -> list[bytes]:
    lengths = lengths_of(table)
    plans = []
    for index, string in enumerate(strings):
        with _blaming(index):
            if table == HPACK:
                plans.append([hpack.whole(direction.hpack(), string)])
            else:
                plans.append(list(direction.steps([string], lengths)))

    load = table_items(lengths)
    requests = (
        (direction.job, step.items if index else load + step.items, step.unused_bits)
        for index, step in enumerate(step for plan in plans for step in plan)
    )
    replies = iter(list(link.batch(requests)))
    results = []
    for index, plan in enumerate(plans):
        with _blaming(index):
            ends = zip(plan, replies, strict=False)
            results.append(b"".join(step.finish(reply.data, reply.error) for step, reply in ends))
    return results


@contextmanager
def _blaming(index: int) -> Iterator[None]:
    try:
        yield
    except DataError as error:
        raise DataError(f"string {index}: {error.cause}", error.offset) from None
