// The cycle loop of the Verilator engine. interpreted.py is its twin, and engine.py describes both.
#include <cstring>
#include <deque>
#include <vector>

#include "design.h"

#define EXPORT extern "C" __attribute__((visibility("default")))

namespace {

using Bytes = std::vector<uint8_t>;
enum Stop { LIMIT, DONE, STUCK, RULE };

// The fixed-size cases compile to single moves.
inline void copy(uint8_t* to, const uint8_t* from, size_t size) {
    if (size == 1) *to = *from;
    else if (size == 2) memcpy(to, from, 2);
    else if (size == 4) memcpy(to, from, 4);
    else memcpy(to, from, size);
}

struct Batch {
    Bytes payloads;
    uint64_t after;
};

struct Channel {
    uint8_t *payload, *valid, *ready;
    size_t size;
    bool is_input, ordered;
    int64_t last_bit, lasts;
    Bytes willing, filler, held;

    std::deque<Batch> queue;
    size_t position = 0, phase = 0;
    bool waiting = false;  // a beat is on offer and has not been taken
    uint64_t since = 0;

    Bytes log_payloads;
    std::vector<uint64_t> log_offered, log_cycles;

    void drive(uint64_t cycle, uint64_t accepted) {
        bool may = willing[phase];
        if (++phase == willing.size()) phase = 0;
        if (!is_input) {
            if (ready) *ready = may;
        } else if (!waiting) {
            *valid = may && !queue.empty() && queue.front().after <= accepted;
            uint8_t* idle = &filler[cycle % 2 * size];
            copy(payload, *valid ? &queue.front().payloads[position] : idle, size);
        }
    }

    void record(uint64_t cycle) {
        log_payloads.insert(log_payloads.end(), payload, payload + size);
        log_offered.push_back(waiting ? since : cycle);
        log_cycles.push_back(cycle);
    }

    void pop() {
        position += size;
        if (position < queue.front().payloads.size()) return;
        queue.pop_front();
        position = 0;
    }
};

struct Engine {
    Design* design;
    uint8_t* clk;
    std::vector<Channel> channels;
    uint64_t half_cycle = 0, cycle = 0, quiet = 0, accepted = 0;
    int64_t owed = 0;  // ordered input beats and last beats still to come

    void clock(uint8_t level) {
        *clk = level;
        design_eval(design, half_cycle++);
    }

    // Returns false if an output broke the stream rules.
    bool sample(Channel& c) {
        if (!c.valid) {
            c.record(cycle);
            return true;
        }
        if (c.waiting && (!*c.valid || memcmp(c.payload, c.held.data(), c.size))) return false;
        if (!*c.valid) return true;
        if (!*c.ready) {
            if (!c.waiting) {
                c.waiting = true;
                c.since = cycle;
                copy(c.held.data(), c.payload, c.size);
            }
            return true;
        }
        c.record(cycle);
        c.waiting = false;
        quiet = 0;
        if (c.is_input) {
            c.pop();
            accepted += c.ordered;
            owed -= c.ordered;
        } else if (c.lasts && c.payload[c.last_bit / 8] >> c.last_bit % 8 & 1) {
            c.lasts--;
            owed--;
        }
        return true;
    }

    int run(uint64_t until, uint64_t linger, uint64_t patience) {
        for (;; cycle++) {
            if (quiet >= (owed ? patience : linger)) return owed ? STUCK : DONE;
            if (cycle >= until) return LIMIT;
            for (Channel& c : channels) c.drive(cycle, accepted);
            clock(0);
            quiet++;
            for (Channel& c : channels)
                if (!sample(c)) return RULE + (&c - channels.data());
            clock(1);
        }
    }
};

}  // namespace

EXPORT Engine* engine_open(unsigned seed, const char* vcd, int clk) {
    Design* design = design_open(seed, vcd);
    return new Engine{design, design_pin(design, clk)};
}

EXPORT void engine_close(Engine* e) {
    design_close(e->design);
    delete e;
}

EXPORT uint8_t* engine_pin(Engine* e, int index) { return design_pin(e->design, index); }
EXPORT uint64_t engine_cycle(Engine* e) { return e->cycle; }
EXPORT uint64_t engine_quiet(Engine* e) { return e->quiet; }

EXPORT void engine_tick(Engine* e) {
    e->clock(0);
    e->clock(1);
}

EXPORT void engine_add(Engine* e, uint8_t* payload, uint8_t* valid, uint8_t* ready, size_t size,
                       bool is_input, bool ordered, int64_t last_bit, int64_t lasts,
                       const uint8_t* willing, size_t period, const uint8_t* filler) {
    e->channels.push_back({payload, valid, ready, size, is_input, ordered, last_bit, lasts,
                           Bytes(willing, willing + period), Bytes(filler, filler + 2 * size),
                           Bytes(size)});
    e->owed += lasts;
}

EXPORT void engine_push(Engine* e, int channel, const uint8_t* data, size_t bytes, uint64_t after) {
    Channel& c = e->channels[channel];
    if (!bytes) return;
    c.queue.push_back({Bytes(data, data + bytes), after});
    if (c.ordered) e->owed += bytes / c.size;
}

EXPORT int engine_run(Engine* e, uint64_t until, uint64_t linger, uint64_t patience) {
    return e->run(until, linger, patience);
}

EXPORT size_t engine_logged(Engine* e, int channel) {
    return e->channels[channel].log_cycles.size();
}

EXPORT void engine_take(Engine* e, int channel, void* payloads, void* offered, void* cycles) {
    Channel& c = e->channels[channel];
    memcpy(payloads, c.log_payloads.data(), c.log_payloads.size());
    memcpy(offered, c.log_offered.data(), 8 * c.log_offered.size());
    memcpy(cycles, c.log_cycles.data(), 8 * c.log_cycles.size());
    c.log_payloads.clear();
    c.log_offered.clear();
    c.log_cycles.clear();
}
