static inline int64_t reflected(int32_t coefficient, int64_t signal)
{
    return (coefficient * signal + (1 << (COEFFICIENT_FRACTION - 1))) >> COEFFICIENT_FRACTION;
}

static inline int32_t wrapped(int64_t signal)
{
    return (int32_t)field(bits(signal), 0, LATTICE_BITS);
}

/* The residual of one sample. `backward` holds each stage's b from the sample before. */
static inline int64_t analysed(int32_t *backward, const int32_t *k, int64_t sample)
{
    int32_t forward = wrapped(sample);
    int32_t newest = forward;
    for (int stage = 0; stage < STAGES; stage++) {
        const int32_t earlier = backward[stage];
        backward[stage] = newest;
        newest = wrapped(earlier - reflected(k[stage], forward));
        forward = wrapped(forward - reflected(k[stage], earlier));
    }
    return forward;
}

/* The sample of one residual. `backward` holds each stage's b from the sample before. */
static inline int64_t synthesised(int32_t *backward, const int32_t *k, int64_t residual)
{
    int32_t forward = wrapped(residual);
    for (int stage = STAGES - 1; stage >= 0; stage--) {
        forward = wrapped(forward + reflected(k[stage], backward[stage]));
        if (stage + 1 < STAGES)
            backward[stage + 1] = wrapped(backward[stage] - reflected(k[stage], forward));
    }
    backward[0] = forward;
    return forward;
}
