// Drives the Verilated harness.v as fast as it takes samples, for engine.py to call through ctypes.
// The build defines LATENCY and PADDING, in cycles, FRAME_STEPS and LANES.
// Transfers are copied as they lie in memory: little-endian.

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <string>
#include <vector>

#include "Vtop.h"
#include "verilated_syms.h"

namespace {

// Far longer than a working core can hold its input back while its queues empty.
constexpr int64_t MOST_STALLED_CYCLES = 1000000 + LATENCY + PADDING;

// In the order of OUTPUT_PORTS.
enum Stream { EVENTS, ESTIMATES, TRACE, SUMS, STREAMS };

struct Harness {
    VerilatedContext context;
    Vtop core{single_threaded(context)};
    std::vector<uint32_t> outputs[STREAMS];
    std::string state_table;
    int64_t cycles_so_far = 0;
    // A bit to flip, some cycles after a sample of the next push has been taken.
    struct {
        uint8_t* word = nullptr;
        int64_t bit = 0, sample = -1, cycles = 0, countdown = -1;
    } upset;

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

    // The same for only some of a transfer's lanes.
    template <typename Data>
    static void append(std::vector<uint32_t>& words, const Data& data, unsigned lanes) {
        if (LANES == 1) return append(words, data);
        constexpr size_t dwords = sizeof data / sizeof(uint32_t) / LANES;
        uint32_t all[sizeof data / sizeof(uint32_t)];
        std::memcpy(all, &data, sizeof data);
        for (size_t lane = 0; lane < LANES; ++lane) {
            const uint32_t* first = all + lane * dwords;
            if (lanes >> lane & 1) words.insert(words.end(), first, first + dwords);
        }
    }

    template <typename Data>
    static void load(Data& data, const uint32_t* transfers, size_t transfer) {
        std::memcpy(&data, transfers + transfer * sizeof data / sizeof(uint32_t), sizeof data);
    }

    // One clock cycle. Returns whether the core was ready for a sample.
    bool cycle() {
        ++cycles_so_far;
        if (upset.countdown >= 0 && upset.countdown-- == 0) {
            upset.word[upset.bit / 8] ^= 1 << upset.bit % 8;
        }
        core.clk = 0;
        core.eval();
        const bool ready = core.s_axis_tready;
        if (core.m_axis_tvalid && !core.m_axis_tlast) append(outputs[EVENTS], core.m_axis_tdata);
        if (core.estimate_axis_tvalid) {
            append(outputs[ESTIMATES], core.estimate_axis_tdata, core.estimate_lanes);
        }
        if (core.trace_axis_tvalid) append(outputs[TRACE], core.trace_axis_tdata, core.trace_lanes);
        if (core.sums_axis_tvalid) append(outputs[SUMS], core.sums_axis_tdata);
        core.clk = 1;
        core.eval();
        return ready;
    }

    // Returns false if the core never falls silent.
    bool drain(int64_t patience) {
        core.s_axis_tvalid = 0;
        for (int64_t quiet = 0, cycles = 0; quiet <= patience; ++quiet) {
            if (++cycles > MOST_STALLED_CYCLES) return false;
            cycle();
            if (core.m_axis_tvalid || core.estimate_axis_tvalid || core.trace_axis_tvalid) quiet = 0;
            if (core.sums_axis_tvalid) quiet = cycles = 0;
        }
        return true;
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
    for (size_t n = 0; n < count; n += LANES) {
        core.s_axis_tvalid = 1;
        Harness::load(core.s_axis_tdata, samples, n / LANES);
        Harness::load(core.s_axis_tuser, weights, n / LANES);
        core.s_axis_tlast = last && n + FRAME_STEPS * LANES >= count;
        core.sample_lanes = (1u << std::min<size_t>(LANES, count - n)) - 1;
        for (int64_t stalled = 0; !harness->cycle(); ++stalled) {
            if (stalled > MOST_STALLED_CYCLES) return false;
            if (core.sums_axis_tvalid) stalled = 0;
        }
        if (harness->upset.sample >= 0 && int64_t(n / LANES) == harness->upset.sample / LANES) {
            harness->upset.countdown = harness->upset.cycles;
        }
    }
    harness->upset.sample = -1;
    return harness->drain(last ? LATENCY + PADDING : LATENCY);
}

#ifdef IS_ADJUSTABLE
// Writes pairs of an offset and a word, once the core is through its reset.
void harness_write(Harness* harness, const uint32_t* pairs, size_t count) {
    Verilated::threadContextp(&harness->context);
    Vtop& core = harness->core;
    harness->drain(PADDING);
    for (size_t n = 0; n < count; ++n) {
        core.s_apb_paddr = pairs[2 * n];
        core.s_apb_pwdata = pairs[2 * n + 1];
        core.s_apb_pstrb = 0xf;
        core.s_apb_psel = core.s_apb_pwrite = 1;
        harness->cycle();
        core.s_apb_penable = 1;
        harness->cycle();
        core.s_apb_psel = core.s_apb_penable = 0;
    }
}
#endif

// The 32-bit words of the transfers that the last push gave on one stream.
const uint32_t* harness_words(Harness* harness, int stream, size_t* count) {
    const auto& words = harness->outputs[stream];
    *count = words.size();
    return words.data();
}

// A line for each variable that the build made public: name, bits, words, address, bytes a word.
const char* harness_state(Harness* harness) {
    std::string& table = harness->state_table = "";
    for (const auto& [path, scope] : *harness->context.scopeNameMap()) {
        if (!scope->varsp()) continue;
        for (const auto& [name, variable] : *scope->varsp()) {
            const size_t bytes = variable.entSize();
            table += std::string(path) + "." + name;
            for (const size_t number : {size_t(variable.entBits()), variable.totalSize() / bytes,
                                        reinterpret_cast<size_t>(variable.datap()), bytes}) {
                table += " " + std::to_string(number);
            }
            table += "\n";
        }
    }
    return table.c_str();
}

int64_t harness_cycles(Harness* harness) { return harness->cycles_so_far; }

void harness_upset(Harness* harness, uint8_t* word, int64_t bit, int64_t sample, int64_t cycles) {
    harness->upset = {word, bit, sample, cycles, -1};
}

}  // extern "C"
