// An event-driven simulator of a gate netlist, which counts the transitions of every net.
//
// Each gate has a delay, and swallows pulses that are shorter, so glitches arise and die as they
// would. A gate is a small state machine: its state is its inputs, any stored bit and its output,
// and a table gives the state that follows when one input changes. `simulator.py` makes the tables.
#include <algorithm>
#include <cstdint>
#include <random>
#include <vector>

namespace {

constexpr int OUTPUT_BIT = 15;
constexpr int WHEEL = 256;  // above every delay, in ticks
constexpr int32_t IDLE = -1;

// These four have the layouts of the arrays that Python hands over.
struct Gate { int32_t state, output, delay, due; };
struct Sink { int32_t gate, table; };
struct Net { int64_t value, first_sink, last_sink, transitions, changes, time_high, edge, is_odd; };
// Of a macro. Its address, its input and its output follow one another in the list of nets.
struct Port {
    int64_t memory, clock, enable, write, read, first_net, address_bits, width, reads, writes;
};

struct Simulator {
    Gate* gates;
    Net* nets;
    const Sink* sinks;
    const uint16_t* tables;
    Port* ports;
    int port_count;
    const int32_t* port_nets;

    std::vector<std::vector<uint8_t>> memories;
    std::vector<int32_t> wheel[WHEEL];
    int64_t pending = 0, phase = 0, edges = 0;
    int32_t now = 0;

    void schedule(int32_t number) {
        Gate& gate = gates[number];
        gate.due = now + gate.delay;
        wheel[gate.due % WHEEL].push_back(number);
        pending++;
    }

    void flip(int32_t number) {
        Net& net = nets[number];
        net.value ^= 1;
        net.transitions++;
        net.time_high += net.value ? -phase : phase;
        // Two transitions after one edge of a clock are a glitch, and no change.
        net.is_odd = net.edge == edges ? !net.is_odd : 1;
        net.changes += net.is_odd ? 1 : -1;
        net.edge = edges;
        for (const Sink *sink = sinks + net.first_sink, *stop = sinks + net.last_sink; sink < stop; sink++) {
            Gate& gate = gates[sink->gate];
            const int32_t before = gate.state;
            gate.state = tables[sink->table + (before & ((1 << OUTPUT_BIT) - 1))];
            if ((before ^ gate.state) >> OUTPUT_BIT) {
                if (gate.due == IDLE) schedule(sink->gate);
                else gate.due = IDLE;
            }
        }
    }

    void set(int32_t net, int value) {
        if (nets[net].value != value) flip(net);
    }

    void tick() {
        std::vector<int32_t>& events = wheel[now % WHEEL];
        for (size_t n = 0; n < events.size(); n++) {  // a gate without delay adds to the list
            Gate& gate = gates[events[n]];
            if (gate.due == now) {
                gate.due = IDLE;
                flip(gate.output);
            }
        }
        pending -= events.size();
        events.clear();
        now++;
    }

    void settle() {
        while (pending) tick();
        now = 0;
    }

    void access(Port& port) {
        if (!nets[port.clock].value || !nets[port.enable].value) return;
        const int32_t* address = port_nets + port.first_net;
        const int32_t* input = address + port.address_bits;
        const int32_t* output = input + port.width;
        int64_t place = 0;
        for (int n = 0; n < port.address_bits; n++) place |= nets[address[n]].value << n;
        uint8_t* word = memories[port.memory].data() + place * port.width;
        if (nets[port.write].value) {
            port.writes++;
            for (int n = 0; n < port.width; n++) word[n] = nets[input[n]].value;
        }
        if (nets[port.read].value) {
            port.reads++;
            for (int n = 0; n < port.width; n++) {
                if (output[n] >= 0) set(output[n], word[n]);
            }
        }
    }

    // The clock network has no delay, so every register has its edge before any data changes.
    void rise(int32_t clock) {
        phase++;
        edges++;
        set(clock, 1);
        tick();
        for (int n = 0; n < port_count; n++) access(ports[n]);
    }

    void fall(int32_t clock) {
        settle();
        phase++;
        edges++;
        set(clock, 0);
        settle();
    }
};

}  // namespace

extern "C" {

// All nets are low, and the gates have their states of power-up.
Simulator* simulator_open(Gate* gates, int gate_count, Net* nets, const Sink* sinks,
                          const uint16_t* tables, Port* ports, int port_count,
                          const int32_t* port_nets, int seed) {
    auto* simulator = new Simulator{gates, nets, sinks, tables, ports, port_count, port_nets};
    std::mt19937 random(seed);
    for (const Port* port = ports; port < ports + port_count; port++) {
        simulator->memories.resize(std::max<size_t>(simulator->memories.size(), port->memory + 1));
        simulator->memories[port->memory].resize(port->width << port->address_bits);
        for (uint8_t& bit : simulator->memories[port->memory]) bit = random() & 1;
    }
    for (int n = 0; n < gate_count; n++) {
        if (gates[n].state >> OUTPUT_BIT) simulator->schedule(n);
    }
    simulator->settle();
    return simulator;
}

void simulator_close(Simulator* simulator) { delete simulator; }

// Changes one input between two cycles, as another clock does.
void simulator_change(Simulator* simulator, int32_t net, int value) {
    simulator->edges++;
    simulator->set(net, value);
    simulator->settle();
}

// Runs up to `cycles` cycles. The inputs change just after the first rising edge. It stops after a
// cycle at whose end one of the watched nets is high, and returns how many it has run.
int64_t simulator_run(Simulator* simulator, int32_t clock, int64_t cycles, const int32_t* inputs,
                      const uint8_t* values, int input_count, const int32_t* watched,
                      int watched_count) {
    for (int64_t cycle = 1; cycle <= cycles; cycle++) {
        simulator->rise(clock);
        for (int n = 0; n < input_count && cycle == 1; n++) simulator->set(inputs[n], values[n]);
        simulator->fall(clock);
        for (int n = 0; n < watched_count; n++) {
            if (simulator->nets[watched[n]].value) return cycle;
        }
    }
    return cycles;
}
}
