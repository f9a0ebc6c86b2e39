"""An earlier commit's code, ready to run in place of today's."""

import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


@contextmanager
def checkout(commit: str) -> Iterator[Path]:
    """The commit's files. With their parent folder on ``PYTHONPATH``, they are ``icehuff``."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE)
    if archive.returncode:
        raise SystemExit(archive.returncode)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "icehuff")
        folder.mkdir()
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        # As a package with an __init__.py, it comes before the installed icehuff.
        (folder / "__init__.py").touch()
        yield folder
