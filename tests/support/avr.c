/* Runs the C model of `core` on an ATmega under simavr, which prints what its first UART sends. */
#include <avr/interrupt.h>
#include <avr/pgmspace.h>
#include <avr/sleep.h>
#include <stdio.h>

#include "core_model.h"

static const int16_t CODES[] PROGMEM = {
#include "samples.inc"
};
static core_model model;

static int send(char letter, FILE *stream)
{
    (void)stream;
    loop_until_bit_is_set(UCSR0A, UDRE0);
    UDR0 = (uint8_t)letter;
    return 0;
}

static void on_event(void *context, const core_model_event *event)
{
    (void)context;
    printf("event %ld %ld\n", (long)event->index, (long)event->lcr);
}

int main(void)
{
    const core_model_listener listener = {NULL, on_event, NULL, NULL};
    UCSR0B = 1 << TXEN0;
    fdevopen(send, NULL);
    core_model_reset(&model);
    for (size_t n = 0; n < sizeof CODES / sizeof *CODES; n++) {
        const core_model_sample sample = {{(int16_t)pgm_read_word(&CODES[n])}};
        core_model_push(&model, &sample, &listener);
    }
    core_model_finish(&model, &listener);
    printf("end\n");
    /* This ends the simulation. */
    cli();
    sleep_mode();
    return 0;
}
