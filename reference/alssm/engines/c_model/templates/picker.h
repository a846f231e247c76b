typedef struct {
    int64_t settled_at; /* the index whose result settles the held candidate */
    int32_t held_rank;  /* its LCR, or with a tracker its height */
    int32_t last_rank;
    bool is_rising;
    bool is_holding;
} NAME_model_picker;
