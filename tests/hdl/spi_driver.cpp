// A microcontroller that runs the exported driver against the core. It sends the samples on its
// standard input, and prints each event's index.
#include <cstdio>
#include <random>

#include "Vsmall.h"
#include "small.h"

static Vsmall* chip;
static std::mt19937 chance;
static bool has_clock = true;

// Now and then, the core's clock has an edge between two of SPI.
static void settle() {
    chip->eval();
    if (has_clock && chance() % 9 == 0) chip->clk = !chip->clk;
    chip->eval();
}

static void exchange(void*, uint8_t* bytes, unsigned count) {
    chip->spi_cs_n = 0;
    for (unsigned bit = 0; bit < 8 * count; bit++) {
        uint8_t& byte = bytes[bit / 8];
        chip->spi_mosi = byte >> 7;
        settle();
        byte = (byte << 1) | chip->spi_miso;
        chip->spi_sclk = 1;
        settle();
        chip->spi_sclk = 0;
    }
    settle();
    chip->spi_cs_n = 1;
    settle();
}

int main() {
    chip = new Vsmall;
    chip->m_axis_tready = 1;
    for (int level : {1, 0, 1}) {
        chip->rst_n = chip->spi_cs_n = level;
        chip->eval();
    }
    small_spi core = {exchange, nullptr, 1000, 0};
    if (!small_is_present(&core)) return 1;
    small_collect_events(&core, 1);
    small_event event;
    small_news news = SMALL_NOTHING;
    int count, code;
    if (scanf("%d", &count) != 1) return 1;
    while (news != SMALL_END_OF_RECORDING && !core.has_timed_out) {
        if (count > 0 && scanf("%d", &code) == 1) {
            const uint8_t sample[SMALL_SAMPLE_BYTES] = {static_cast<uint8_t>(code)};
            small_send_sample(&core, sample, --count == 0);
        }
        settle();
        news = chip->irq ? small_next_event(&core, &event) : SMALL_NOTHING;
        if (news == SMALL_EVENT) printf("%u\n", event.index);
    }
    if (core.has_timed_out || small_overflows(&core)) return 1;

    // Without its clock, the core serves nothing, and the driver says so.
    has_clock = false;
    return small_is_present(&core) || !core.has_timed_out;
}
