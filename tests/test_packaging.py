"""The package as a user gets it: installed in a new environment, and run away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import zlib
from pathlib import Path

import pytest

from tests.host.samples import text

CHECKOUT = Path(__file__).resolve().parents[1]
PACKAGED = ("hdl", "boards", "sim", "host", "pyproject.toml", "README.md")


def run(*command, cwd, **options):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    environment.pop("ICEHUFF_PORT", None)
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, **options)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout


def wheel(folder):
    # A copy, as setuptools would otherwise reuse what it left in the checkout's build folder.
    source = folder / "source"
    source.mkdir()
    for name in PACKAGED:
        (shutil.copytree if (CHECKOUT / name).is_dir() else shutil.copy)(
            CHECKOUT / name, source / name
        )
    run(sys.executable, "-m", "build", "--wheel", "--outdir", folder, cwd=source)
    shutil.rmtree(source)
    return next(folder.glob("icehuff-*.whl"))


def git_url(folder):
    if not (CHECKOUT / ".git").exists():
        pytest.skip("this is not a git checkout")
    return f"git+{CHECKOUT.as_uri()}"


@pytest.mark.parametrize(
    "origin",
    [
        pytest.param(wheel, marks=pytest.mark.slow),
        pytest.param(git_url, marks=pytest.mark.exhaustive),
    ],
)
def test_an_installed_package_compresses_decompresses_and_builds(origin, tmp_path):
    scripts = tmp_path / "venv" / "bin"
    run(sys.executable, "-m", "venv", "venv", cwd=tmp_path)
    pinned = ["--constraint", CHECKOUT / "constraints.txt"]
    run(scripts / "pip", "install", "--no-compile", *pinned, origin(tmp_path), cwd=tmp_path)

    [packages] = (tmp_path / "venv").glob("lib/python*/site-packages")
    ours = {"hdl", "boards", "sim", "host"}
    assert not {path.stem for path in packages.iterdir()} & {*ours, "tests", "tools", "examples"}
    assert {path.parent.name for path in packages.glob("icehuff/*/py.typed")} == ours

    content = text(20_000)
    packed = run(scripts / "icehuff", "compress", input=content, cwd=tmp_path)
    assert zlib.decompress(packed, wbits=31) == content
    assert run(scripts / "icehuff", "decompress", input=packed, cwd=tmp_path) == content
    built = run(scripts / "icehuff", "build", "--board", "icestick", "--json", cwd=tmp_path)
    report = json.loads(built)
    assert report["fmax_mhz"] >= report["clock_mhz"]
    assert (tmp_path / report["bitstream"]).stat().st_size > 32_000
