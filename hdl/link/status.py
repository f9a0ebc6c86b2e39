"""The engines that describe the image and count its work."""

from typing import Any

from amaranth import C, Cat, Module, Signal
from amaranth.lib import memory

from ..errors import Error
from .engine import ITEM, Engine, is_done, is_end, is_mark
from .protocol import COUNTER_BYTES, COUNTERS, Info, Job, Mark

# Counters add in parts, with a register between them. The carries settle before any read.
_PART_BITS = 12


class InfoEngine(Engine):
    """Answers INFO with the request's own data bytes and then ``info``; any other job is BAD_JOB.

    The echo lets a host tell its own session's frames from those of an earlier one.
    """

    jobs = (Job.INFO,)

    def __init__(self, info: Info) -> None:
        self._info = info
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # Both replies: the refusal at address 0, and the description from address 1.
        items = [
            {"data": Mark.DONE + Error.BAD_JOB.value, "mark": 1},
            *({"data": byte} for byte in self._info.pack()),
            {"data": Mark.DONE, "mark": 1},
        ]
        m.submodules.replies = replies = memory.Memory(
            shape=ITEM, depth=len(items), init=items, attrs={"rom_style": "block"}
        )
        rom = replies.read_port()
        address = Signal.like(rom.addr)
        m.d.comb += rom.addr.eq(address)

        request = self.i.payload
        with m.FSM():
            with m.State("request"):
                echo = address[0] & ~request.mark
                m.d.comb += [
                    self.o.payload.data.eq(request.data),
                    self.o.valid.eq(self.i.valid & echo),
                    self.i.ready.eq(self.o.ready),
                ]
                with m.If(self.i.valid & self.o.ready):
                    with m.If(is_mark(request, Job.INFO)):
                        m.d.sync += address[0].eq(1)
                    with m.If(is_end(request)):
                        m.next = "fetch"
            with m.State("fetch"):
                m.next = "reply"
            with m.State("reply"):
                m.d.comb += [self.o.payload.eq(rom.data), self.o.valid.eq(1)]
                with m.If(self.o.ready):
                    m.d.sync += address.eq(address + 1)
                    m.next = "fetch"
                    with m.If(is_done(rom.data)):
                        m.d.sync += address.eq(0)
                        m.next = "request"
        return m


class CounterEngine(Engine):
    """Answers COUNTERS. The counts shift out a byte at a time, which leaves them at zero.

    ``events`` has a strobe for each of ``protocol.COUNTERS``.
    """

    jobs = (Job.COUNTERS,)

    def __init__(self) -> None:
        super().__init__()
        self.events = Signal(len(COUNTERS))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        chain = Signal(8 * COUNTER_BYTES * len(COUNTERS))
        left = Signal(range(len(chain) // 8 + 1))
        shift = Signal()
        m.d.sync += shift.eq(0)

        shifted = Cat(chain[8:], C(0, 8))
        for start in range(0, len(chain), _PART_BITS):
            counter, place = divmod(start, 8 * COUNTER_BYTES)
            if place == 0:
                carry = self.events[counter]
            part = chain[start : start + _PART_BITS]
            # Adding `shift` is harmless, and gives the adder and the multiplexer the same inputs,
            # so that they share a logic cell.
            total = part + Cat(1, shift.replicate(_PART_BITS - 1))
            with m.If(shift):
                m.d.sync += part.eq(shifted[start : start + _PART_BITS])
            with m.Elif(carry):
                m.d.sync += part.eq(total)
            carry_out = Signal(name=f"carry{start}")
            m.d.sync += carry_out.eq(carry & total[-1])
            carry = carry_out

        with m.FSM():
            with m.State("request"):
                m.d.comb += self.i.ready.eq(1)
                m.d.sync += left.eq(len(chain) // 8)
                with m.If(self.i.valid & is_end(self.i.payload)):
                    m.next = "counts"
            with m.State("counts"):
                m.d.comb += [self.o.payload.data.eq(chain[:8]), self.o.valid.eq(~shift)]
                with m.If(self.o.valid & self.o.ready):
                    m.d.sync += [shift.eq(1), left.eq(left - 1)]
                    with m.If(left == 1):
                        m.next = "done"
            with m.State("done"):
                m.d.comb += [
                    self.o.payload.eq(ITEM.const({"data": Mark.DONE, "mark": 1})),
                    self.o.valid.eq(1),
                ]
                with m.If(self.o.ready):
                    m.next = "request"
        return m
