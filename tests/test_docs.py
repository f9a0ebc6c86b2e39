"""The manual's links lead somewhere, and it names all that is public."""

import re
from importlib import import_module
from pathlib import Path

import pytest

from icehuff.host.cli import COMMANDS
from icehuff.sim import reference
from tools.release import surface
from tools.release.record import public_names

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_anchors_exist(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readmes_index_has_every_page():
    index = prose(PAGES[0]).partition("## Docs")[2]
    assert set(re.findall(r"\(docs/(\S+\.md)\)", index)) == {page.name for page in PAGES[1:]}


def test_the_api_lists_just_what_the_packages_export():
    exported = {f"icehuff.sim:reference.{name}" for name in reference.__all__}
    for package in ("icehuff.host", "icehuff.sim", "icehuff.boards", "icehuff.hdl"):
        exported |= {f"{package}:{name}" for name in import_module(package).__all__}
    listed = public_names((ROOT / "docs/api.md").read_text("utf-8"))
    assert sorted(listed) == sorted(exported - {"icehuff.sim:reference"})


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_flag_and_choice_is_in_the_manual(command):
    words = {word for page in PAGES for word in re.findall(r"[\w-]+", page.read_text("utf-8"))}
    facts = surface.command(f"icehuff {command}")
    del facts["needs"]
    needed = {command, *(key for key in facts if key.startswith("--"))}
    for fact in facts.values():
        needed.update((fact["value"] and fact["value"]["takes"]) or ())
    assert not needed - words
