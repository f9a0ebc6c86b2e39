"""`bench` on the matcher and on Gzip's levels."""

import json

import pytest
from click.testing import CliRunner

from icehuff.host import BoardError
from icehuff.host.bench import levels
from icehuff.host.bench.cores import find_core
from icehuff.host.bench.runner import run_trial, simulator
from icehuff.host.bench.workloads import Workload
from icehuff.host.cli import cli
from tests.host.samples import text
from tools.slow_matches import colliding

pytestmark = pytest.mark.slow


def test_the_report_sets_the_levels_beside_zlibs(tmp_path):
    (file := tmp_path / "a<b>.txt").write_bytes(text(20_000))
    report = tmp_path / "report.html"
    line = f"bench {file} --core gzip --core matcher --level 1 --level 9 --no-place --json"
    result = CliRunner().invoke(cli, [*line.split(), "--html", str(report)])
    assert result.exit_code == 0, result.output
    matcher, fast, best = json.loads(result.stdout)
    assert (matcher["options"], best["options"]) == ({"effort": 6}, {"level": 9})
    assert best["coded_bits"] < fast["coded_bits"] < matcher["coded_bits"]
    assert fast["cycles"] < best["cycles"]
    page = report.read_text()
    assert all(words in page for words in ("Size against speed", "zlib on this host", "at 30 MHz"))
    assert "<b>" not in page


def test_tokens_that_are_not_the_references_give_no_figure():
    with pytest.raises(BoardError, match="differs"):
        levels.match(simulator(find_core("matcher")), Workload("text", text(5000)), effort=5)


def test_a_long_search_after_the_last_byte_is_no_hang():
    result = run_trial(find_core("gzip", level=9), Workload("colliding", colliding(9000)))
    assert result.trial.cycles > 60 * 9000
