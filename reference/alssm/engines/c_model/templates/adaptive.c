typedef struct {
    int64_t share;
    int64_t follow;
    int64_t fall;
    int fall_shift;
    int fraction;
} adaptive_rule;

/* Whether an event is above the adaptive threshold. If so, it moves a level part of the way to a
   share of its LCR. The threshold starts again from that level, and falls at every sample. */
static bool adaptive_keeps(NAME_model_adaptive *state, const adaptive_rule *rule,
                           const NAME_model_candidate *candidate)
{
    const int finer = rule->fraction - NAME_MODEL_LCR_FRACTION;
    const int64_t lcr = candidate->event.lcr;
    const int64_t height = finer >= 0 ? doubled(lcr, finer) : lcr >> -finer;
    /* It only falls, so it need be followed no further than to below this event. */
    for (; state->time < candidate->settled_at && 0 < height && height <= state->threshold;
         state->time++)
        state->threshold += (-rule->fall * state->threshold) >> rule->fall_shift;
    if (height <= state->threshold)
        return false;
    const int64_t target = (rule->share * height) >> PORTION_BITS;
    state->level += (rule->follow * (target - state->level)) >> PORTION_BITS;
    state->threshold = state->level;
    state->time = candidate->settled_at + 1;
    return true;
}
