"""`make bench`: measure again, and rewrite docs/performance.md, its plots and the record."""

from collections.abc import Callable

import click

from . import (
    board_figures,
    core_figures,
    mp3_figures,
    own_flow,
    record,
    size_figures,
    virtual_figures,
)
from .inputs import DATA
from .page import with_part
from .published import PUBLISHED, published_images

PAGE = record.PATH.parents[1] / "performance.md"

# Those that place and route come last, so that an interrupted run has still done most.
PARTS: dict[str, Callable[[], str]] = {
    "tools": board_figures.tools,
    "virtual": virtual_figures.virtual,
    "serial": board_figures.serial,
    "sizes": size_figures.sizes,
    "levels": lambda: size_figures.levels(record.PATH.parent),
    "mp3": mp3_figures.savings,
    "tables": core_figures.tables,
    "worst": core_figures.worst,
    "cores": core_figures.cores,
    "software": core_figures.against_software,
    "peers": core_figures.peers,
    "files": core_figures.files,
    "plots": lambda: core_figures.pictures(record.PATH.parent),
    "others": core_figures.others,
    "exports": own_flow.table,
    "images": board_figures.images,
}
CORE_RECORDS = {"cycles": record.cycles, "placement": record.placement, "exported": record.exported}
RECORDS = CORE_RECORDS | {"bitstreams": lambda _: record.bitstreams(list(published_images()))}
LABELS = dict.fromkeys(word for core in PUBLISHED for word in (core.name, core.label))


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice([*RECORDS, *PARTS]))
@click.option(
    "--core",
    "chosen",
    type=click.Choice(list(LABELS)),
    metavar="CORE",
    multiple=True,
    help="Record only this: a variant's label, or a core's name for all its variants.",
)
def main(parts: tuple[str, ...], chosen: tuple[str, ...]) -> None:
    """Measure the parts named, or all of them.

    `cycles`, `placement`, `exported` and `bitstreams` make up the record.
    """
    if chosen and set(parts) - set(CORE_RECORDS):
        raise click.UsageError("--core is for the parts cycles, placement and exported")
    parts = parts or ((*CORE_RECORDS,) if chosen else (*PARTS, *RECORDS))
    cores = [core for core in PUBLISHED if not chosen or {core.name, core.label} & set(chosen)]
    if set(parts) - set(RECORDS) and not DATA.is_dir():
        raise click.ClickException(f"the page's figures need the public test files in {DATA}")
    for part in parts:
        click.echo(f"{part} ...", err=True)
        if part in RECORDS:
            record.save(part, RECORDS[part](cores))
        else:
            text = PARTS[part]()
            PAGE.write_text(with_part(PAGE.read_text("utf-8"), part, text), "utf-8")
            click.echo(text)


if __name__ == "__main__":
    main()
