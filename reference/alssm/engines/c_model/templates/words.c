/* This file fails to compile where signed numbers are not in two's complement. */
typedef char shifts_keep_the_sign[(-2 >> 1) == -1 && (int64_t)UINT64_MAX == -1 ? 1 : -1];

/* Sums are taken modulo 2^64, which C defines. The plan proves that each result fits its word. */
static inline uint64_t bits(int64_t code)
{
    return (uint64_t)code;
}

/* The signed code that starts at bit `shift` of such a sum. */
static inline int64_t code_of(uint64_t total, int shift)
{
    return (int64_t)total >> shift;
}

/* Modulo 2^32 is faster on a small processor. */
static inline uint32_t short_bits(int64_t code)
{
    return (uint32_t)code;
}

static inline int32_t short_code(uint32_t total, int shift)
{
    return (int32_t)total >> shift;
}

/* The signed word of `width` bits that starts at bit `shift`. */
static inline int64_t field(uint64_t total, int shift, int width)
{
    return (int64_t)(total << (64 - shift - width)) >> (64 - width);
}

static inline int64_t lesser(int64_t first, int64_t second)
{
    return first < second ? first : second;
}

static inline int64_t greater(int64_t first, int64_t second)
{
    return first > second ? first : second;
}

static inline int64_t between(int64_t lowest, int64_t value, int64_t highest)
{
    return greater(lowest, lesser(value, highest));
}

/* C does not define a left shift of a negative number. */
static inline int64_t doubled(int64_t value, int times)
{
    return (int64_t)((uint64_t)value << times);
}

/* The place of the highest bit that is set. */
static inline int short_leading_one(uint32_t positive)
{
#if defined(__GNUC__) && !defined(NAME_MODEL_PORTABLE)
    return 8 * (int)sizeof(long) - 1 - __builtin_clzl(positive | 1);
#else
    int place = 0;
    for (int half = 16; half; half /= 2)
        if (positive >> (place + half))
            place += half;
    return place;
#endif
}

static inline int leading_one(uint64_t positive)
{
    const uint32_t upper = (uint32_t)(positive >> 32);
    return upper ? 32 + short_leading_one(upper) : short_leading_one((uint32_t)positive);
}

/* The place in a ring that lies `ahead` of another, by less than a whole turn. */
static inline uint32_t around(uint32_t place, uint32_t ahead, uint32_t size)
{
    return place + ahead < size ? place + ahead : place + ahead - size;
}
