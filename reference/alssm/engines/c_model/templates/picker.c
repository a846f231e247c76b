/* A candidate is above the threshold, and ranks above the sample before and not below the one
   after. It is held for `distance` samples, in which a strictly higher one replaces it.
   This takes one sample's rank. If it returns true, the caller must describe it in `rising`. */
static inline bool picker_take(NAME_model_picker *picker, int32_t rank, bool is_above,
                               int64_t distance)
{
    const bool is_candidate = picker->is_rising && picker->last_rank >= rank;
    if (is_candidate && (!picker->is_holding || picker->last_rank > picker->held.rank)) {
        picker->held = picker->rising;
        picker->held.rank = picker->last_rank;
        picker->held.settled_at = picker->held.event.index + distance + 1;
        picker->is_holding = true;
    }
    picker->is_rising = is_above && picker->has_begun && rank > picker->last_rank;
    picker->last_rank = rank;
    picker->has_begun = true;
    return picker->is_rising;
}

/* Whether the candidate in `held` is settled by the results before the index `stop`. */
static inline bool picker_settles(NAME_model_picker *picker, int64_t stop, bool is_last)
{
    if (!picker->is_holding || (picker->held.settled_at >= stop && !is_last))
        return false;
    picker->held.settled_at = lesser(picker->held.settled_at, stop - 1);
    picker->is_holding = false;
    return true;
}

/* The place of a new entry. A plan's queues never fill; if one did, it would lose its oldest. */
static inline uint32_t enqueued(NAME_model_queue *queue, uint32_t size)
{
    if (queue->count == size)
        queue->first = around(queue->first, 1, size);
    else
        queue->count++;
    return around(queue->first, queue->count - 1, size);
}

static inline void dequeue(NAME_model_queue *queue, uint32_t size)
{
    queue->first = around(queue->first, 1, size);
    queue->count--;
}
