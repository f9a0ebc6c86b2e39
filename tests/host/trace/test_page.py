"""The trace and the benchmark's report, in headless Chromium."""

import json
from contextlib import contextmanager

import pytest
from click.testing import CliRunner

from icehuff.host.cli import cli
from tests.host.samples import text
from tools.browser import LAPTOP, chromium, find_chromium

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(find_chromium() is None, reason="Chromium is not installed"),
]
HOSTILE = "<img src=x onerror=alert(1)><!--<script>$record&amp;'\"\n\udcff"


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def opened(browser, tmp_path):
    """Runs a command that ends in an option for a page, and opens that, offline."""

    @contextmanager
    def run(*arguments, scheme="light"):
        path = tmp_path / "page.html"
        result = CliRunner().invoke(cli, [*map(str, arguments), str(path), "--json"])
        assert result.exit_code == 0, result.output
        page = browser.new_page(viewport=LAPTOP, color_scheme=scheme, offline=True)
        heard = []
        for event in ("pageerror", "console", "dialog", "request"):
            page.on(event, lambda what: heard.append(getattr(what, "url", what)))
        page.goto(path.as_uri())
        yield page, json.loads(result.stdout)
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        page.close()
        assert heard == [path.as_uri()]

    return run


def test_keys_step_through_cycles_symbols_and_lost_cycles(opened):
    with opened("trace", "-o") as (page, record):

        def after(*keys):
            for key in keys:
                page.keyboard.press(key)
            return page.inner_text("#now") + page.inner_text("#followed")

        first = record["cause"].index("long_code")
        second = record["cause"].index("long_code", first + 2)
        assert f"Cycle {first} is lost. Long code." in after()
        assert "Following ? (0x3F)" in after()
        assert f"Cycle {second} is lost. Long code." in after("n")
        assert f"Cycle {first} is lost." in after("p")
        assert "Cycle 0 is lost. Fill/drain." in after("Home", "ArrowLeft")
        assert "Cycle 3 is at the full rate" in after(*["ArrowRight"] * 3)
        assert "Following e (0x65)" in after("ArrowDown", "ArrowDown")
        assert "Following h (0x68)" in after("ArrowUp")
        assert f"Cycle {record['cycles'] - 1} " in after("End", "ArrowRight")


def test_a_click_links_a_code_to_its_beats(opened):
    with opened("trace", "--core", "encoder", "-o") as (page, record):
        place = page.locator("#stream .code").nth(1).bounding_box()
        page.mouse.click(place["x"] + 5, place["y"] + 5)
        assert "Following h (0x68)" in page.inner_text("#followed")
        rows = [stage for stage in record["stages"] if stage["name"] != "spare"]
        assert page.locator("#pipeline .followed").count() == len(rows)
        place = page.locator("#pipeline .beat").nth(2).bounding_box()
        page.mouse.click(place["x"] + 5, place["y"] + 5)
        assert "Following e (0x65)" in page.inner_text("#followed")


def test_the_wide_decoders_guesses_are_drawn(opened):
    with opened("trace", "--core", "wide-decoder", "-o") as (page, record):
        page.keyboard.press("Home")
        lengths = [str(n) for word in record["beats"]["word"][:4] for n in word["lengths"]]
        assert page.locator(".guessed").all_text_contents()[:32] == lengths
        sizes = [str(code["end"] - code["start"]) for code in record["codes"][:9]]
        assert page.locator(".picked").all_text_contents()[:9] == sizes


@pytest.mark.parametrize(
    ("core", "scheme"),
    [("encoder", "light"), ("decoder", "dark"), ("wide-decoder", "light"), ("matcher", "dark")],
)
def test_hostile_names_and_bytes_stay_text_on_a_laptop(core, scheme, opened, tmp_path):
    file = tmp_path / (HOSTILE + 150 * "x")
    file.write_bytes(b"</script><script>alert(1)</script>" + bytes(range(256)))
    with opened("trace", file, "--core", core, "--stall", 0.4, "-o", scheme=scheme) as (page, _):
        for key in ("End", "PageUp", "-", "Home", "n", "+", "ArrowDown"):
            page.keyboard.press(key)
        assert HOSTILE[:-2] + "\\n\\udcff" in page.text_content("h1")
        assert (page.locator("script").count(), page.locator("img").count()) == (3, 0)
        stream = page.locator("#stream").bounding_box()
        assert stream["y"] + stream["height"] <= LAPTOP["height"]
        paper = page.evaluate("getComputedStyle(document.body).backgroundColor")
        assert (paper == "rgb(255, 255, 255)") == (scheme == "light")


def test_a_window_in_which_nothing_moves_is_still_a_page(opened):
    with opened("trace", "--block-size", 4, "--start", 100, "--cycles", 1, "-o") as (page, _):
        for key in ("ArrowDown", "n", "End"):
            page.keyboard.press(key)
        assert "Cycle 100 is lost. Table load." in page.inner_text("#now")


def test_the_reports_bars_add_up_and_long_names_hide_no_column(opened, tmp_path):
    files = [tmp_path / f"{HOSTILE}{180 * 'W'}{n}" for n in range(3)]
    for n, file in enumerate(files):
        file.write_bytes(text(600 + 200 * n))
    line = ("bench", *files, "--no-place", "--core", "wide-decoder", "--block-size", 512, "--html")
    with opened(*line) as (page, rows):
        for bar, row in zip(page.locator(".bar").all(), rows, strict=True):
            parts = bar.locator("span").all()
            cycles = [int(p.get_attribute("title").split(": ")[1].replace(",", "")) for p in parts]
            assert (sum(cycles), cycles[1:]) == (row["cycles"], [*row["lost_cycles"].values()])
            widths = sum(part.bounding_box()["width"] for part in parts)
            assert widths == pytest.approx(bar.bounding_box()["width"], abs=1)
        for table in page.locator(".scroll").all():
            assert table.evaluate("table => table.scrollWidth <= table.clientWidth")
        assert page.locator("script, img").count() == 0
