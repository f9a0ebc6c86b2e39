"""`icehuff serve` in a process of its own."""

import signal
import subprocess
import sys
from contextlib import contextmanager


@contextmanager
def serving(*options):
    """Yields the terminal's path. The server must then end quietly on Ctrl-C."""
    server = subprocess.Popen(
        [sys.executable, "-m", "icehuff.host.cli", "serve", "-q", *map(str, options)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell's background job inherits SIGINT ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        path = server.stdout.readline().strip()
        assert path.startswith("/dev/"), server.stderr.read()
        yield path
        server.send_signal(signal.SIGINT)
        assert server.communicate(timeout=60) == ("", "")
        assert server.returncode == 130
    finally:
        server.kill()
        server.wait()
