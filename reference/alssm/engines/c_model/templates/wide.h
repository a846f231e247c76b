/* A word of more than 64 bits. Define NAME_MODEL_PORTABLE to use no extension of the compiler. */
#define NAME_MODEL_LIMBS @{limbs}
#if NAME_MODEL_LIMBS <= 4 && defined(__SIZEOF_INT128__) && !defined(NAME_MODEL_PORTABLE)
#define NAME_MODEL_HAS_INT128 1
__extension__ typedef unsigned __int128 NAME_model_wide;
#else
#define NAME_MODEL_HAS_INT128 0
typedef struct {
    uint32_t limbs[NAME_MODEL_LIMBS]; /* the lowest first */
} NAME_model_wide;
#endif
