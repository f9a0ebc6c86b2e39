"""The manual's picture of `icehuff trace`: python -m tools.trace_picture."""

import io
import tempfile
from pathlib import Path

from PIL import Image

from icehuff.host.cli import cli

from .browser import LAPTOP, chromium

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "figures" / "trace.png"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        path = Path(folder) / "trace.html"
        cli(["trace", "--core", "wide-decoder", "-q", "-o", str(path)], standalone_mode=False)
        page = browser.new_page(viewport=LAPTOP)
        page.goto(path.as_uri())
        page.click("#legend button:has-text('Narrow output')")
        page.mouse.move(0, 0)
        stream = page.locator("#stream").bounding_box()
        assert stream
        height = stream["y"] + stream["height"] + 8
        shot = page.screenshot(clip={"x": 0, "y": 0, "width": LAPTOP["width"], "height": height})
    picture = Image.open(io.BytesIO(shot)).convert("RGB")
    picture.quantize(128, Image.Quantize.FASTOCTREE).save(PICTURE, optimize=True)


if __name__ == "__main__":
    main()
