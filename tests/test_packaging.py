"""The package as a user gets it: whole, and working in a new environment."""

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
PACKAGES = ("hdl", "boards", "sim", "host")


def run(*command, cwd, **options):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    environment.pop("ICEHUFF_PORT", None)
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, **options)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout


def copy_of_the_source(folder):
    """In the checkout, setuptools would reuse the lists and files of an earlier build."""
    source = folder / "source"
    litter = shutil.ignore_patterns("__pycache__", ".*", "*~")
    for name in PACKAGES:
        shutil.copytree(CHECKOUT / name, source / name, ignore=litter)
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(CHECKOUT / name, source)
    return source


def files_in(root):
    found = (path for name in PACKAGES for path in (root / name).rglob("*") if path.is_file())
    return {path.relative_to(root).as_posix() for path in found}


def test_every_file_of_the_packages_would_reach_the_wheel(tmp_path):
    source = copy_of_the_source(tmp_path)
    for name in ("host/new/__init__.py", "hdl/bare/deeper/core.py", "sim/only_data/page.html"):
        (source / name).parent.mkdir(parents=True)
        (source / name).touch()
    # This is the step of a build that gathers the wheel's files.
    gather = ["-c", "import setuptools; setuptools.setup()", "build_py", "--build-lib", "../lib"]
    run(sys.executable, *gather, cwd=source)
    assert os.listdir(tmp_path / "lib") == ["icehuff"]
    assert files_in(tmp_path / "lib" / "icehuff") == files_in(source)


def test_every_folder_of_code_is_a_regular_package():
    """One with no `__init__.py` reaches the wheel, but `make lint` would not see its imports."""
    modules = [
        path.relative_to(CHECKOUT) for n in PACKAGES for path in (CHECKOUT / n).rglob("*.py")
    ]
    folders = {folder for module in modules for folder in module.parents[:-1]}
    assert {folder for folder in folders if folder / "__init__.py" not in modules} == set()


def wheel(folder):
    source = copy_of_the_source(folder)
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
    ours = set(PACKAGES)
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
