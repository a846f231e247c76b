/* Half the natural logarithm of cost * 2^dropped, less a constant that an LCR cancels.
   The leading one selects an octave. The bits after it select a knot, and a share of its rise. */
static inline int32_t logarithm(uint64_t cost, int dropped)
{
    const int octave = leading_one(cost);
    const uint64_t mantissa = cost << (63 - octave) << 1 >> (64 - INDEX_BITS - STEP_BITS);
    const int32_t *knot = &KNOTS[mantissa >> STEP_BITS];
    const int32_t step = (int32_t)(mantissa % ((uint64_t)1 << STEP_BITS));
    const int64_t rise = (int64_t)(knot[1] - knot[0]) * step + ((int64_t)1 << (STEP_BITS - 1));
    return OCTAVES[octave + dropped] + knot[0] + (int32_t)(rise >> STEP_BITS);
}

static inline int32_t wide_logarithm(wide cost)
{
    int dropped = 0;
    for (; is_less(widened(INT64_MAX), cost); dropped += 8)
        cost = shifted_right(cost, 8);
    return logarithm(low_bits(cost), dropped);
}
