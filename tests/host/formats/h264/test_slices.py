import json
import random

import numpy as np
import pytest
from click.testing import CliRunner

from icehuff.hdl import CavlcKind as Kind
from icehuff.hdl import Error
from icehuff.hdl.cavlc.beats import SIZES
from icehuff.host import BoardError, DataError
from icehuff.host.bench import cavlc
from icehuff.host.bench.cavlc_samples import intra_picture, noise_clips
from icehuff.host.bench.cores import find_core
from icehuff.host.bench.runner import run_trial, simulator
from icehuff.host.bench.workloads import Workload
from icehuff.host.cli import bench
from icehuff.host.formats.h264.reader import slices
from icehuff.sim import bit_beats
from icehuff.sim.driver.cavlc import decoded, item_beats, item_fields, step_beats
from icehuff.sim.reference.cavlc import Item, random_levels
from tests.data import shared
from tests.host.formats.h264.clips import clip, pictures

CORES = ("cavlc-encoder", "cavlc-decoder")
CONFORMANCE = ["BASQP1_Sony_C.jsv", "SVA_BA2_D.264", "SVA_Base_B.264", "SVA_NL2_E.264"]
CLIPS = {
    "slices": {"qp": "26", "x264-params": "slice-max-mbs=7:ref=2:partitions=all"},
    "references": {"frames": 8, "crf": "14", "x264-params": "ref=5:partitions=all:deblock=1,1"},
    "skips": {"qp": "50", "x264-params": "keyint=2:no-deblock=1:aud=1"},
    "pcm": {"noise": 200, "qp": "4", "x264-params": "psy=0:subme=9"},
    "fine": {"noise": 30, "qp": "1", "x264-params": "subme=2"},
}
STREAMS = [*CLIPS, *CONFORMANCE]


def stream(name):
    return clip(**CLIPS[name]) if name in CLIPS else shared(f"h264/{name}").read_bytes()


@pytest.mark.parametrize("name", STREAMS)
def test_the_slices_hold_as_many_macroblocks_as_ffmpeg_shows(name):
    found = list(slices(stream(name)))
    shown = [picture.width * picture.height // 256 for picture in pictures(stream(name))]
    assert sum(len(each.macroblocks) for each in found) == sum(shown)
    assert sum(each.macroblocks.start == 0 for each in found) == len(shown)
    if name == "pcm":
        kinds = {item.kind for each in found for item in each.items}
        assert {Kind.ALIGN, Kind.BLOCK_16} <= kinds


@pytest.mark.slow
@pytest.mark.parametrize("name", STREAMS)
def test_whole_slices_pass_through_both_cores_at_over_an_element_a_cycle(name):
    found = list(slices(stream(name)))
    encoder, decoder = (simulator(find_core(core)) for core in CORES)
    stop = Item(Kind.BITS, [1], bits=1)
    script = [("i", item_beats(encoder.design.i, [*each.items, stop])) for each in found]
    written = encoder.run(script, lasts=len(found))["o"].streams()
    assert [out.data() for out in written] == [each.payload for each in found]

    # One step too many, as a player finds out that a slice is over.
    steps = [step_beats(decoder.design.step, [*each.items, Item(Kind.UE)]) for each in found]
    script = [("i", bit_beats(decoder.design.i, out.data(), out.bits - 1)) for out in written]
    run = decoder.run(script, alongside={"step": np.concatenate(steps)}, lasts=len(found))
    for out, each in zip(run["o"].streams(), found, strict=True):
        beats = [(beat["index"], beat["symbol"], beat["end"]) for beat in item_fields(each.items)]
        assert (decoded(out), out.error) == (beats, Error.NONE)

    for core in CORES:
        assert run_trial(find_core(core), Workload(name, stream(name))).trial.symbols_per_cycle > 1


def test_ffmpeg_reconstructs_the_coefficients_that_were_coded():
    """Bits alone would not show a wrong sign or order that reading and writing share."""
    zigzag = [0, 1, 4, 8, 5, 2, 3, 6, 9, 12, 13, 10, 7, 11, 14, 15]
    scales = np.array([[10, 13, 10, 13], [13, 16, 13, 16]] * 2)
    basis = np.array([[1, 1, 1, 0.5], [1, 0.5, -1, -1], [1, -0.5, -1, 1], [1, -1, 1, -0.5]])
    rng = random.Random(1)
    for _ in range(60):
        density, scale = rng.choice([0.6, 0.9, 1]), rng.choice([1, 10, 200])
        first = random_levels(rng, Kind.BLOCK_16, density, scale)
        blocks = [first]
        data = intra_picture(1, lambda kind: blocks.pop() if blocks else [0] * SIZES[kind])  # noqa: B023
        levels = np.zeros(16)
        levels[zigzag] = first
        expected = 128 + basis @ (levels.reshape(4, 4) * scales) @ basis.T / 64
        [picture], [found] = pictures(data), slices(data)
        assert np.abs(picture.to_ndarray()[:4, :4] - expected.clip(0, 255)).max() < 0.55
        assert next(item.values for item in found.items if item.kind in SIZES) == first


def test_the_built_in_clip_is_a_real_picture():
    [picture] = pictures(noise_clips()[0].data)
    assert (picture.width, picture.is_corrupt) == (128, False)


def without_slice(number):
    units = stream("slices").split(b"\0\0\1")
    del units[[at for at, unit in enumerate(units) if unit[0] & 31 in (1, 5)][number]]
    return b"\0\0\1".join(units)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: clip(profile="high"), "uses the High profile"),
        (lambda: clip(profile="main"), "uses the Main profile"),
        (lambda: clip(profile="main").replace(b"\x67\x4d", b"\x67\x42"), "uses CABAC"),
        (lambda: clip("mp4"), "is an MP4 container"),
        (lambda: clip("matroska"), "is a Matroska container"),
        (lambda: b"text", "is not an H.264 Annex B stream"),
        (lambda: clip() + b"\0\0\1\x22\x80", "uses data partitioning"),
        (lambda: clip()[clip().index(b"\0\0\1\x65") :], "a slice before its parameter sets"),
        (lambda: stream("fine")[:-9], "truncated input"),
        (lambda: clip() + b"\xff\xff", "runs past the end of its picture|mb_skip_run"),
        (lambda: without_slice(1), "macroblock 14 where 7 is due"),
        (lambda: without_slice(-1), "ends inside a picture"),
    ],
)
def test_what_cannot_be_read_is_named(make, cause):
    with pytest.raises(DataError, match=cause):
        list(slices(make()))


@pytest.mark.slow
def test_damage_is_a_one_line_error_or_leaves_a_valid_stream():
    rng, refused = random.Random(2), 0
    for _ in range(400):
        data = bytearray(stream(rng.choice(["slices", "skips"])))
        at = rng.choice([rng.randrange(40), rng.randrange(len(data))])
        data[at : at + rng.choice([0, 1, 1, 9, 9999])] = rng.choice([rng.randbytes(1), bytes(5)])
        try:
            list(slices(bytes(data)))
        except DataError as error:
            refused += 1
            assert "\n" not in str(error)
    assert refused > 200


def test_a_stream_brings_in_the_cavlc_cores_and_other_files_do_not():
    files = {"clip": clip(), "mp4": clip("mp4"), "icon": b"\0\0\1\0\1\0", "text": b"avcC"}
    plan = bench._plan([], {}, [Workload(*pair) for pair in files.items()])
    for core in CORES:
        assert [workload.name for workload in plan[find_core(core)]] == ["clip", "mp4"]


@pytest.mark.slow
def test_bench_counts_the_standards_syntax_elements(tmp_path):
    blocks = [[0, 3, 0, 1, -1, -1, 0, 1]]  # a token, 3 signs, 2 prefixes, a suffix, zeros, 4 runs
    (tmp_path / "a.264").write_bytes(intra_picture(1, lambda _: blocks.pop() if blocks else []))
    arguments = [str(tmp_path / "a.264"), "--json", "--no-place"]
    result = CliRunner().invoke(bench.command, arguments + [f"--core={core}" for core in CORES])
    assert [row["symbols"] for row in json.loads(result.stdout)] == [12 + 25] * 2


@pytest.mark.slow
@pytest.mark.parametrize("core", CORES)
def test_bench_gives_no_figure_unless_a_core_gives_the_streams_own(core, monkeypatch):
    [workload] = noise_clips()
    [found], counts = cavlc._read(workload)
    spoilt = found._replace(data=found.data[:99] + bytes([found.data[99] ^ 1]) + found.data[100:])
    monkeypatch.setattr(cavlc, "_read", lambda _: ([spoilt], counts))
    with pytest.raises(BoardError, match="differs"):
        run_trial(find_core(core), workload)


def test_bench_refuses_another_profile_though_no_core_is_named():
    plan = bench._plan([], {}, [Workload("high.264", clip(profile="high"))])
    with pytest.raises(DataError, match="uses the High profile"):
        bench._simulate({core: plan[core] for core in plan if core.name in CORES}, [], None)
