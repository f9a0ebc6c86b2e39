"""`python -m tools.release COMMIT`: have that commit write tests/release/VERSION/."""

import os
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import click

ROOT = Path(__file__).resolve().parents[2]


@click.command()
@click.argument("commit")
def main(commit: str) -> None:
    """Record what the release at COMMIT promises, by running its own code."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE)
    if archive.returncode:
        raise SystemExit(archive.returncode)
    with tempfile.TemporaryDirectory() as scratch:
        # As a package with an __init__.py, the checkout comes before the installed icehuff.
        checkout = Path(scratch, "icehuff")
        checkout.mkdir()
        subprocess.run(["tar", "-x", "-C", checkout], input=archive.stdout, check=True)
        (checkout / "__init__.py").touch()
        version = tomllib.loads((checkout / "pyproject.toml").read_text())["project"]["version"]
        folder = ROOT / "tests" / "release" / version
        record = [sys.executable, "-m", "tools.release.record", checkout, folder]
        subprocess.run(record, cwd=ROOT, env=os.environ | {"PYTHONPATH": scratch}, check=True)
    click.echo(f"wrote {folder}")


if __name__ == "__main__":
    main()
