// A Verilated board top with its UART on standard input and output, bit by bit.
// The build defines CYCLES_PER_BIT, and LIT, the level that lights the LED.

#include <poll.h>
#include <unistd.h>

#include <cstdint>
#include <cstdio>
#include <deque>
#include <string>

#include "Vtop.h"

namespace {

constexpr int FRAME_BITS = 10;
// After this long with a silent line and a dark LED, time stands still until the host speaks.
constexpr int64_t CYCLES_UNTIL_SLEEP = 1 << 18;
constexpr int CYCLES_BETWEEN_POLLS = 16 * FRAME_BITS * CYCLES_PER_BIT;

struct ToBoard {
    std::deque<uint8_t> waiting;
    int cycle = 0;

    bool level() {
        if (waiting.empty()) return true;
        const unsigned frame = 1 << (FRAME_BITS - 1) | waiting.front() << 1;
        const bool bit = frame >> (cycle / CYCLES_PER_BIT) & 1;
        if (++cycle == FRAME_BITS * CYCLES_PER_BIT) {
            cycle = 0;
            waiting.pop_front();
        }
        return bit;
    }
};

struct FromBoard {
    std::string received;
    unsigned frame = 0;
    int cycle = 0;
    bool was_high = false;

    void sample(bool level) {
        const bool is_idle = cycle == 0 && (level || !was_high);
        was_high = level;
        if (is_idle) return;
        if (cycle % CYCLES_PER_BIT == CYCLES_PER_BIT / 2) {
            frame = frame >> 1 | level << (FRAME_BITS - 1);
            if (cycle / CYCLES_PER_BIT == FRAME_BITS - 1) {
                if (level) received += char(frame >> 1);
                cycle = -1;
            }
        }
        ++cycle;
    }
};

// Returns false once the other end has closed.
bool listen(ToBoard& line, bool may_sleep) {
    pollfd input{STDIN_FILENO, POLLIN, 0};
    if (poll(&input, 1, may_sleep ? -1 : 0) <= 0) return true;
    uint8_t bytes[4096];
    const ssize_t count = read(STDIN_FILENO, bytes, sizeof bytes);
    if (count > 0) line.waiting.insert(line.waiting.end(), bytes, bytes + count);
    return count > 0;
}

}  // namespace

int main() {
    VerilatedContext context;
    context.threads(1);
    Vtop top{&context};
    ToBoard to_board;
    FromBoard from_board;
    bool was_lit = true;
    for (int64_t silent = 0; listen(to_board, silent > CYCLES_UNTIL_SLEEP);) {
        for (int n = 0; n < CYCLES_BETWEEN_POLLS; ++n) {
            top.rx = to_board.level();
            top.clk = 0;
            top.eval();
            top.clk = 1;
            top.eval();
            from_board.sample(top.tx);
            const bool is_lit = top.led == LIT;
            if (is_lit && !was_lit) std::fputs("The LED blinks\n", stderr);
            was_lit = is_lit;
            silent = top.rx && top.tx && !is_lit ? silent + 1 : 0;
        }
        const auto& reply = from_board.received;
        const ssize_t written = reply.empty() ? 0 : write(STDOUT_FILENO, reply.data(), reply.size());
        if (written < 0) return 1;
        from_board.received.erase(0, written);
    }
    return 0;
}
