"""A whole image: engines behind the link, and that behind a UART."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module, ResetInserter, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from .dispatcher import Dispatcher
from .engine import ITEM, Engine
from .frames import Receiver, Sender
from .items import Packer, Unpacker
from .protocol import Info, Job
from .ring import Buffers, Ring
from .status import CounterEngine, InfoEngine
from .uart import UartTransmitter, receiver_for

_LEDS = {"session": Out(1), "busy": Out(1), "fault": Out(1)}


class Pipe(wiring.Component):
    """The reliable pipe of items, over bytes that may be lost or damaged.

    line_in -> Receiver -> ring -> Unpacker -> requests
    line_out <- Sender <- ring <- Packer <- replies

    Members
    -------
    restart : pulses when a session starts, which empties the pipe.
    session : high once one has.
    """

    def __init__(self, ring: Ring) -> None:
        self.buffers = Buffers(ring)
        self.receiver = Receiver(ring)
        self.unpacker = Unpacker(ring)
        self.packer = Packer(ring)
        self.sender = Sender(ring)
        super().__init__(
            {
                "line_in": In(stream.Signature(8)),
                "line_out": Out(stream.Signature(8)),
                "requests": Out(stream.Signature(ITEM)),
                "replies": In(stream.Signature(ITEM)),
                "restart": Out(1),
                "session": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        receiver, unpacker, packer, sender = self.receiver, self.unpacker, self.packer, self.sender
        m.submodules.buffers = self.buffers
        for name in ("receiver", "unpacker", "packer", "sender"):
            stage = getattr(self, name)
            m.submodules[name] = ResetInserter(self.restart)(stage)
            wiring.connect(m, stage.ram, getattr(self.buffers, name))

        wiring.connect(m, wiring.flipped(self.line_in), receiver.i)
        wiring.connect(m, unpacker.o, wiring.flipped(self.requests))
        wiring.connect(m, wiring.flipped(self.replies), packer.i)
        wiring.connect(m, sender.o, wiring.flipped(self.line_out))
        wiring.connect(m, receiver.report, sender.report)
        m.d.comb += [
            receiver.consumed.eq(unpacker.ram.frame),
            unpacker.stored.eq(receiver.report.stored),
            packer.acknowledged.eq(receiver.report.acknowledged),
            packer.line_free.eq(sender.waiting),
            sender.filled.eq(packer.ram.frame),
            sender.consumed.eq(unpacker.ram.frame),
            sender.freed.eq(unpacker.freed),
            sender.session.eq(self.session),
            self.restart.eq(receiver.restart),
        ]
        m.d.sync += self.session.eq(self.session | self.restart)
        return m


class Device(wiring.Component):
    """Engines behind the link, with the UART's byte streams as its ports.

    Parameters
    ----------
    engines : what the image can do. INFO, and COUNTERS if ``counters``, are added.
    board, image, clock_hz, build_id : reported to the host. ``build_id`` is 8 hexadecimal digits.
    buffer_bytes : buffered each way, in one ``SinglePortRam`` of that depth.

    Members
    -------
    i, o : bytes from and to the host, each one in four cycles at most.
    session, busy, fault : a host has connected; a coding job is running; the last job failed.
    """

    def __init__(
        self,
        *,
        engines: Sequence[Engine],
        board: str,
        image: str,
        clock_hz: int,
        build_id: str = "00000000",
        buffer_bytes: int = 16384,
        counters: bool = True,
    ) -> None:
        if len(bytes.fromhex(build_id)) != 4:
            raise ValueError(f"build_id must be 8 hexadecimal digits, not {build_id!r}")
        ring = Ring.of(buffer_bytes)
        self._engines = list(engines)
        self._counters = CounterEngine() if counters else None
        served = [*engines, self._counters] if self._counters else self._engines
        jobs = frozenset({Job.INFO, *(job for engine in served for job in engine.jobs)})
        self.info = Info(board, image, build_id, clock_hz, ring.slots, ring.slot_bytes, jobs)
        self._pipe = Pipe(ring)
        self._dispatcher = Dispatcher(served, fallback=InfoEngine(self.info))
        super().__init__({"i": In(stream.Signature(8)), "o": Out(stream.Signature(8)), **_LEDS})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.pipe = pipe = self._pipe
        dispatcher = self._dispatcher
        m.submodules.dispatcher = ResetInserter(pipe.restart)(dispatcher)
        wiring.connect(m, wiring.flipped(self.i), pipe.line_in)
        wiring.connect(m, pipe.requests, dispatcher.i)
        wiring.connect(m, dispatcher.o, pipe.replies)
        wiring.connect(m, pipe.line_out, wiring.flipped(self.o))
        m.d.comb += [
            self.session.eq(pipe.session),
            self.busy.eq(dispatcher.running[: len(self._engines)].any()),
            self.fault.eq(dispatcher.fault),
        ]

        if self._counters:
            symbol = Cat(engine.symbol for engine in self._engines).any()
            stall = Cat(engine.stall for engine in self._engines).any()
            events = Signal.like(self._counters.events)
            m.d.comb += self._counters.events.eq(events)
            m.d.sync += events.eq(Cat(self.busy, symbol, stall) & ~pipe.restart.replicate(3))
        return m


class SerialDevice(wiring.Component):
    """A ``Device`` behind a UART of ``divisor`` clocks a bit. ``rx`` may be asynchronous.

    A ``divisor`` of 2 or 3 needs a domain ``fast`` as well, at twice the clock.
    """

    def __init__(self, device: Device, divisor: int) -> None:
        self.device = device
        self.divisor = divisor
        self._receiver = receiver_for(divisor)
        self._transmitter = UartTransmitter(divisor)
        super().__init__({"rx": In(1, init=1), "tx": Out(1, init=1), **_LEDS})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.receiver = receiver = self._receiver
        m.submodules.device = device = self.device
        m.submodules.transmitter = transmitter = self._transmitter
        wiring.connect(m, receiver.o, device.i)
        wiring.connect(m, device.o, transmitter.i)
        m.d.comb += [receiver.rx.eq(self.rx), self.tx.eq(transmitter.tx)]
        m.d.comb += [getattr(self, led).eq(getattr(device, led)) for led in _LEDS]
        return m
