"""The exceptions that icehuff raises, and the words for each cause that the gateware reports."""

from icehuff.hdl.errors import Error


class IcehuffError(Exception):
    """The base of every error that icehuff raises on purpose. Its text is one line for the user."""


class DataError(IcehuffError):
    """The input is corrupt, truncated, or of a kind that icehuff does not take.

    `cause` says what is wrong. `offset` is the place in the input, in bytes, where that showed, or
    None when no one place is to blame.
    """

    def __init__(self, cause: str, offset: int | None = None) -> None:
        super().__init__(cause, offset)
        self.cause = cause
        self.offset = offset

    def __str__(self) -> str:
        return self.cause if self.offset is None else f"{self.cause} at byte {self.offset}"


class TrailingBytes(DataError):
    """Other bytes follow the compressed data, which itself was whole and has all been delivered."""

    @classmethod
    def at(cls, offset: int | None) -> "TrailingBytes":
        return cls("trailing garbage after the compressed data", offset)


class BoardError(IcehuffError):
    """The board, the link to it, or the tools that simulate it failed."""


MESSAGES = {
    Error.BAD_TABLE: "over-subscribed code table",
    Error.NO_CODE: "symbol with no code",
    Error.NO_SYMBOL: "bit pattern with no symbol",
    Error.TRUNCATED: "truncated input: unexpected end",
    Error.BLOCK_TYPE: "reserved block type",
    Error.STORED_LENGTH: "stored block's length does not match its complement",
    Error.TOO_MANY_CODES: "too many literal/length or distance codes",
    Error.BAD_REPEAT: "invalid repeat of code lengths",
    Error.INCOMPLETE_TABLE: "incomplete code table",
    Error.NO_END_CODE: "code table with no end-of-block code",
    Error.RESERVED_SYMBOL: "reserved length or distance symbol",
    Error.DISTANCE: "match distance reaches before the start of the output",
    Error.NOT_GZIP: "not in gzip format",
    Error.GZIP_HEADER: "invalid gzip header",
    Error.CRC: "CRC-32 mismatch",
    Error.LENGTH: "length mismatch",
    Error.BAD_SCAN: "corrupt JPEG scan",
    Error.BAD_JOB: "the board refused the job",
}


def failure(error: Error, offset: int | None = None) -> IcehuffError:
    """The exception for a job that ended with `error`, `offset` bytes into the input."""
    if error is Error.BAD_JOB:
        return BoardError(MESSAGES[error])
    return DataError(MESSAGES[error], offset)
