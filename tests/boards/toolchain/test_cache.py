import subprocess
import sys

import pytest

from icehuff.boards.errors import ToolError
from icehuff.boards.toolchain import cache


@pytest.fixture(autouse=True)
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("ICEHUFF_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def write(text):
    return lambda folder: (folder / "product").write_text(text)


def test_a_folder_is_made_once_for_each_key(root):
    first = cache.cached("kind", ["ab", "c"], write("first"))
    assert first.is_relative_to(root)
    assert cache.cached("kind", ["ab", b"c"], write("second")) == first
    assert (first / "product").read_text() == "first"
    assert cache.cached("kind", ["a", "bc"], write("other")) != first


@pytest.mark.parametrize("failure", [ToolError, KeyboardInterrupt])
def test_a_failure_leaves_nothing_behind(root, failure):
    def fail(folder):
        write("half")(folder)
        raise failure

    with pytest.raises(failure):
        cache.cached("kind", ["key"], fail)
    assert not list(root.rglob("product"))
    assert (cache.cached("kind", ["key"], write("whole")) / "product").read_text() == "whole"


RACER = """
import os, sys, time
from icehuff.boards.toolchain.cache import cached

def make(folder):
    print("made")
    (folder / "product").write_text("half")
    if sys.argv[1] == "die":
        os._exit(9)
    time.sleep(0.5)
    (folder / "product").write_text("whole")

print("ready", flush=True)
sys.stdin.read()
print((cached("kind", ["key"], make) / "product").read_text())
"""


def test_first_runs_at_once_share_one_product_even_after_one_was_killed(root):
    def start(fate):
        command = [sys.executable, "-c", RACER, fate]
        return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    start("die").communicate()
    racers = [start("live") for _ in range(3)]
    for racer in racers:
        assert racer.stdout.readline() == "ready\n"
    for racer in racers:
        racer.stdin.close()
    said = []
    for racer in racers:
        with racer:
            said += racer.stdout.read().split()
    assert sorted(said) == ["made", "whole", "whole", "whole"]
    assert len(list(root.rglob("product"))) == 1


def test_an_unusable_cache_names_the_remedy(root):
    root.write_text("a file")
    with pytest.raises(ToolError, match="ICEHUFF_CACHE"):
        cache.cached("kind", ["key"], write("product"))
