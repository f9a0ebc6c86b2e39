// The only part that is compiled for each design. It follows Verilator's output in one
// translation unit, which defines PINS as the addresses of the ports of `top`.
#include "design.h"

struct Design {
    VerilatedContext context;
    Vtop* top = nullptr;
#if VM_TRACE
    VerilatedVcdC waveform;
#endif
};

Design* design_open(unsigned seed, const char* vcd) {
    Design* design = new Design;
    design->context.threads(1);
    design->context.randReset(2);
    design->context.randSeed(seed % 0x7FFFFFFE + 1);
    design->context.traceEverOn(VM_TRACE);
    design->top = new Vtop(&design->context);
#if VM_TRACE
    design->top->trace(&design->waveform, 99);
    design->waveform.open(vcd);
#endif
    return design;
}

void design_close(Design* design) {
    Verilated::threadContextp(&design->context);
#if VM_TRACE
    design->waveform.close();
#endif
    delete design->top;
    delete design;
}

uint8_t* design_pin(Design* design, int index) {
    Vtop* top = design->top;
    void* pins[] = {PINS};
    return static_cast<uint8_t*>(pins[index]);
}

void design_eval(Design* design, uint64_t half_cycle) {
    design->top->eval();
#if VM_TRACE
    design->waveform.dump(5 * half_cycle);
#endif
}
