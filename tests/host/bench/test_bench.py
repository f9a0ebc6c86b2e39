import gzip
import io
import json
import random
from functools import cache
from html.parser import HTMLParser
from pathlib import Path
from types import SimpleNamespace

import pytest
from click.testing import CliRunner
from PIL import Image

from icehuff.boards.errors import DoesNotFit
from icehuff.boards.toolchain.flow import Placement
from icehuff.boards.toolchain.measure import Measurement
from icehuff.host.bench import huffman, runner, workloads
from icehuff.host.bench.cores import CORES, find_core
from icehuff.host.bench.variants import OPTIONS
from icehuff.host.bench.workloads import Workload, distributions
from icehuff.host.cli import bench as command
from icehuff.host.cli import cli
from icehuff.host.errors import BoardError
from icehuff.sim import Simulator, reference
from tests.data import shared
from tests.host.formats.jpeg.files import photo
from tests.sim.serving import serving
from tools.worst_cases import LONGEST_CODES

LOST = ("input_cycles", "output_cycles", "long_code_cycles", "table_cycles", "other_cycles")
TEXT = distributions()[0].data[:4096]


@pytest.fixture
def text(tmp_path):
    (tmp_path / "text").write_bytes(TEXT)
    return tmp_path / "text"


@pytest.fixture
def placer(monkeypatch):
    """A stand-in for place and route: seeds give 30, 50 and 40 MHz, and the HX8K is too small."""

    def measure(core, device, seeds):
        if device == "hx8k":
            raise DoesNotFit("it needs more")
        placement = Placement(seeds[0], {1: 30, 2: 50, 3: 40}[seeds[0]], 777, 5, 0, "", Path())
        return Measurement(device, (placement,))

    monkeypatch.setattr(runner, "measure", measure)


def bench(*arguments):
    return CliRunner().invoke(cli, ["bench", *map(str, arguments)], catch_exceptions=False)


def rows(*arguments):
    result = bench("--json", *arguments)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def lost(core, workload):
    return runner.run_trial(core, workload).trial.lost_cycles


def test_the_default_cores_on_the_built_in_distributions():
    found = rows("--no-place")
    assert {(row["core"], row["lanes"]) for row in found} == {
        ("encoder", 1), ("encoder", 4), ("decoder", 1), ("wide-decoder", 4)
    }  # fmt: skip
    assert min(row["entropy_bits"] for row in found) < 1.2
    assert max(row["entropy_bits"] for row in found) > 7.9
    for row in found:
        assert row["cycles"] == row["symbols"] // row["lanes"] + sum(row[key] for key in LOST)
        assert sum(row["lost_cycles"].values()) == sum(row[key] for key in LOST)
        # What no cause explains is no more than filling the pipeline.
        assert row["other_cycles"] <= 3 * row["latency_cycles"]
        assert row["symbols_per_cycle"] <= row["port_limit"] <= row["lanes"]
        assert 256 < row["load_cycles"] < 1400
        assert row["zlib_msymbols_per_s"] > 0
        assert (row["huff0_msymbols_per_s"] is None) == (row["file"] == "uniform")
        assert row["fmax_mhz"] is row["msymbols_per_s"] is None


def test_lost_cycles_go_to_their_causes():
    count = len(LONGEST_CODES.data)
    narrow, wide = find_core("decoder"), find_core("wide-decoder")
    assert lost(narrow, LONGEST_CODES) == {"long_code": count, "pipeline": 6}
    bitwise = find_core("decoder", stride=1)
    assert lost(bitwise, LONGEST_CODES) == {"long_code": 5 * count, "pipeline": 6}
    assert lost(wide, LONGEST_CODES) == {
        "narrow_input": count * 15 // 8 - count // 4,
        "pipeline": 22,
    }
    one_bit = runner.run_trial(wide, Workload("zeros", bytes(4096))).trial
    assert (one_bit.lost_by_kind["input_cycles"], one_bit.port_limit) == (0, 4)


def test_a_core_with_no_probes_is_given_no_cause_but_its_ports(text, monkeypatch):
    monkeypatch.setattr(runner, "simulator", cache(lambda core: Simulator(core.build())))
    report = text.with_name("r.html")
    [row] = rows(text, "--no-place", "--core", "decoder", "--html", report)
    assert row["lost_cycles"] == {"unknown": row["cycles"] - row["symbols"]}
    assert row["other_cycles"] == row["cycles"] - row["symbols"]
    assert "Not probed" in Page(report).text


@pytest.mark.slow
def test_sixteen_bits_are_a_variant_whose_lost_cycles_have_their_causes():
    found = rows("--no-place", "--core", "wide-decoder", "--bits", 8, "--bits", 16)
    assert {(row["label"], row["lanes"]) for row in found} == {
        ("wide-decoder", 4), ("wide-decoder, 16 bits", 8)
    }  # fmt: skip
    for row in found:
        assert row["other_cycles"] <= 0.005 * row["cycles"]


def test_a_block_size_adds_the_loads_of_later_tables(text):
    options = (text, "--core", "decoder", "--no-place")
    [whole], [split] = rows(*options), rows(*options, "--block-size", 1024)
    assert whole["table_cycles"] == 0
    assert split["table_cycles"] == pytest.approx(3 * split["load_cycles"], rel=0.1)
    assert split["cycles"] - whole["cycles"] == pytest.approx(split["table_cycles"], rel=0.15)


def test_a_rate_is_symbols_a_cycle_times_the_median_clock(text, placer):
    result = bench(text, "--json", "--core", "decoder", "--device", "up5k", "--device", "hx8k")
    fits, too_small = json.loads(result.stdout)
    assert (fits["file"], fits["symbols"]) == (str(text), len(TEXT))
    assert (fits["fmax_mhz"], fits["logic_cells"], fits["block_rams"]) == (40, 777, 5)
    assert fits["msymbols_per_s"] == pytest.approx(40 * len(TEXT) / fits["cycles"])
    assert (too_small["device"], too_small["fmax_mhz"]) == ("hx8k", None)
    assert "decoder does not fit" in result.stderr


@pytest.mark.parametrize("name", ["encoder", "decoder"])
def test_output_that_differs_from_the_reference_gives_no_figure(name, monkeypatch):
    def spoiled(lengths, symbols, order="lsb"):
        coded, bits, _ = reference.encode(lengths, symbols[::-1])
        return huffman.Stream(symbols, coded, bits)

    monkeypatch.setattr(huffman, "coded_stream", spoiled)
    with pytest.raises(BoardError, match="failed on spoiled: the core's output differs"):
        runner.run_trial(find_core(name), Workload("spoiled", b"abracadabra"))


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.text += data


def test_the_report_stands_alone_and_file_names_stay_text(tmp_path, placer):
    name = "<script>[red]$x^$ & \udcff"
    (tmp_path / name).write_bytes(TEXT)
    report = tmp_path / "report.html"
    for _ in range(2):  # an earlier report is replaced
        result = bench(tmp_path / name, "--core", "decoder", "--html", report)
        assert result.exit_code == 0
    page = Page(report)
    assert page.tags.count("svg") == page.tags.count("table") == 3
    assert "script" not in page.tags
    assert all(link.startswith("#") for link in page.links)
    for shown in (page.text, result.stdout):
        assert "<script>[red]$x^$ & \\udcff" in shown
        assert "777" in shown
        assert "huff0" in shown


def test_one_byte_is_enough_for_a_report(tmp_path):
    (tmp_path / "one").write_bytes(b"a")
    assert bench(tmp_path / "one", "--no-place", "--html", tmp_path / "r.html").exit_code == 0
    page = Page(tmp_path / "r.html")
    assert page.tags.count("svg") == 1
    assert "The curves are for seeded inputs" in page.text
    assert ">one</text>" in (tmp_path / "r.html").read_text("utf-8")
    for empty in ("against block size", "against area", "Long code", "huff0 Msym/s"):
        assert empty not in page.text


def test_the_report_sweeps_block_sizes_on_the_longest_file(text):
    one, report = text.with_name("one"), text.with_name("r.html")
    one.write_bytes(b"a")
    assert bench(one, text, "--no-place", "--core", "decoder", "--html", report).exit_code == 0
    assert "On text, with a table load" in Page(report).text


def test_a_long_file_is_cut_with_a_notice(text, monkeypatch):
    monkeypatch.setattr(workloads, "LIMIT", 1000)
    result = bench(text, "--json", "--no-place", "--core", "decoder")
    assert json.loads(result.stdout)[0]["symbols"] == 1000
    assert "only the first" in result.stderr


def test_an_empty_file_among_others_is_left_out(text):
    text.with_name("empty").touch()
    result = bench(text.with_name("empty"), text, "--json", "--no-place", "--core", "decoder")
    assert [row["file"] for row in json.loads(result.stdout)] == [str(text)]
    assert "empty: is empty" in result.stderr


def test_lanes_leave_the_other_cores_as_they_are(text):
    [row] = rows(text, "--no-place", "--core", "decoder", "--lanes", 4)
    assert (row["label"], row["options"], row["lanes"]) == ("decoder", {}, 1)


def test_rows_tell_variants_apart(text):
    assert [
        (row["label"], row["options"]) for row in rows(text, "--no-place", "--core", "encoder")
    ] == [
        ("encoder, 1 lane", {"lanes": 1}),
        ("encoder, 4 lanes", {"lanes": 4}),
    ]


@pytest.mark.parametrize(("limit", "cause"), [(1 << 20, "lossless"), (500, "is over the")])
def test_a_jpeg_file_that_the_jpeg_cores_refuse_is_still_bytes(limit, cause, text, monkeypatch):
    monkeypatch.setattr(workloads, "LIMIT", limit)
    # The JPEG cores never get to run, so they need not be compiled.
    real, idle = runner.simulator, SimpleNamespace(design=None)
    monkeypatch.setattr(runner, "simulator", lambda core: real(core) if core.reloads else idle)
    text.write_bytes(photo().replace(b"\xff\xc0", b"\xff\xc3"))
    result = bench(text, "--json", "--no-place", "--lanes", 1)
    assert [row["core"] for row in json.loads(result.stdout)] == list(command.USUAL)
    assert "jpeg-decoder leaves out" in result.stderr and cause in result.stderr
    named = bench(text, "--no-place", "--core", "jpeg-decoder")
    assert (named.exit_code, cause in named.stderr) == (1, True)


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["absent"], 1, "absent: No such file"),
        (["empty"], 1, "empty: is empty"),
        (["text", "--html", "empty"], 1, "already exists"),
        (["text", "--html", "./text", "-f"], 1, "is the input as well"),
        (["text", "--core", "jpeg-decoder"], 1, "needs a JPEG file"),
        (["--html", "-"], 2, "needs a file's name"),
        (["--port", "absent", "--device", "hx8k"], 2, "--port takes none of"),
        (["--port", "absent", "--bits", "16"], 2, "the bench image has"),
        (["--lanes", "2", "--preload"], 2, "no encoder has those options together"),
        (["--bits", "12"], 2, "'12' is not one of"),
        (["text", "--port", "absent"], 3, "no board at absent"),
    ],
)
def test_mistakes_are_named(arguments, status, cause, text, monkeypatch):
    monkeypatch.chdir(text.parent)
    Path("empty").touch()
    result = bench("--no-place", *arguments)
    assert (result.exit_code, cause in result.stderr) == (status, True)
    assert text.read_bytes() == TEXT


def test_every_variant_has_its_own_label_and_options_that_choose_it_alone():
    assert len({core.label for core in CORES}) == len(CORES)
    for core in CORES:
        chosen = {key: (core.value(key),) for key in OPTIONS}
        assert list(command._plan([core.name], chosen, [])) == [core]


@pytest.mark.parametrize(
    ("names", "chosen", "labels"),
    [
        (
            ["encoder"],
            {"preload": (True,)},
            ["encoder, 1 lane, preload", "encoder, 4 lanes, preload"],
        ),
        (["encoder"], {"lanes": (8, 2)}, ["encoder, 2 lanes", "encoder, 8 lanes"]),
        (
            [],
            {"lanes": (8,), "bits": (16,)},
            ["encoder, 8 lanes", "decoder", "wide-decoder, 16 bits"],
        ),
    ],
)
def test_options_choose_among_the_variants_of_the_cores_that_have_them(names, chosen, labels):
    assert [core.label for core in command._plan(names, chosen, [Workload("text", TEXT)])] == labels


def test_the_built_in_jpeg_is_a_real_picture():
    [sample] = find_core("jpeg-decoder").samples()
    picture = Image.open(io.BytesIO(sample.data))
    assert picture.size == (16_000, 8)
    assert picture.crop((15_000, 0, 16_000, 8)).entropy() > 2


@pytest.mark.slow
def test_an_hpack_story_brings_in_the_hpack_cores(tmp_path):
    story = {"cases": [{"headers": [{":path": "/index.html"}, {"x": "\u00e9"}]}]}
    (tmp_path / "story.json").write_text(json.dumps(story))
    found = {row["core"]: row for row in rows(tmp_path / "story.json", "--no-place")}
    for name in ("hpack-encoder", "hpack-decoder"):
        assert found[name]["symbols"] == 19
        assert found[name]["long_code_cycles"] > 0


@pytest.mark.slow
def test_gunzip_takes_a_gzip_file_as_it_is(tmp_path):
    data = random.Random(0).randbytes(100) * 50
    member = gzip.compress(data)
    (tmp_path / "good.gz").write_bytes(member)
    (tmp_path / "cut.gz").write_bytes(member[:-9])
    [row] = rows(tmp_path / "good.gz", "--core", "gunzip", "--no-place")
    assert (row["symbols"], row["coded_bits"]) == (len(data), 8 * len(member))
    result = bench(tmp_path / "cut.gz", "--core", "gunzip", "--no-place")
    assert (result.exit_code, "cut.gz: not a sound gzip file" in result.stderr) == (1, True)
    (tmp_path / "flag.gz").write_bytes(member[:3] + b"\x80" + member[4:])
    assert bench(tmp_path / "flag.gz", "--core", "gunzip", "--no-place").exit_code == 1


@pytest.mark.parametrize("name", ["encoder", "decoder"])
def test_one_lane_keeps_up_on_text_with_a_table_every_32_kib(name):
    alice = Workload("alice29.txt", shared("corpus/alice29.txt").read_bytes())
    assert runner.run_trial(find_core(name), alice).trial.symbols_per_cycle >= 0.98
    assert runner.run_trial(find_core(name), alice, 32768).trial.symbols_per_cycle >= 0.93


def test_a_port_is_timed_by_the_board_and_agrees_with_the_simulator(text):
    with serving("--image", "bench") as path:
        timed = rows(text, "--port", path)
        shown = bench(text, "--port", path, "--core", "wide-decoder").stdout
    simulated = rows(
        text, "--no-place", "--lanes", 4, "--core", "encoder", "--core", "wide-decoder"
    )
    for board, model in zip(timed, simulated, strict=True):
        assert all(board[key] == model[key] for key in ("label", "lanes", "device", "coded_bits"))
        assert board["cycles"] == pytest.approx(model["cycles"], abs=20)
        assert board["msymbols_per_s"] == board["symbols_per_cycle"] * board["clock_mhz"]
    assert f"{timed[1]['cycles']:,}" in shown
