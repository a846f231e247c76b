typedef struct {
    int32_t learning;
    int32_t longest_time; /* counts of samples stop here */
    uint32_t queue_size;
} tracker_rule;

typedef enum {
    REJECT,   /* it is noise, or another wave */
    ACCEPT,   /* it is held, and the one that was held is an event */
    REPLACE,  /* it is held, and the one that was held is dropped */
    ARTEFACT, /* it starts a refractory period, and what was held is dropped */
    IGNORE    /* it is an artefact too, but what is held stays */
} verdict;

/* What the time since the last accepted candidate means, alike for all channels. */
typedef struct {
    int64_t lateness;
    int64_t rise; /* of the threshold, for an early candidate */
    int64_t fall; /* the same for a late one */
    int64_t mask; /* how far below the last height a candidate may be, if it comes soon */
} timing;

/* Weighted sums over the channels. Each is positive if the candidate is high enough. */
typedef struct {
    int64_t passes;       /* to be accepted */
    int64_t outranks;     /* to replace the held candidate that it closely follows */
    int64_t keeps_rhythm; /* to replace a premature one */
} votes;

/* The binary logarithm of a count, with SETTING_FRACTION fraction bits. */
static int32_t octaves(int64_t samples)
{
    const int whole = leading_one(bits(samples));
    return whole * OCTAVE + OCTAVE_TABLE[(bits(samples) << SETTING_FRACTION >> whole) % OCTAVE];
}

static inline int64_t margin(int32_t setting)
{
    return doubled(setting, MARGIN_SHIFT);
}

static inline int64_t clipped(int64_t value, int64_t limit)
{
    return between(-limit, value, limit);
}

/* The binary logarithm of an interval over the mean one. */
static int32_t lateness_of(const NAME_model_tracker *tracker, int64_t interval)
{
    return octaves(interval) - (tracker->rhythm >> RHYTHM_GUARD_BITS);
}

static timing timing_of(const NAME_model_tracker *tracker, const detector_settings *settings,
                        int64_t gap)
{
    const int64_t since_refractory = octaves(gap) - octaves(settings->refractory);
    const int64_t fading = settings->mask_slope * between(0, since_refractory, MOST_OCTAVES);
    timing time;
    time.lateness = tracker->has_last ? clipped(lateness_of(tracker, gap), MOST_OCTAVES) : 0;
    time.rise = (settings->early * greater(0, -time.lateness)) >> SLOPE_SHIFT;
    time.fall = (settings->late * greater(0, time.lateness)) >> SLOPE_SHIFT;
    time.mask = margin(settings->mask) + (fading >> SLOPE_SHIFT);
    return time;
}

static int64_t threshold_of(const NAME_model_levels *levels, const detector_settings *settings,
                            bool is_clear, int64_t depth, const timing *time)
{
    depth = between(margin(settings->least_depth), depth - time->rise, margin(settings->depth));
    int64_t threshold = levels->signal - depth;
    /* It stays above the other waves, which may go on through a pause. */
    const int64_t above_waves = levels->wave + margin(settings->wave_margin);
    threshold = between(threshold - time->fall, threshold, above_waves);
    if (time->lateness < SOON)
        threshold = greater(threshold, levels->last - time->mask);
    if (!is_clear)
        threshold = greater(threshold, levels->noise + margin(settings->noise_margin));
    return threshold;
}

static votes votes_of(const NAME_model_tracker *tracker, const detector_settings *settings,
                      const NAME_model_measures *measures, const timing *time, bool is_refractory)
{
    const int64_t rival_margin = is_refractory ? 0 : margin(settings->rival_margin);
    votes sums = {0, 0, 0};
    for (int n = 0; n < TRACKED_CHANNELS; n++) {
        const NAME_model_levels *levels = &tracker->levels[n];
        const NAME_model_measures channel = measures[n];
        const int64_t contrast = greater(0, levels->signal - levels->noise);
        const int64_t depth = (settings->share * contrast) >> SETTING_FRACTION;
        const int64_t excess =
            channel.height - threshold_of(levels, settings, channel.is_clear, depth, time);
        const int64_t over_last = channel.height - levels->last;
        const int64_t rhythm_margin = (depth >> 1) - margin(settings->rhythm_margin);
        /* A channel counts for more the clearer its events are, unless it may have come off. */
        const bool is_missing = time->lateness > OVERDUE && excess < 0;
        const bool is_doubtful = channel.is_artefact || channel.height < FLAT_HEIGHT || is_missing;
        const int weight = is_doubtful ? 1 : 1 << lesser(contrast >> CONTRAST_SHIFT, MOST_DOUBLINGS);
        sums.passes += weight * clipped(excess, MOST_VOTE);
        sums.outranks += weight * clipped(over_last - rival_margin, MOST_VOTE);
        sums.keeps_rhythm += weight * clipped(over_last - rhythm_margin, MOST_VOTE);
    }
    return sums;
}

/* `gap` is the samples since the last accepted candidate, and `span` since the one before it. */
static verdict verdict_on(const NAME_model_tracker *tracker, const detector_settings *settings,
                          const NAME_model_measures *measures, int64_t gap, int64_t span)
{
    const timing time = timing_of(tracker, settings, gap);
    const bool is_refractory = gap < settings->refractory;
    const votes sums = votes_of(tracker, settings, measures, &time, is_refractory);
    bool is_artefact = true;
    for (int n = 0; n < TRACKED_CHANNELS; n++)
        is_artefact = is_artefact && measures[n].is_artefact;
    if (is_artefact)
        return (is_refractory && sums.outranks > 0) || !tracker->is_holding ? ARTEFACT : IGNORE;
    const bool is_soon = time.lateness < SOON && gap <= settings->hold;
    if (tracker->is_holding && (is_refractory || is_soon) && sums.outranks > 0)
        return REPLACE;
    if (is_refractory || sums.passes <= 0)
        return REJECT;
    const bool follows_premature = tracker->is_holding && tracker->is_held_premature;
    const bool is_due = lateness_of(tracker, span) < DUE;
    return follows_premature && is_due && sums.keeps_rhythm > 0 ? REPLACE : ACCEPT;
}

static inline int32_t followed(int32_t level, int32_t height, int shift)
{
    return level + ((height - level) >> shift);
}

static void reject(NAME_model_tracker *tracker, const NAME_model_measures *measures, bool is_wave)
{
    for (int n = 0; n < TRACKED_CHANNELS; n++) {
        NAME_model_levels *levels = &tracker->levels[n];
        if (measures[n].is_artefact)
            continue;
        levels->noise = followed(levels->noise, measures[n].height, NOISE_SHIFT);
        if (is_wave && measures[n].height > levels->highest_wave)
            levels->highest_wave = measures[n].height;
    }
}

/* The held candidate becomes an event, and the levels and the rhythm follow it. */
static void confirm(NAME_model_tracker *tracker, const detector_settings *settings,
                    NAME_model_event *event)
{
    for (int n = 0; n < TRACKED_CHANNELS; n++) {
        NAME_model_levels *levels = &tracker->levels[n];
        const int64_t rise = lesser(levels->last - levels->signal, margin(settings->most_rise));
        levels->signal += (int32_t)(rise >> SIGNAL_SHIFT);
        if (levels->highest_wave)
            levels->wave = followed(levels->wave, levels->highest_wave, WAVE_SHIFT);
        levels->highest_wave = 0;
    }
    const int32_t interval = octaves(tracker->held_interval) << RHYTHM_GUARD_BITS;
    const int64_t step = clipped(interval - tracker->rhythm, OCTAVE << RHYTHM_GUARD_BITS);
    if (tracker->events == 1)
        tracker->rhythm = interval;
    else if (tracker->events)
        tracker->rhythm += (int32_t)(step >> RHYTHM_SHIFT);
    tracker->events += tracker->events < EVENTS_FOR_TRUST;
    tracker->is_holding = false;
    *event = tracker->held;
}
