"""What docs/simulation.md tells a user to run."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

from icehuff.hdl.matcher.rules import EFFORTS

ROOT = Path(__file__).resolve().parents[2]


def test_the_example_passes_outside_the_checkout(tmp_path):
    shutil.copy(ROOT / "examples" / "test_own_design.py", tmp_path)
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, "6 passed" in done.stdout) == (0, True), done.stdout


def test_the_snippet_runs(monkeypatch):
    monkeypatch.setenv("ICEHUFF_ENGINE", "amaranth")
    [snippet] = re.findall(r"```python\n(.*?)```", (ROOT / "docs/simulation.md").read_text(), re.S)
    names = {}
    exec(snippet, names)
    assert names["run"]["o"].symbols() == [0, 3, 1, 0]


def test_the_matchers_page_runs_and_has_its_efforts(monkeypatch):
    monkeypatch.setenv("ICEHUFF_ENGINE", "amaranth")
    page = (ROOT / "docs/matcher.md").read_text("utf-8")
    exec(*re.findall(r"```python\n(.*?)```", page, re.S), {})
    for field in ("candidates", "lazy_below", "most_cycles"):
        values = (getattr(effort, field) for effort in EFFORTS.values())
        assert "".join(f" {value:,} |" if value else " |" for value in values) in page
