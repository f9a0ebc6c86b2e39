"""Today's code against what each release recorded in the folder that bears its version.

A failure here means that someone's program or file has stopped working. Mend the code, and leave
the fixtures alone.
"""

import gzip
import json
from collections import Counter
from pathlib import Path
from unittest.mock import Mock

import pytest

from icehuff.host import CodeTable
from tools.release import samples, surface
from tools.release.surface import broken, run

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/names.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


def recorded(release, part):
    return json.loads((release / f"{part}.json").read_text())


def each(part):
    """Run the test for each subject of which a release recorded facts in this part."""
    cases = [
        pytest.param(subject, facts, id=f"{release.name} {subject}")
        for release in RELEASES
        for subject, facts in recorded(release, part).items()
    ]
    return pytest.mark.parametrize(("subject", "facts"), cases)


def each_file(names):
    """Run the test for each of these files, in each release that could write it."""
    paths = [release / name for release in RELEASES for name in names if (release / name).exists()]
    return pytest.mark.parametrize(
        "path", paths, ids=lambda path: f"{path.parent.name} {path.name}"
    )


def check(old, new):
    assert old
    assert not (lost := list(broken(old, new))), "\n".join(lost)


@pytest.fixture(scope="module")
def gzip_run():
    return samples.through_gzip()


def test_the_first_release_is_recorded():
    assert "0.1.0" in [release.name for release in RELEASES]


@each("names")
def test_public_names_keep_their_parameters_members_and_values(subject, facts):
    check(facts, surface.name(subject))


@each("results")
def test_results_keep_their_members(subject, facts, gzip_run):
    check(facts, samples.results(gzip_run)[subject])


@each("cores")
def test_cores_keep_their_members_and_payloads(subject, facts):
    check(facts, surface.core(subject))


@each("commands")
def test_commands_keep_their_flags(subject, facts):
    check(facts, surface.command(subject))


@each("exports")
def test_exports_keep_their_ports(subject, facts):
    check(facts, surface.export(subject))


@each("keys")
def test_json_keeps_its_keys(subject, facts, tmp_path, monkeypatch):
    # Place and route is too slow for this suite, and gives `build` only the values.
    (tmp_path / "placed").touch()
    placement = Mock(fmax_mhz=1.0, fast_fmax_mhz=2.0, logic_cells=1, block_rams=1, sprams=0)
    built = Mock(path=tmp_path / "placed", build_id="0123abcd", placement=placement)
    monkeypatch.setattr("icehuff.boards.bitstream.build", Mock(return_value=built))
    check(facts, surface.keys(samples.DOCUMENTS[subject](tmp_path)))


@each_release
def test_the_wire_protocol_keeps_its_numbers(release):
    check(recorded(release, "wire"), surface.wire())


@each_release
def test_the_gzip_core_gives_the_same_bytes(release, gzip_run):
    member = (release / "core.gz").read_bytes()
    assert gzip.decompress(member).startswith(samples.message(16384))
    assert gzip_run["o"].data() == member


@each_file([*samples.TABLES, *samples.EXPLICIT_TABLES])
def test_table_files_still_open(path):
    optimal = {
        ord(symbol) if len(symbol) == 1 else int(symbol, 16): code
        for symbol, code in recorded(path.parent, "report")["codes"].items()
    }
    expected = optimal if path.name in samples.TABLES else samples.EXPLICIT_CODE
    assert CodeTable.load(path).codes == expected


@each_release
@pytest.mark.parametrize("name", ["report.txt", "report.json"])
def test_reports_still_serve_as_counts(release, name):
    counts = json.loads(run("table", "--counts", release / name, "--json"))["counts"]
    assert counts == recorded(release, "report")["counts"]
    assert sorted(counts.values()) == sorted(Counter(samples.message()).values())


@each_file(samples.STREAMS)
def test_a_stream_still_decodes(path):
    table = path.with_name(samples.STREAMS[path.name])
    assert run("decode", path, "--table", table, "-c") == samples.message()


@pytest.mark.parametrize(
    ("old", "wider", "narrower"),
    [
        ({"a": {}}, {"a": {}, "b": {}}, {"b": {}}),
        ({"a": {"bits": 8}}, {"a": {"bits": 8, "from": 0}}, {"a": {"bits": 9}}),
        ({"value": False}, {"value": False}, {"value": {}}),
        ({"needs": ["a"]}, {"needs": []}, {"needs": ["a", "b"]}),
        ({"takes": ["a"]}, {"takes": ["a", "b"]}, {"takes": ["b"]}),
        ({"takes": None}, {"takes": None}, {"takes": ["a"]}),
        ({"at least": 2}, {"at least": 1}, {"at least": 3}),
        ({"at most": 2}, {"at most": None}, {"at most": 1}),
        ({"is a": ["A"]}, {"is a": ["B", "A"]}, {"is a": ["B"]}),
    ],
)
def test_a_later_release_may_add_but_not_take_away(old, wider, narrower):
    assert not list(broken(old, wider))
    assert len(list(broken(old, narrower))) == 1
