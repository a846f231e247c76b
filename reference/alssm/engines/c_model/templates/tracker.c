/* For how many samples the held candidate can be replaced. */
static inline int64_t hold_of(const NAME_model_tracker *tracker, const detector_settings *settings)
{
    return tracker->is_held_premature ? 2 * settings->hold : settings->hold;
}

static inline bool starts_learning(const NAME_model_tracker *tracker, const tracker_rule *rule,
                                   const detector_settings *settings, int64_t arrival)
{
    const bool is_trusted = tracker->events >= EVENTS_FOR_TRUST;
    const int64_t patience = is_trusted ? settings->relearning : rule->learning;
    const bool is_idle = arrival >= tracker->idle_from && !tracker->is_holding;
    return !tracker->has_learned || (is_idle && arrival - tracker->silent_from > patience);
}

/* Starts afresh, with the highest of the candidates that came by `end` as the signal level. */
static void learn(NAME_model_tracker *tracker, const tracker_rule *rule,
                  const detector_settings *settings, const NAME_model_candidate *queue, int64_t end)
{
    const NAME_model_queue waiting = tracker->waiting;
    memset(tracker, 0, sizeof *tracker);
    tracker->waiting = waiting;
    for (uint32_t number = 0; number < waiting.count; number++) {
        const NAME_model_candidate *candidate =
            &queue[around(waiting.first, number, rule->queue_size)];
        for (int n = 0; n < TRACKED_CHANNELS && candidate->settled_at <= end; n++) {
            NAME_model_levels *levels = &tracker->levels[n];
            const int32_t height = candidate->measures[n].height;
            if (!candidate->measures[n].is_artefact && height > levels->signal)
                levels->signal = height;
            levels->wave = (int32_t)greater(0, levels->signal - FIRST_WAVE_DEPTH);
            levels->noise = number ? followed(levels->noise, height, NOISE_SHIFT) : height;
        }
    }
    tracker->rhythm = settings->log2_interval * (1 << RHYTHM_GUARD_BITS);
    tracker->silent_from = queue[waiting.first].settled_at + 1;
    tracker->idle_from = end + 1;
    tracker->has_learned = true;
}

/* Judges one candidate. It says whether that has made the held one an event. */
static bool judge(NAME_model_tracker *tracker, const tracker_rule *rule,
                  const detector_settings *settings, const NAME_model_candidate *candidate,
                  NAME_model_event *event)
{
    /* The core takes so many samples for it, and that can decide what is still held. */
    tracker->idle_from = greater(tracker->idle_from, candidate->settled_at + 1) + JUDGING_STEPS;
    const int64_t index = candidate->event.index;
    const int64_t longest = rule->longest_time;
    const int64_t gap = tracker->has_last ? lesser(index - tracker->last_index, longest) : longest;
    bool has_event = tracker->is_holding && gap > hold_of(tracker, settings);
    if (has_event)
        confirm(tracker, settings, event);

    const int64_t span = lesser(tracker->held_interval + gap, longest);
    const verdict outcome = verdict_on(tracker, settings, candidate->measures, gap, span);
    if (outcome == REJECT)
        reject(tracker, candidate->measures, gap >= settings->refractory);
    if (outcome == REJECT || outcome == IGNORE)
        return has_event;

    const int64_t interval = outcome == REPLACE ? span : gap;
    const bool knows_rhythm = tracker->events >= EVENTS_FOR_RHYTHM;
    const bool is_premature = knows_rhythm && lateness_of(tracker, interval) < PREMATURE;
    if (outcome == ACCEPT && tracker->is_holding) {
        confirm(tracker, settings, event);
        has_event = true;
    }
    tracker->held = candidate->event;
    tracker->held_interval = (int32_t)interval;
    tracker->is_held_premature = is_premature;
    tracker->is_holding = outcome != ARTEFACT;
    tracker->last_index = index;
    tracker->has_last = true;
    for (int n = 0; n < TRACKED_CHANNELS; n++)
        tracker->levels[n].last = tracker->is_holding ? candidate->measures[n].height : 0;
    if (tracker->is_holding)
        tracker->silent_from = tracker->idle_from;
    return has_event;
}

/* Gives the next event that the results before the index `stop` settle, if there is one.
   Candidates wait in the queue while the levels are learned from them, so that none is lost. */
static inline bool tracker_settles(NAME_model_tracker *tracker, const tracker_rule *rule,
                                   const detector_settings *settings,
                                   const NAME_model_candidate *queue, int64_t stop, bool is_last,
                                   NAME_model_event *event)
{
    /* The recording may yet turn out to end here, with a candidate in the newest step. */
    const int64_t known_until = is_last ? INT64_MAX : stop - 1;
    for (;;) {
        const bool is_empty = !tracker->waiting.count;
        const NAME_model_candidate *next = &queue[tracker->waiting.first];
        if (tracker->is_holding) {
            int64_t timeout = tracker->silent_from + hold_of(tracker, settings) + 1;
            timeout = greater(is_last ? lesser(timeout, stop) : timeout, tracker->idle_from);
            if (is_empty ? timeout < known_until : timeout <= next->settled_at) {
                confirm(tracker, settings, event);
                tracker->idle_from = timeout + 1;
                return true;
            }
        }
        if (is_empty)
            return false;
        if (starts_learning(tracker, rule, settings, next->settled_at)) {
            const int64_t end = next->settled_at + rule->learning + 1;
            if (end >= known_until)
                return false;
            learn(tracker, rule, settings, queue, lesser(end, stop));
        }
        dequeue(&tracker->waiting, rule->queue_size);
        if (judge(tracker, rule, settings, next, event))
            return true;
    }
}
