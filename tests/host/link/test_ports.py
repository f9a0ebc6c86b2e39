"""Finding and opening serial ports. Every port here is a mock or a pseudo-terminal."""

import errno
from types import SimpleNamespace

import pytest
import serial

from icehuff.host.errors import BoardError
from icehuff.host.link import open_port, ports
from tests.host.link.fake_ports import ARDUINO, FTDI, ICELINK, on_terminal, usb
from tests.loopback import ECHO, board

OTHERS = [
    usb("mock/ttyS0"),
    usb("mock/ttyACM0", ARDUINO, "1-3:1.1"),
    usb("mock/ttyUSB7", (0x0403, 0x6001), "1-4"),
]
ICEBREAKER = [usb("mock/ttyUSB0", FTDI, "1-2.1:1.0"), usb("mock/ttyUSB1", FTDI, "1-2.1:1.1")]
ICESUGAR = [usb("mock/ttyACM1", ICELINK, "1-5:1.1")]
# All that pyserial makes of FTDI's Windows device ID for a bridge with no serial number.
NAMELESS = [usb("mock3", FTDI, None, "5"), usb("mock4", FTDI, None, "5")]


@pytest.fixture
def plug_in(monkeypatch):
    def plug_in(*found):
        monkeypatch.setattr(ports.list_ports, "comports", lambda: list(found))

    return plug_in


class MockPort:
    """As much of pyserial as the link uses, with a virtual board on the far side."""

    def __init__(self, virtual, refuses=()):
        self.virtual, self.refuses = virtual, refuses

    @property
    def baudrate(self):
        return self.virtual.baud

    @baudrate.setter
    def baudrate(self, rate):
        if rate in self.refuses:
            raise serial.SerialException("Cannot configure port")
        self.virtual.baud = rate

    def open(self):
        pass

    def read(self, size):
        return self.virtual.read(0.0002)

    def write(self, data):
        self.virtual.write(data)

    def close(self):
        self.virtual.close()


@pytest.fixture
def opened(monkeypatch):
    """The names of the ports that get opened. Each leads to a board at 6 Mbaud."""
    names = []

    def serial_for_url(name, **options):
        names.append(name)
        return MockPort(board("small"), refuses=[115_200])

    monkeypatch.setattr(serial, "serial_for_url", serial_for_url)
    return names


def test_auto_opens_only_the_boards_port_and_finds_its_rate(plug_in, opened):
    plug_in(*OTHERS, *ICEBREAKER)
    with open_port("auto") as link:
        assert link.call(ECHO, b"hello").data == b"hello"
        assert (link.name, link.transport.baud) == ("mock/ttyUSB1", 6_000_000)
    assert opened == ["mock/ttyUSB1"]


@pytest.mark.parametrize(
    ("platform", "found", "expected"),
    [
        ("linux", ICEBREAKER[1:], "mock/ttyUSB1"),  # iceprog has detached channel A
        ("linux", ICESUGAR, "mock/ttyACM1"),
        ("darwin", [usb(f"mock/cu.usbserial-ib{n}", FTDI, "20-2") for n in (1, 0)], "ib1"),
        ("win32", [usb("mock3", FTDI, None, "FT12B"), usb("mock4", FTDI, None, "FT12A")], "mock3"),
        ("win32", NAMELESS[1:], "mock4"),  # channel A has the programmer's driver
        ("win32", [usb("mock4", FTDI)], "mock4"),
    ],
)
def test_auto_on_each_system(monkeypatch, plug_in, platform, found, expected):
    monkeypatch.setattr(ports, "sys", SimpleNamespace(platform=platform))
    plug_in(*OTHERS, *found)
    assert ports.find_port().endswith(expected)


@pytest.mark.parametrize(
    ("found", "message"),
    [
        (OTHERS, "no board found .*0403:6010.*plug one in"),
        (ICEBREAKER[:1], "no board found"),
        (ICEBREAKER + ICESUGAR, "several boards.*mock/ttyACM1 or mock/ttyUSB1 with --port"),
    ],
)
def test_auto_opens_nothing_unless_there_is_exactly_one_board(plug_in, opened, found, message):
    plug_in(*found)
    with pytest.raises(BoardError, match=message):
        open_port("auto")
    assert opened == []


def test_two_channels_that_look_alike_are_named_and_not_opened(monkeypatch, plug_in, opened):
    monkeypatch.setattr(ports, "sys", SimpleNamespace(platform="win32"))
    plug_in(*OTHERS, *NAMELESS)
    assert ports.board_ports() == ["mock3", "mock4"]
    with pytest.raises(BoardError, match="choose mock3 or mock4 with --port; it is channel B"):
        open_port("auto")
    assert opened == []


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (serial.SerialException(errno.EACCES, "could not open port"), "no permission.*dialout"),
        (serial.SerialException(errno.EBUSY, "could not open port"), "is busy: close"),
        (serial.SerialException("could not open port: PermissionError(13, ...)"), "is busy"),
    ],
)
def test_why_a_port_will_not_open(monkeypatch, error, message):
    def refuse(name, **options):
        raise error

    monkeypatch.setattr(serial, "serial_for_url", refuse)
    with pytest.raises(BoardError, match=message):
        open_port("mock/ttyUSB1")


def test_names_that_are_not_ports(tmp_path):
    with pytest.raises(BoardError, match=r"no board at .*ttyUSB9: plug it in"):
        open_port(str(tmp_path / "ttyUSB9"))
    with pytest.raises(BoardError, match=r"cannot use nonsense://x.*not known"):
        open_port("nonsense://x")
    file = tmp_path / "notes.txt"
    file.write_bytes(b"precious")
    for path in (file, tmp_path):
        with pytest.raises(BoardError, match=f"{path.name} is not a serial port"):
            open_port(str(path))
    assert file.read_bytes() == b"precious"


def test_a_port_that_only_echoes_is_no_board(monkeypatch):
    monkeypatch.setattr(ports.SerialTransport, "latency", 0.0)
    monkeypatch.setattr(ports, "BAUD_RATES", (3_000_000,))
    with pytest.raises(BoardError, match=r"no answer from loop://.*icehuff flash"):
        open_port("loop://")


@pytest.fixture
def terminal():
    """A board on a pseudo-terminal: its path, and a function that unplugs it."""
    with on_terminal(board()) as served:
        yield served


def test_a_port_has_one_host_at_a_time(terminal):
    path, _ = terminal
    with open_port(path) as link:
        with pytest.raises(BoardError, match="is busy"):
            open_port(path)
        assert link.call(ECHO, b"x" * 50_000).data == b"x" * 50_000
    with open_port(path) as link:
        assert link.call(ECHO, b"next").data == b"next"


def test_a_url(terminal, tmp_path):
    path, _ = terminal
    with open_port(f"spy://{path}?file={tmp_path / 'log'}") as link:
        assert link.call(ECHO, b"hello").data == b"hello"


def test_an_unplugged_port_is_noticed(terminal):
    path, unplug = terminal
    with open_port(path) as link:
        job = link.start(ECHO)
        job.write(b"hello")
        assert b"".join(job.settle()) == b"hello"
        unplug()
        with pytest.raises(BoardError, match="lost the connection"):
            list(job.finish())
