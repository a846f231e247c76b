/* Wide words are in two's complement, and their arithmetic is modulo 2^WIDE_BITS. */
typedef NAME_model_wide wide;
#if NAME_MODEL_HAS_INT128
__extension__ typedef __int128 signed_wide;
enum { WIDE_BITS = 128 };
#else
enum { LIMBS = NAME_MODEL_LIMBS, WIDE_BITS = 32 * LIMBS };
#endif

static inline wide widened(int64_t code)
{
#if NAME_MODEL_HAS_INT128
    return (wide)code;
#else
    wide result;
    for (int n = 0; n < LIMBS; n++)
        result.limbs[n] = (uint32_t)(code >> (n < 2 ? 32 * n : 63));
    return result;
#endif
}

static inline uint64_t low_bits(wide code)
{
#if NAME_MODEL_HAS_INT128
    return (uint64_t)code;
#else
    return (uint64_t)code.limbs[1] << 32 | code.limbs[0];
#endif
}

static inline wide wide_sum(wide first, wide second)
{
#if NAME_MODEL_HAS_INT128
    return first + second;
#else
    uint64_t carry = 0;
    for (int n = 0; n < LIMBS; n++) {
        carry = (carry >> 32) + first.limbs[n] + second.limbs[n];
        first.limbs[n] = (uint32_t)carry;
    }
    return first;
#endif
}

static inline wide wide_difference(wide first, wide second)
{
#if NAME_MODEL_HAS_INT128
    return first - second;
#else
    int64_t borrow = 0;
    for (int n = 0; n < LIMBS; n++) {
        borrow = (borrow >> 32) + first.limbs[n] - second.limbs[n];
        first.limbs[n] = (uint32_t)borrow;
    }
    return first;
#endif
}

static inline bool is_less(wide first, wide second)
{
    const wide difference = wide_difference(first, second);
#if NAME_MODEL_HAS_INT128
    return (signed_wide)difference < 0;
#else
    return difference.limbs[LIMBS - 1] >> 31;
#endif
}

/* total + first * second */
static inline wide plus_wide(wide total, wide first, wide second)
{
#if NAME_MODEL_HAS_INT128
    return total + first * second;
#else
    for (int row = 0; row < LIMBS; row++) {
        uint64_t carry = 0;
        for (int n = row; n < LIMBS; n++) {
            const uint64_t product = (uint64_t)first.limbs[row] * second.limbs[n - row];
            carry = (carry >> 32) + total.limbs[n] + product;
            total.limbs[n] = (uint32_t)carry;
        }
    }
    return total;
#endif
}

/* total + first * second */
static inline wide plus(wide total, int64_t first, int64_t second)
{
#if NAME_MODEL_HAS_INT128
    return total + (wide)((signed_wide)first * second);
#else
    return plus_wide(total, widened(first), widened(second));
#endif
}

/* These divide without a sign. A signed division gives AVR code that simavr 1.6 runs wrongly. */
static inline int whole_limbs(int shift)
{
    return (int)((unsigned)shift / 32);
}

static inline int further_bits(int shift)
{
    return (int)((unsigned)shift % 32);
}

static inline wide shifted_left(wide code, int shift)
{
#if NAME_MODEL_HAS_INT128
    return code << shift;
#else
    for (int n = LIMBS - 1; n >= 0; n--) {
        const int source = n - whole_limbs(shift);
        const uint64_t upper = source >= 0 ? code.limbs[source] : 0;
        const uint64_t lower = source >= 1 ? code.limbs[source - 1] : 0;
        code.limbs[n] = (uint32_t)((upper << 32 | lower) >> (32 - further_bits(shift)));
    }
    return code;
#endif
}

static inline wide shifted_right(wide code, int shift)
{
#if NAME_MODEL_HAS_INT128
    return (wide)((signed_wide)code >> shift);
#else
    const uint32_t sign = code.limbs[LIMBS - 1] >> 31 ? UINT32_MAX : 0;
    for (int n = 0; n < LIMBS; n++) {
        const int source = n + whole_limbs(shift);
        const uint64_t upper = source + 1 < LIMBS ? code.limbs[source + 1] : sign;
        const uint64_t lower = source < LIMBS ? code.limbs[source] : sign;
        code.limbs[n] = (uint32_t)((upper << 32 | lower) >> further_bits(shift));
    }
    return code;
#endif
}

static inline int64_t field_of_wide(wide total, int shift, int width)
{
    return field(low_bits(shifted_right(total, shift)), 0, width);
}

static inline wide wide_field(wide total, int shift, int width)
{
    return shifted_right(shifted_left(total, WIDE_BITS - shift - width), WIDE_BITS - width);
}

static inline wide wide_greater(wide first, wide second)
{
    return is_less(first, second) ? second : first;
}

/* The nearest code that has `width` bits. */
static inline wide saturated(wide code, int width)
{
    const wide lowest = shifted_left(widened(-1), width - 1);
    const wide highest = wide_difference(widened(-1), lowest);
    return is_less(highest, code) ? highest : wide_greater(lowest, code);
}

/* Floor division by a positive divisor. It says whether the quotient fits `width` bits. */
static inline bool divided(wide numerator, wide divisor, int width, wide *quotient, wide *rest)
{
    /* This much more makes every quotient that fits positive. */
    wide multiple = shifted_left(divisor, width - 1);
    wide left = wide_sum(numerator, multiple);
    wide found = widened(0);
    if (is_less(left, found) || !is_less(left, shifted_left(multiple, 1)))
        return false;
    for (int bit = 0; bit < width; bit++) {
        const bool goes_in = !is_less(left, multiple);
        left = goes_in ? wide_difference(left, multiple) : left;
        found = wide_sum(shifted_left(found, 1), widened(goes_in));
        multiple = shifted_right(multiple, 1);
    }
    *quotient = wide_sum(found, shifted_left(widened(-1), width - 1));
    *rest = left;
    return true;
}
