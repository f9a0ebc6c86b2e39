"""Why a stream failed."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:  # Amaranth has no type information, and its enums are the standard ones too.
    import enum
else:
    from amaranth.lib import enum


class Error(enum.Enum, shape=5):  # type: ignore[call-arg]
    """The cause that a stream's last beat carries. The numbers are part of the wire protocol."""

    NONE = 0

    # The cores.
    BAD_TABLE = 1  # over-subscribed, too large for the core, or never loaded
    NO_CODE = 2  # a symbol with no code
    NO_SYMBOL = 3  # a bit pattern with no symbol
    TRUNCATED = 4  # the input ends inside a code or a field

    # DEFLATE.
    BLOCK_TYPE = 8  # the reserved block type
    STORED_LENGTH = 9  # a stored block's length and its complement disagree
    TOO_MANY_CODES = 10  # more than 286 literal/length or 30 distance codes
    BAD_REPEAT = 11  # a length repeat with nothing before it, or past the end of the list
    INCOMPLETE_TABLE = 12
    NO_END_CODE = 13  # a block whose table has no end-of-block code
    RESERVED_SYMBOL = 14  # literal/length symbol 286 or 287, distance symbol 30 or 31
    DISTANCE = 15  # a match that reaches before the start of the output

    # gzip.
    NOT_GZIP = 16  # wrong magic number
    GZIP_HEADER = 17  # unknown method or flags, or a wrong header CRC
    CRC = 18
    LENGTH = 19

    # JPEG.
    BAD_SCAN = 24  # symbols that do not add up to blocks

    # The link.
    BAD_JOB = 31  # a job that the image has no engine for, or one that breaks the protocol
