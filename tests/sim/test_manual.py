"""What docs/simulation.md tells a user to run."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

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
