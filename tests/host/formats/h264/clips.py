"""Clips that x264 writes, and what FFmpeg makes of a stream."""

import io
from functools import cache

import av
import numpy as np


@cache
def clip(container="h264", noise=0, frames=4, **options):
    """A drifting texture of 5 by 4 macroblocks. ``noise`` covers its left half."""
    rng, file = np.random.default_rng(1), io.BytesIO()
    texture = rng.normal(0, 1, (100, 120, 3)).cumsum(0).cumsum(1) * 3 % 256
    options = {"profile": "baseline", "threads": "1", **options}
    with av.open(file, "w", format=container) as output:
        stream = output.add_stream("libx264", rate=25, options=options)
        stream.width, stream.height = 80, 64
        for n in range(frames):
            picture = texture[n : n + 64, 2 * n : 2 * n + 80].copy()
            picture[20:44, 30:50] = texture[30 - n % 2 * 3 :, 9 - n :][:24, :20]
            picture[:, :40] += rng.normal(0, noise, (64, 40, 3))
            frame = av.VideoFrame.from_ndarray(picture.clip(0, 255).astype(np.uint8), "rgb24")
            output.mux(stream.encode(frame))
        output.mux(stream.encode())
    return file.getvalue()


def pictures(data):
    with av.open(io.BytesIO(data), format="h264") as source:
        return list(source.decode(video=0))
