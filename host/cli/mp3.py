"""`icehuff mp3`."""

from typing import Any

import click

from icehuff.host.cli.recoding import recode, recoding_options


@click.command("mp3")
@recoding_options
def command(**given: Any) -> None:
    """Shrink an MP3 file with the cheapest Huffman tables.

    The samples and the tags stay the same, and the file never grows. A constant bit rate becomes
    variable. FILE may be - for standard input. A damaged file is refused.
    """
    recode(lambda codec, source, advance: codec.optimize_mp3(source, progress=advance), **given)
