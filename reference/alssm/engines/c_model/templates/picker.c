/* A candidate is above the threshold, and ranks above the sample before and not below the one
   after. It is held for `distance` samples, in which a strictly higher one replaces it.
   This takes the next rank. It says whether the sample before is to be held, if it is above the
   threshold with its gates open. */
static inline bool picker_wants_the_last(NAME_model_picker *picker, int32_t rank, bool may_be_above)
{
    const int32_t last_rank = picker->last_rank;
    picker->last_rank = rank;
    if (rank > last_rank) {
        picker->is_rising = may_be_above;
        return false;
    }
    const bool is_peak = picker->is_rising;
    picker->is_rising = false;
    return is_peak && (!picker->is_holding || last_rank > picker->held_rank);
}

static inline void picker_holds(NAME_model_picker *picker, int32_t rank, int64_t until)
{
    picker->held_rank = rank;
    picker->settled_at = until;
    picker->is_holding = true;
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

static inline int32_t magnitude_32(int32_t value)
{
    return value < 0 ? -value : value;
}

static inline int64_t magnitude_64(int64_t value)
{
    return value < 0 ? -value : value;
}
