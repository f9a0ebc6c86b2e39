// What the cycle loop needs of a compiled design. design.cpp implements it for each one.
#pragma once
#include <cstdint>

struct Design;

Design* design_open(unsigned seed, const char* vcd);
void design_close(Design* design);
uint8_t* design_pin(Design* design, int index);
// Settle the logic. A waveform, if there is one, gets the result at `half_cycle`.
void design_eval(Design* design, uint64_t half_cycle);
