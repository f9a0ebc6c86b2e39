"""What the proofs need to know about the two-beat buffer."""

from amaranth import Assert, Mux


def skid_contents(m, skid):
    """Assert that its pointers agree with its flags, and give (present, beat), oldest first."""
    port = skid.design.o
    valid, room = port.valid, skid.room
    m.d.comb += Assert(skid.write_slot ^ skid.read_slot == valid & room)
    second = port.payload.shape()(Mux(skid.read_slot, skid.slot0, skid.slot1))
    return [(valid, port.payload), (valid & ~room, second)]
