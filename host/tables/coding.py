"""`encode` and `decode`: bytes through the board's cores, with a user's table or HPACK's."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from icehuff.hdl.errors import Error
from icehuff.hdl.link.protocol import WALK_ENTRIES, Job, unescape
from icehuff.host.errors import BoardError, DataError

from . import bare_bits, explicit, hpack, stream_format
from .code_table import CodeTable, check_runnable
from .jobs import Step, table_items

if TYPE_CHECKING:
    from icehuff.host.link import Link
    from icehuff.host.link.client import Reply

Table = CodeTable | str | os.PathLike[str]

HPACK = "hpack"


class _Direction(NamedTuple):
    job: Job
    steps: Callable[..., Iterator[Step]]
    hpack: Callable[[], hpack.Encoding | hpack.Decoding]
    explicit_job: Job
    explicit_items: Callable[[dict[int, str]], bytes]


_ENCODE = _Direction(
    Job.ENCODE_MSB,
    stream_format.encode_steps,
    hpack.Encoding,
    Job.ENCODE_EXPLICIT,
    explicit.encoder_items,
)
_DECODE = _Direction(
    Job.DECODE_MSB,
    stream_format.decode_steps,
    hpack.Decoding,
    Job.DECODE_EXPLICIT,
    explicit.decoder_items,
)


def encode_stream(link: "Link", chunks: Iterable[bytes], table: Table) -> Iterator[bytes]:
    return _stream(link, _ENCODE, chunks, resolve(table))


def decode_stream(link: "Link", chunks: Iterable[bytes], table: Table) -> Iterator[bytes]:
    return _stream(link, _DECODE, chunks, resolve(table))


def encode_batch(link: "Link", strings: Iterable[bytes], table: Table) -> list[bytes]:
    return _batch(link, _ENCODE, strings, resolve(table))


def decode_batch(link: "Link", strings: Iterable[bytes], table: Table) -> list[bytes]:
    return _batch(link, _DECODE, strings, resolve(table))


def encode_bits(link: "Link", chunks: Iterable[bytes], table: Table) -> str:
    plan = _Plan(_ENCODE, resolve(table))
    return b"".join(plan.run(link, bare_bits.encode_steps(chunks, plan.lengths))).decode()


def decode_bits(link: "Link", bits: str, table: Table) -> bytes:
    plan = _Plan(_DECODE, resolve(table))
    return b"".join(plan.run(link, [bare_bits.decode_step(bits, plan.lengths)]))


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


def job_for(table: CodeTable | str, encoding: bool) -> Job:
    """The job that the board must serve for a table that `resolve` gave."""
    direction = _ENCODE if encoding else _DECODE
    return direction.explicit_job if codes_of(table) else direction.job


def codes_of(table: CodeTable | str) -> dict[int, str]:
    """The codes, if the board must be given them."""
    return table.codes if isinstance(table, CodeTable) and table.explicit else {}


class _Plan:
    """How one table goes through the board in one direction."""

    def __init__(self, direction: _Direction, table: CodeTable | str) -> None:
        self.lengths, codes = lengths_of(table), codes_of(table)
        self.job = job_for(table, direction is _ENCODE)
        self.load = direction.explicit_items(codes) if codes else table_items(self.lengths)
        spelt = "".join(codes[symbol] for symbol in sorted(codes)).encode()
        self.steps = partial(direction.steps, lengths=self.lengths, codes=spelt)

    def run(self, link: "Link", steps: Iterable[Step]) -> Iterator[bytes]:
        # Each step brings the table along, so other jobs may run between two steps.
        for step in steps:
            yield self.finish(step, link.call(self.job, self.load + step.items, step.unused_bits))

    def finish(self, step: Step, reply: "Reply") -> bytes:
        if reply.error is Error.BAD_TABLE and self.job is Job.DECODE_EXPLICIT:
            raise BoardError(
                f"the code needs more than the {min(WALK_ENTRIES):,} entries that this board's"
                " decoder holds; use a UP5K board, or the virtual one"
            )
        return step.finish(reply.data, reply.error)


def _stream(
    link: "Link", direction: _Direction, chunks: Iterable[bytes], table: CodeTable | str
) -> Iterator[bytes]:
    plan = _Plan(direction, table)
    if table == HPACK:
        coder = direction.hpack()
        exchange = link.start(plan.job)
        exchange.write(plan.load)
        for items in exchange.stream(coder.request(chunks)):
            yield coder.reply(unescape(items))
        coder.end(exchange.error)
        return
    yield from plan.run(link, plan.steps(chunks))


def _batch(
    link: "Link", direction: _Direction, strings: Iterable[bytes], table: CodeTable | str
) -> list[bytes]:
    plan = _Plan(direction, table)
    by_string = []
    for index, string in enumerate(strings):
        with _blaming(index):
            if table == HPACK:
                by_string.append([hpack.whole(direction.hpack(), string)])
            else:
                by_string.append(list(plan.steps([string])))

    requests = (
        (plan.job, step.items if index else plan.load + step.items, step.unused_bits)
        for index, step in enumerate(step for steps in by_string for step in steps)
    )
    replies = iter(list(link.batch(requests)))
    results = []
    for index, steps in enumerate(by_string):
        with _blaming(index):
            ends = zip(steps, replies, strict=False)
            results.append(b"".join(plan.finish(step, reply) for step, reply in ends))
    return results


@contextmanager
def _blaming(index: int) -> Iterator[None]:
    try:
        yield
    except DataError as error:
        raise DataError(f"string {index}: {error.cause}", error.offset) from None
