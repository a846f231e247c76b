typedef struct {
    int32_t length;       /* of the range around each anchor */
    int32_t delay;        /* from a range's end until it is settled */
    int32_t shift;        /* from a fit to its event */
    int32_t first_index;  /* the earliest that can be an event's fit */
    int32_t skipped_last; /* how many of the last results cannot */
    int32_t expected;     /* the place in a range that has no penalty */
    int64_t penalty;      /* for one sample from there, in the units of a score */
    int score_shift;      /* from an LCR to a score */
    uint32_t history_size;
    uint32_t starts_size;
} search_rule;

/* The place in the history for the newest result. */
static inline uint32_t search_take(NAME_model_search *search, const search_rule *rule)
{
    const uint32_t place = search->next_place;
    search->next_place = around(place, 1, rule->history_size);
    return place;
}

/* Finds the best of the results from `start` to before `end`; the earliest on a tie. */
static bool search_best(const NAME_model_search *search, const search_rule *rule,
                        const NAME_model_event *history, int64_t start, int64_t end, int64_t stop,
                        NAME_model_event *best)
{
    const uint32_t size = rule->history_size;
    int64_t best_score = INT64_MIN;
    for (int64_t index = greater(start, greater(rule->first_index, stop - size)); index < end;
         index++) {
        const uint32_t age = (uint32_t)(stop - index);
        const NAME_model_event *result = &history[around(search->next_place, size - age, size)];
        const int64_t off = index - start - rule->expected;
        const int64_t score = doubled(result->lcr, rule->score_shift) - rule->penalty * off * off;
        if (result->lcr != NOT_ABOVE && score > best_score) {
            best_score = score;
            *best = *result;
        }
    }
    return best_score != INT64_MIN;
}

/* Gives the next event that the results before the index `stop` settle, if there is one.
   A range ends early where the next one starts. */
static inline bool search_settles(NAME_model_search *search, const search_rule *rule,
                                  const NAME_model_event *history, const int64_t *starts,
                                  int64_t stop, bool is_last, NAME_model_candidate *found)
{
    NAME_model_queue *queue = &search->starts;
    while (queue->count) {
        const int64_t start = starts[queue->first];
        int64_t end = start + rule->length;
        if (queue->count > 1)
            end = lesser(end, starts[around(queue->first, 1, rule->starts_size)]);
        if (end + rule->delay >= stop && !is_last)
            return false;
        dequeue(queue, rule->starts_size);
        found->settled_at = end + rule->delay;
        end = lesser(end, stop - rule->skipped_last);
        if (search_best(search, rule, history, start, end, stop, &found->event)) {
            found->event.index += rule->shift;
            return true;
        }
    }
    return false;
}
