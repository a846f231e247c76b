/* A candidate is above the threshold, and ranks above the sample before and not below the one
   after. It is held for `distance` samples, in which a strictly higher one replaces it.
   This takes the rank at `index`, and says whether the sample before is to be held. */
static inline bool picker_holds_the_last(NAME_model_picker *picker, int64_t rank, int64_t distance,
                                         int64_t index)
{
    const bool is_candidate = picker->is_rising && picker->last_rank >= rank;
    if (!is_candidate || (picker->is_holding && picker->last_rank <= picker->held_rank))
        return false;
    picker->held_rank = picker->last_rank;
    picker->settled_at = index + distance;
    picker->is_holding = true;
    return true;
}

/* Takes the same rank, and says whether this sample may turn out to be a candidate. */
static inline bool picker_rises(NAME_model_picker *picker, int64_t rank, bool is_above)
{
    picker->is_rising = is_above && picker->has_begun && rank > picker->last_rank;
    picker->last_rank = (int32_t)rank;
    picker->has_begun = true;
    return picker->is_rising;
}

/* Whether the result at the index `now` settles the held candidate. */
static inline bool picker_settles(NAME_model_picker *picker, int64_t now, bool is_last)
{
    if (!picker->is_holding || (picker->settled_at > now && !is_last))
        return false;
    picker->is_holding = false;
    return true;
}

/* Whether the step at `index` has begun. If not, the stage wakes for it. */
static inline bool has_come(int64_t index, int64_t now, int64_t *wake)
{
    if (index > now)
        *wake = lesser(*wake, index);
    return index <= now;
}

static inline int bit_length(int64_t count)
{
    return count ? leading_one(bits(count)) + 1 : 0;
}
