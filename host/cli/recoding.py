"""What `icehuff jpeg` and `icehuff mp3` share: one whole file in, and one of its kind out."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from icehuff.host.cli import console, options
from icehuff.host.cli.files import Input, for_each, open_input, open_output
from icehuff.host.cli.options import Command

if TYPE_CHECKING:
    from icehuff.host.codec import Codec

Optimize = Callable[["Codec", Input, Callable[[int], None]], bytes]


def recoding_options(command: Command) -> Command:
    """Adds the arguments that `recode` takes by name."""
    return click.argument("file")(options.output_options(options.board_options(command)))


def recode(
    optimize: Optimize,
    *,
    passes: int = 1,
    file: str,
    output: str | None,
    to_stdout: bool,
    force: bool,
    **board: Any,
) -> None:
    """Writes what `optimize` makes of `file`. Its progress comes to `passes` times the size."""
    target = options.choose_output(output, to_stdout) or ("-" if file == "-" else None)
    if target is None:
        raise click.UsageError("name the output with -o, or use -c")

    def run(name: str) -> None:
        with (
            open_input(name, terminal_ok=force) as source,
            open_output(target, force=force, source=source) as result,
        ):
            with console.progress(source.label, source.size and passes * source.size) as advance:
                optimized = optimize(codec, source, advance)
            result.write(optimized)
        console.summarize(source.label, source.count, result.count, codec.stats)

    with options.open_codec(**board) as codec:
        for_each([file], run)
