"""What only a real process shows: pipes, terminals, signals and full disks."""

import os
import pty
import resource
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from subprocess import DEVNULL, PIPE
from zipfile import ZipFile

import pytest

from icehuff.host import Codec
from tests.host.samples import noise, pack, text, unpack

TEXT = text(20_000)
PATIENCE = 300


@pytest.fixture(scope="module", autouse=True)
def compiled():
    with Codec() as codec:
        codec.compress(b"")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("ICEHUFF_PORT", raising=False)
    monkeypatch.setenv("TERM", "xterm")
    Path("a").write_bytes(TEXT)


def start(line, stdin=DEVNULL, stdout=PIPE, stderr=PIPE, file_limit=None, memory_limit=None):
    def prepare():
        # A test run in the background inherits an ignored SIGINT, and under nohup SIGHUP.
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        signal.signal(signal.SIGHUP, signal.SIG_DFL)
        if file_limit:
            resource.setrlimit(resource.RLIMIT_FSIZE, (file_limit, file_limit))
        if memory_limit:
            resource.setrlimit(resource.RLIMIT_AS, (memory_limit << 10, memory_limit << 10))

    # With a file limit, Python would cache truncated bytecode.
    command = [sys.executable, "-B", "-m", "icehuff.host.cli", *line.split()]
    return subprocess.Popen(command, stdin=stdin, stdout=stdout, stderr=stderr, preexec_fn=prepare)


def finish(process):
    """The exit status and standard error."""
    errors = process.communicate(timeout=PATIENCE)[1]
    return process.returncode, (errors or b"").decode()


def wait_for(condition, process):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize("command", ["compress", "decompress"])
def test_output_starts_before_the_pipe_ends(command):
    data = noise(140_000) if command == "compress" else pack(TEXT)
    with open("out", "wb") as out:
        process = start(f"{command} -q", stdin=PIPE, stdout=out)
    process.stdin.write(data[:-100])
    process.stdin.flush()
    wait_for(lambda: os.path.getsize("out") > 15_000, process)
    process.stdin.write(data[-100:])
    assert finish(process) == (0, "")
    out = Path("out").read_bytes()
    assert unpack(out) == data if command == "compress" else out == TEXT


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_leaves_no_partial_file(number):
    process = start("decompress -o out", stdin=PIPE)
    process.stdin.write(pack(TEXT)[:-100])
    process.stdin.flush()
    wait_for(lambda: any(path.stat().st_size for path in Path().glob(".*")), process)
    process.send_signal(number)
    process.wait(PATIENCE)
    assert finish(process) == (128 + number, "")
    assert os.listdir() == ["a"]


def test_a_full_disk_leaves_no_partial_file():
    assert finish(start("compress a", file_limit=4096)) == (1, "icehuff: a.gz: File too large\n")
    assert os.listdir() == ["a"]

    with Codec() as codec:
        Path("a").write_bytes(b"".join(codec.zip_stream([("small", b"x"), ("large", TEXT)])))
    process = start("decompress a -o out", file_limit=4096)
    assert finish(process) == (1, "icehuff: out/large: File too large\n")
    assert os.listdir() == ["a"]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_standard_output():
    with open("/dev/full", "wb") as full:
        process = start("compress -c a", stdout=full)
    assert finish(process) == (1, "icehuff: stdout: No space left on device\n")


def test_a_closed_pipe_ends_quietly():
    Path("zeros.gz").write_bytes(pack(bytes(1 << 22)))
    process = start("decompress -c zeros.gz")
    assert process.stdout.read(10) == bytes(10)
    process.stdout.close()
    assert (process.wait(PATIENCE), process.stderr.read()) == (141, b"")
    process.stderr.close()


def test_a_fifo_is_written_in_place():
    os.mkfifo("fifo")
    with open(os.open("fifo", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        assert finish(start("compress -q a -o fifo")) == (0, "")
        assert unpack(reader.read()) == TEXT and Path("fifo").is_fifo()


def test_dev_stdout_is_appended_to():
    Path("log").write_bytes(b"before")
    with open("log", "ab") as log:
        assert finish(start("compress -q a -o /dev/stdout", stdout=log)) == (0, "")
    assert unpack(Path("log").read_bytes().removeprefix(b"before")) == TEXT
    assert Path("log").read_bytes().startswith(b"before")


def on_terminal(line, *streams):
    """The exit status, and all that the terminal showed."""

    def watch():
        shown = b""
        with suppress(OSError):
            while data := os.read(screen, 4096):
                shown += data
        return shown

    screen, terminal = pty.openpty()
    process = start(line, **dict.fromkeys(["stderr", *streams], terminal))
    os.close(terminal)
    with ThreadPoolExecutor() as pool:
        shown = pool.submit(watch)
        status = finish(process)[0]
    os.close(screen)
    return status, shown.result()


def test_binary_data_and_terminals_need_force():
    status, shown = on_terminal("compress -c a", "stdout")
    assert status == 1 and b"not written to a terminal" in shown and b"\x1f\x8b" not in shown
    status, shown = on_terminal("compress -cf a", "stdout")
    assert status == 0 and shown.startswith(b"\x1f\x8b")
    status, shown = on_terminal("decompress", "stdin")
    assert status == 1 and b"not read from a terminal" in shown


def test_a_terminal_shows_progress_unless_quiet():
    status, shown = on_terminal("compress a")
    assert status == 0 and b"20.0/20.0 kB" in shown and b"virtual board" in shown
    assert on_terminal("compress -qf a") == (0, b"")


def test_an_archive_on_standard_output_leaves_itself_out():
    with open("z.zip", "wb") as archive:
        assert (
            finish(start("compress -qc --format zip .", stdout=archive, file_limit=10**5))[0] == 0
        )
    assert ZipFile("z.zip").namelist() == ["a"]


def test_tar_takes_compress_for_gzip():
    tar = ["tar", "-I", f"{sys.executable} -m icehuff.host.cli compress -q"]
    subprocess.run([*tar, "-cf", "a.tgz", "a"], check=True)
    assert subprocess.check_output(["tar", "-xzOf", "a.tgz"]) == TEXT
    assert subprocess.check_output([*tar, "-xOf", "a.tgz"]) == TEXT


@pytest.mark.skipif(sys.platform != "linux", reason="the address space is Linux's")
def test_a_limit_on_memory(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    assert finish(start("compress -q a", memory_limit=50_000)) == (1, "icehuff: out of memory\n")
    assert os.listdir() == ["a"]
    assert finish(start("compress -q a", memory_limit=150_000)) == (0, "")
    assert unpack(Path("a.gz").read_bytes()) == TEXT
