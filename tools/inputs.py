"""What the figures are measured on: public files beside the checkout, and a seeded picture."""

import gzip
import io
from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image

from icehuff.host.bench.workloads import Workload

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@cache
def shared(name: str) -> Workload:
    return Workload(Path(name).name, (DATA / name).read_bytes())


def corpus() -> list[Workload]:
    return [shared(f"corpus/{path.name}") for path in sorted((DATA / "corpus").iterdir())]


def gzip_6(workload: Workload) -> Workload:
    return Workload(f"{workload.name}, gzip -6", gzip.compress(workload.data, 6, mtime=0))


def photograph(width: int, height: int) -> bytes:
    """A JPEG file as a camera writes it, of noise with a photograph's detail at every scale."""
    rng = np.random.default_rng(1)

    def plane(contrast: float) -> Image.Image:
        total = np.full((height, width), 128.0)
        for scale in (2**octave for octave in range(9)):
            noise = rng.standard_normal((height // scale + 2, width // scale + 2), np.float32)
            smooth = Image.fromarray(noise).resize((width, height), Image.Resampling.BICUBIC)
            total += contrast * scale**0.3 * np.asarray(smooth)
        return Image.fromarray(total.clip(0, 255).astype(np.uint8))

    file = io.BytesIO()
    Image.merge("YCbCr", [plane(4), plane(1), plane(1)]).save(file, "JPEG", quality=90)
    return file.getvalue()
