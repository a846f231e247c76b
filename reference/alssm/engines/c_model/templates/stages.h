/* What a tracker is told of one channel. */
typedef struct {
    int16_t height;
    bool is_clear;
    bool is_artefact;
} NAME_model_measures;

typedef struct {
    NAME_model_event event;
    int64_t settled_at; /* the index whose result settles it */
    int32_t rank;       /* the LCR, or with a tracker the height */
@{measures}
} NAME_model_candidate;

typedef struct {
    NAME_model_candidate rising;
    NAME_model_candidate held;
    int32_t last_rank;
    bool has_begun;
    bool is_rising;
    bool is_holding;
} NAME_model_picker;

typedef struct {
    int64_t level;
    int64_t threshold;
    int64_t time;
} NAME_model_adaptive;

/* Places in a ring. */
typedef struct {
    uint32_t first;
    uint32_t count;
} NAME_model_queue;

typedef struct {
    NAME_model_queue starts;
    uint32_t next_place; /* in the history */
} NAME_model_search;

/* Those of one channel, as heights. */
typedef struct {
    int32_t signal;
    int32_t noise;
    int32_t wave;
    int32_t highest_wave;
    int32_t last;
} NAME_model_levels;

typedef struct {
    NAME_model_levels levels[@{tracked_channels}];
    NAME_model_queue waiting;
    NAME_model_event held;
    int64_t last_index; /* of the last accepted candidate or artefact */
    int64_t idle_from;
    int64_t silent_from;
    int32_t events; /* since the levels were learned, up to EVENTS_FOR_TRUST */
    int32_t rhythm;
    int32_t held_interval;
    bool is_held_premature;
    bool is_holding;
    bool has_last;
    bool has_learned;
} NAME_model_tracker;
