"""`python -m tools.release COMMIT`: have that commit write tests/release/VERSION/."""

import os
import subprocess
import sys
import tomllib

import click

from .checkout import ROOT, checkout


@click.command()
@click.argument("commit")
def main(commit: str) -> None:
    """Record what the release at COMMIT promises, by running its own code."""
    with checkout(commit) as old:
        version = tomllib.loads((old / "pyproject.toml").read_text())["project"]["version"]
        folder = ROOT / "tests" / "release" / version
        record = [sys.executable, "-m", "tools.release.record", old, folder]
        environment = os.environ | {"PYTHONPATH": str(old.parent)}
        subprocess.run(record, cwd=ROOT, env=environment, check=True)
    click.echo(f"wrote {folder}")


if __name__ == "__main__":
    main()
