/* A setting of `width` bits at an offset, after some writes. */
static inline int64_t written(const uint32_t (*writes)[2], uint32_t count, uint32_t offset,
                              int width, bool is_signed, int64_t before)
{
    const uint64_t low = UINT32_MAX;
    const uint64_t sign = (uint64_t)1 << (width - 1);
    uint64_t code = (uint64_t)before;
    for (uint32_t n = 0; n < count; n++) {
        if (writes[n][0] == offset)
            code = (code & ~low) | writes[n][1];
        if (writes[n][0] == offset + 4 && width > 32)
            code = (code & low) | (uint64_t)writes[n][1] << 32;
    }
    code &= 2 * sign - 1;
    return is_signed && (code & sign) ? -(int64_t)(2 * sign - 1 - code) - 1 : (int64_t)code;
}
