"""Results as tables of text, which the terminal, the report and the manual each set their way."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from .runner import Placements, Result
from .workloads import distributions

CYCLES_TITLE = "Where the cycles went"


@dataclass(frozen=True)
class Table:
    """The first ``labels`` columns are words, and the others numbers."""

    title: str
    header: list[str]
    rows: list[list[str]]
    note: str = ""
    labels: int = 2


def figure(value: float | None, decimals: int = 0) -> str:
    """A number with its thousands grouped, or a dash for none."""
    return "-" if value is None else f"{value:,.{decimals}f}"


def rates(results: Sequence[Result], devices: Sequence[str], placements: Placements) -> Table:
    devices = [device for device in devices if any(device == on for _, on in placements)]
    header = ["Core", "Input", "Entropy", "Symbols a cycle", "Port limit"]
    header += [f"{device.upper()} Msym/s" for device in devices] + ["zlib Msym/s", "huff0 Msym/s"]
    rows = [
        [
            result.core.label,
            result.file,
            figure(result.trial.entropy_bits, 2),
            figure(result.trial.symbols_per_cycle, 3),
            figure(result.trial.port_limit, 3),
            *(
                figure(result.msymbols_per_s(placements.get((result.core, device))), 1)
                for device in devices
            ),
            figure(result.zlib_msymbols_per_s, 1),
            figure(result.huff0_msymbols_per_s, 1),
        ]
        for result in results
    ]
    note = (
        "Every output was checked. Entropy is in bits a symbol. The port limit is the symbols a "
        "cycle that the core's ports allow. zlib and huff0 do the core's job on one processor of "
        "this host. huff0 is Zstandard with no matches, and has no figure for what it only copies."
    )
    if devices:
        note += " A chip's rate is a post-route estimate: simulated symbols a cycle times Fmax."
    return Table("Throughput", header, rows, note)


def cycles(results: Sequence[Result]) -> Table:
    header = ["Core", "Input", "Cycles", "In", "Out", "Long code", "Table", "Other"]
    rows = [
        [
            result.core.label,
            result.file,
            figure(trial.cycles),
            *(figure(lost or None) for lost in trial.lost_by_kind.values()),
            figure(trial.load_cycles or None),
            figure(trial.latency_cycles),
        ]
        for result in results
        for trial in [result.trial]
    ]
    note = (
        "Cycles beyond those with every lane full are lost to the width of the input port (In) or "
        "the output port (Out), to long codes, to tables after the first, or to anything else, "
        "such as filling the pipeline or searching (Other). The first table's Load comes before "
        "them. icehuff trace shows them one by one."
    )
    return Table(CYCLES_TITLE, [*header, "Load", "Latency"], rows, note)


def sizes(results: Sequence[Result]) -> Table:
    rows = [
        [
            result.core.label,
            result.file,
            figure(trial.symbols),
            figure(trial.coded_bits / 8),
            f"{trial.coded_bits / 8 / trial.symbols:.1%}",
        ]
        for result in results
        for trial in [result.trial]
        if result.core.name == "gzip"
    ]
    note = "Each is a whole gzip member, with no name in its header."
    return Table("Sizes", ["Core", "Input", "Bytes in", "Bytes out", "Share"], rows, note)


def beside_ans(results: Sequence[Result], devices: Sequence[str], placements: Placements) -> Table:
    """Size, speed and area of the coders of plain bytes, if one of them is for tANS."""
    header = ["Core", "Input", "Coded bytes", "Bits a symbol", "Against Huffman", "Symbols a cycle"]
    header += [f"{devices[0].upper()} Msym/s", "Logic cells", "Block RAMs"]
    wanted = any(result.core.name.startswith("ans-") for result in results)
    files = [result.file for result in results]
    rows = [
        [
            result.core.label,
            result.file,
            figure(trial.coded_bits / 8),
            figure(trial.coded_bits / trial.symbols, 3),
            f"{trial.coded_bits / trial.huffman_bits - 1:+.2%}",
            figure(trial.symbols_per_cycle, 3),
            figure(result.msymbols_per_s(placed), 1),
            figure(placed.logic_cells if placed else None),
            figure(placed.block_rams if placed else None),
        ]
        for result in sorted(results, key=lambda result: files.index(result.file))
        for trial, placed in [(result.trial, placements.get((result.core, devices[0])))]
        if wanted and trial.huffman_bits and result.core.samples is distributions
    ]
    note = (
        "No size includes a table. For tANS the host reverses the encoder's symbols and the "
        "decoder's bits, and that takes no cycles here."
    )
    return Table("ANS beside Huffman", header, rows, note)


def areas(placements: Placements) -> Table:
    header = ["Core", "Device", "Fmax, MHz", "Logic cells", "Block RAMs", "SPRAMs"]
    rows = [
        [
            core.label,
            device.upper(),
            figure(placed.fmax_mhz, 1),
            figure(placed.logic_cells),
            figure(placed.block_rams),
            figure(placed.sprams),
        ]
        for (core, device), placed in placements.items()
    ]
    note = "Each core alone, with a register on every port. Fmax is the median of seeds 1 to 3."
    return Table("Clock and area", header, rows, note)


def all_tables(
    results: Sequence[Result], devices: Sequence[str], placements: Placements
) -> list[Table]:
    tables = [
        rates(results, devices, placements),
        sizes(results),
        beside_ans(results, devices, placements),
        cycles(results),
        areas(placements),
    ]
    return [_without_empty_columns(table) for table in tables if table.rows]


def _without_empty_columns(table: Table) -> Table:
    kept = [
        n
        for n in range(len(table.header))
        if n < table.labels or any(row[n] != figure(None) for row in table.rows)
    ]
    header, *rows = ([row[n] for n in kept] for row in [table.header, *table.rows])
    return replace(table, header=header, rows=rows)


def on_board(rows: Sequence[dict[str, Any]], port: str) -> Table:
    """The table for rows from ``board_row``."""
    header = ["Core", "Input", "Symbols", "Cycles", "Load", "Symbols a cycle", "Msym/s"]
    cells = [
        [
            row["core"],
            row["file"],
            *(figure(row[key]) for key in ("symbols", "cycles", "load_cycles")),
            figure(row["symbols_per_cycle"], 3),
            figure(row["msymbols_per_s"], 1),
        ]
        for row in rows
    ]
    note = (
        f"The board counted the cycles at its clock of {rows[0]['clock_mhz']:g} MHz, on blocks in "
        "its own buffer. Every block's checksum matched the reference."
    )
    return Table(f"On the board at {port}", header, cells, note)


def of_formats(rows: Sequence[dict[str, Any]], board: str) -> Table:
    """The table for rows from ``formats.rows``."""
    header = ["Format", "Input", "Level", "Plain bytes", "Coded bytes", "Against gzip"]
    header += ["Board's share", "Compress cycles", "Decompress cycles"]
    cells = [
        [
            row["format"],
            row["file"],
            *(figure(row[key]) for key in ("level", "bytes", "coded_bytes")),
            f"{row['coded_bytes'] / row['gzip_bytes'] - 1:+.1%}" if row["gzip_bytes"] else "-",
            "-" if row["board_share"] is None else f"{row['board_share']:.1%}",
            *(figure(row[key]) for key in ("compress_cycles", "decompress_cycles")),
        ]
        for row in rows
    ]
    note = (
        "Level 0 is Huffman-only. The board's share of a Zstandard file is its Huffman streams; "
        "the host does the rest. Cycles include the waits for the link."
    )
    return Table(f"Formats on the {board}", header, cells, note)
