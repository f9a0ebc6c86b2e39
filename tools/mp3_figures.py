"""The part of docs/performance.md that is about MP3, and the seeded music behind it."""

import io
from typing import Any

import av
import numpy as np

from icehuff.host.bench.tables import figure
from icehuff.host.bench.trial import check
from icehuff.host.codec import Codec

from .inputs import DATA
from .page import markdown

SECONDS = 10
SETTINGS: dict[str, dict[str, Any]] = {
    "128 kbit/s": {"kbits": 128},
    "320 kbit/s": {"kbits": 320},
    "320 kbit/s, 40 dB quieter": {"kbits": 320, "gain": 0.01},
    "variable, quality 2": {"quality": 2},
    "64 kbit/s at 22.05 kHz": {"kbits": 64, "rate": 22050},
    "16 kbit/s at 8 kHz, mono": {"kbits": 16, "rate": 8000, "channels": 1},
}


def music(seconds: float, rate: int, channels: int) -> np.ndarray:
    """Plucked notes and bursts of noise, spread over the channels."""
    rng, sound = np.random.default_rng(1), np.zeros((channels, round(seconds * rate)))
    time = np.arange(rate) / rate
    for start in range(0, sound.shape[1], rate // 6):
        pitch = 110 * 2 ** (rng.integers(36) / 12)
        partials = [n for n in range(1, 13) if 2 * n * pitch < rate]
        note = sum(
            np.sin(2 * np.pi * n * pitch * time) * np.exp(-3 * n * time) / n for n in partials
        )
        note += rng.choice([0.02, 1]) * rng.standard_normal(rate) * np.exp(-40 * time)
        rest = sound[:, start : start + rate]
        rest += 0.2 * rng.uniform(0.3, 1, (channels, 1)) * note[: rest.shape[1]]
    return sound.astype(np.float32)


def lame(
    seconds: float,
    *,
    rate: int = 44100,
    channels: int = 2,
    kbits: int = 0,
    quality: int = 0,
    gain: float = 1,
    joint: bool = True,
    xing: bool = True,
) -> bytes:
    """``music`` as FFmpeg writes it with LAME: at ``kbits``, or else at a variable rate."""
    file, layout = io.BytesIO(), "mono" if channels == 1 else "stereo"
    options = {"joint_stereo": str(int(joint))}
    options |= (
        {"b": f"{kbits}k"} if kbits else {"flags": "+qscale", "global_quality": f"{118 * quality}"}
    )
    with av.open(file, "w", "mp3", container_options={"write_xing": str(int(xing))}) as container:
        stream = container.add_stream("libmp3lame", rate, options, layout=layout, format="fltp")
        frame = av.AudioFrame.from_ndarray(gain * music(seconds, rate, channels), "fltp", layout)
        frame.sample_rate, frame.pts = rate, 0
        container.mux([*stream.encode(frame), *stream.encode(None)])
    return file.getvalue()


def ffmpeg(data: bytes) -> bytes:
    """The samples, as floating-point numbers. Like the program, it goes on after a bad packet."""
    samples = []
    with av.open(io.BytesIO(data), format="mp3") as container:
        for packet in container.demux(audio=0):
            try:
                samples += [frame.to_ndarray().tobytes() for frame in packet.decode()]
            except av.InvalidDataError:
                continue
    return b"".join(samples)


def savings() -> str:
    files = {f"LAME, {name}": lame(SECONDS, **settings) for name, settings in SETTINGS.items()}
    files |= {f"`{path.name}`": path.read_bytes() for path in sorted((DATA / "mp3").iterdir())}
    rows = []
    with Codec() as codec:
        for name, data in files.items():
            result, stats = codec.optimize_mp3(data), codec.stats
            check(ffmpeg(result), ffmpeg(data))
            saved = stats.padding_saved, stats.recoding_saved, len(data) - len(result)
            rows.append([name, figure(len(data)), *(f"{part / len(data):.2%}" for part in saved)])
    return markdown(["File", "Bytes", "Padding", "Recoding", "Saved in all"], rows)
