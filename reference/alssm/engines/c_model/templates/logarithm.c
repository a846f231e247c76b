/* Half the natural logarithm of a cost, less a constant that an LCR cancels. The cost's leading
   one selects an octave. The bits after it select a knot, and a share of its rise. */
static inline int32_t interpolated(int octave, @{product} mantissa)
{
    const int32_t *knot = &KNOTS[mantissa >> STEP_BITS];
    const @{product} half = (@{product})1 << (STEP_BITS - 1);
    const @{product} rise = (@{product})(knot[1] - knot[0]) * (mantissa % (2 * half)) + half;
    return OCTAVES[octave] + knot[0] + (int32_t)(rise >> STEP_BITS);
}

static inline int32_t short_logarithm(uint32_t cost)
{
    const int octave = short_leading_one(cost);
    return interpolated(octave, cost << (31 - octave) << 1 >> (32 - INDEX_BITS - STEP_BITS));
}

/* The logarithm of cost * 2^dropped. */
static inline int32_t logarithm(uint64_t cost, int dropped)
{
    const int octave = leading_one(cost);
    const uint64_t mantissa = cost << (63 - octave) << 1 >> (64 - INDEX_BITS - STEP_BITS);
    return interpolated(octave + dropped, (@{product})mantissa);
}

static inline int32_t wide_logarithm(wide cost)
{
    int dropped = 0;
    for (; is_less(widened(INT64_MAX), cost); dropped += 8)
        cost = shifted_right(cost, 8);
    return logarithm(low_bits(cost), dropped);
}
