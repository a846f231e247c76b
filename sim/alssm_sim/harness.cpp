// Drives the Verilated harness.v as fast as it takes samples, for engine.py to call through ctypes.
// The build defines LATENCY and PADDING, in cycles.
// Beats are copied as they lie in memory: little-endian.

#include <cstdint>
#include <cstring>
#include <vector>

#include "Vtop.h"

namespace {

// Far longer than a working core can hold its input back while its queues empty.
constexpr int64_t MOST_STALLED_CYCLES = 1000000 + LATENCY + PADDING;

// In the order of OUTPUT_PORTS.
enum Stream { EVENTS, ESTIMATES, TRACE, STREAMS };

struct Harness {
    VerilatedContext context;
    Vtop core{single_threaded(context)};
    std::vector<uint32_t> outputs[STREAMS];

    static VerilatedContext* single_threaded(VerilatedContext& context) {
        context.threads(1);
        return &context;
    }

    template <typename Data>
    static void append(std::vector<uint32_t>& words, const Data& data) {
        const size_t end = words.size();
        words.resize(end + sizeof data / sizeof(uint32_t));
        std::memcpy(&words[end], &data, sizeof data);
    }

    template <typename Data>
    static void load(Data& data, const uint32_t* beats, size_t beat) {
        std::memcpy(&data, beats + beat * sizeof data / sizeof(uint32_t), sizeof data);
    }

    // One clock cycle. Returns whether the core was ready for a sample.
    bool cycle() {
        core.clk = 0;
        core.eval();
        const bool ready = core.s_axis_tready;
        if (core.m_axis_tvalid && !core.m_axis_tlast) append(outputs[EVENTS], core.m_axis_tdata);
        if (core.estimate_axis_tvalid) append(outputs[ESTIMATES], core.estimate_axis_tdata);
        if (core.trace_axis_tvalid) append(outputs[TRACE], core.trace_axis_tdata);
        core.clk = 1;
        core.eval();
        return ready;
    }

    void drain(int64_t patience) {
        core.s_axis_tvalid = 0;
        for (int64_t quiet = 0; quiet <= patience; ++quiet) {
            cycle();
            if (core.m_axis_tvalid || core.estimate_axis_tvalid || core.trace_axis_tvalid) quiet = 0;
        }
    }
};

}  // namespace

extern "C" {

Harness* harness_open() {
    auto* harness = new Harness;
    harness->cycle();  // the reset
    return harness;
}

void harness_close(Harness* harness) {
    Verilated::threadContextp(&harness->context);
    delete harness;
}

// Sends samples and waits for all that they settle. Returns false if the core stops taking them.
bool harness_push(Harness* harness, const uint32_t* samples, const uint32_t* weights, size_t count,
                  bool last) {
    Verilated::threadContextp(&harness->context);
    for (auto& words : harness->outputs) words.clear();
    Vtop& core = harness->core;
    for (size_t n = 0; n < count; ++n) {
        core.s_axis_tvalid = 1;
        Harness::load(core.s_axis_tdata, samples, n);
        Harness::load(core.s_axis_tuser, weights, n);
        core.s_axis_tlast = last && n + 1 == count;
        for (int64_t stalled = 0; !harness->cycle(); ++stalled) {
            if (stalled > MOST_STALLED_CYCLES) return false;
        }
    }
    harness->drain(last ? LATENCY + PADDING : LATENCY);
    return true;
}

// The 32-bit words of the beats that the last push gave on one stream.
const uint32_t* harness_words(Harness* harness, int stream, size_t* count) {
    const auto& words = harness->outputs[stream];
    *count = words.size();
    return words.data();
}

}  // extern "C"
