static int64_t sample_at(const NAME_model *model, int64_t index, int channel)
{
    return model->state.recent[bits(index) % RECENT_SAMPLES][channel];
}

/* y[t] times its factor, where t counts from the sample `start`. */
static int64_t summand(const NAME_model *model, const series *each, int64_t start, int32_t t)
{
    int64_t total = 0;
    for (int channel = each->first_channel; channel <= each->last_channel; channel++) {
        int64_t factor = each->factor == TIME ? t : 1;
        if (each->factor == LATER_SAMPLE)
            factor = sample_at(model, start + t + each->lag, channel);
        total += factor * sample_at(model, start + t, channel);
    }
    return total;
}

/* Those of the event or the block at `index`. A block that the recording cuts short has none. */
static void send_sums(const NAME_model *model, const NAME_model_listener *listener, int64_t index)
{
    const int64_t start = index + SUMS_FIRST;
    if (!listener->on_sum || start + SUMS_LENGTH > model->state.received)
        return;
    uint32_t number = 0;
    for (const series *each = SERIES; each < SERIES + sizeof SERIES / sizeof *SERIES; each++) {
        int64_t sum = 0;
        for (int32_t t = 0; t < each->span + each->count - 1; t++) {
            if (t >= each->span)
                sum -= summand(model, each, start, t - each->span);
            sum += summand(model, each, start, t);
            if (t >= each->span - 1)
                listener->on_sum(listener->context, index, number++, sum);
        }
    }
}
