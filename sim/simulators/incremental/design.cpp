// Follows a translated design, which defines Design, cycle and PINS.

Design* design_open(unsigned, const char*) { return new Design(); }

void design_close(Design* s) { delete s; }

uint8_t* design_pin(Design* s, int index) {
    void* pins[] = {PINS};
    return static_cast<uint8_t*>(pins[index]);
}

// The outputs are only sampled while the clock is low, so that half does all of a cycle's work.
void design_eval(Design* s, uint64_t) {
    if (!s->pin_clk[0]) cycle(s);
}
