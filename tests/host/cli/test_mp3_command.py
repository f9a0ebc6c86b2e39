"""`mp3`."""

import re
from pathlib import Path

from click.testing import CliRunner

from icehuff.host.cli import cli
from tools.mp3_figures import ffmpeg, lame


def mp3(line, input=None):
    return CliRunner().invoke(cli, ["mp3", *line.split()], input, catch_exceptions=False)


def test_a_file_or_a_pipe_is_optimised_and_a_bad_one_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("ICEHUFF_PORT", raising=False)
    Path("in.mp3").write_bytes(source := lame(0.5, kbits=192))
    result = mp3("in.mp3 -o out.mp3")
    out = Path("out.mp3").read_bytes()
    assert result.exit_code == 0 and len(out) < len(source) and ffmpeg(out) == ffmpeg(source)
    saved = re.search(r"([\d,]+) saved in padding and ([\d,]+) by recoding", result.stderr)
    assert sum(int(part.replace(",", "")) for part in saved.groups()) == len(source) - len(out)
    assert "constant bit rate is now variable" in result.stderr
    assert "the host chose the tables and repacked the frames" in result.stderr
    assert mp3("-", source).stdout_bytes == out

    Path("in.mp3").write_bytes(source[:3000] + source[3001:])
    result = mp3("in.mp3 -o bad.mp3")
    assert result.exit_code == 1 and not Path("bad.mp3").exists()
    assert re.fullmatch(r"icehuff: in.mp3: no MP3 frame starts at byte \d+\n", result.stderr)
    assert mp3("in.mp3").exit_code == 2
