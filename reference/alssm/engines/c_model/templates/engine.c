/* What `CEngine` calls: one stream's model, and lists of all that it has settled. */
#include <stdlib.h>

typedef struct {
    int64_t *words;
    int64_t count;
    int64_t size;
} list;

/* Python reads the members up to `has_failed`. */
typedef struct {
    list events;
    list sums;
    int64_t first_index;
    int64_t rows;
    int64_t has_failed;
    double *trace;
    int64_t trace_stride;
    NAME_model model;
} runner;

static const double COLUMN_UNITS[] = {@{column_units}};

static void append(runner *run, list *words, int64_t word)
{
    if (words->count == words->size) {
        const int64_t size = 2 * words->size + 1024;
        int64_t *grown = realloc(words->words, (size_t)size * sizeof word);
        run->has_failed |= !grown;
        if (!grown)
            return;
        words->words = grown;
        words->size = size;
    }
    words->words[words->count++] = word;
}

static void on_event(void *context, const NAME_model_event *event)
{
    runner *run = context;
    const int64_t words[] = {@{event_words}};
    for (size_t n = 0; n < sizeof words / sizeof *words; n++)
        append(run, &run->events, words[n]);
}

static void on_result(void *context, const NAME_model_result *result)
{
    runner *run = context;
    for (int n = 0; n < NAME_MODEL_COLUMNS; n++)
        run->trace[n * run->trace_stride + run->rows] = COLUMN_UNITS[n] * result->columns[n];
    if (!run->rows++)
        run->first_index = result->index;
}

static void on_sum(void *context, int64_t index, uint32_t number, int64_t sum)
{
    runner *run = context;
    if (!number)
        append(run, &run->sums, index);
    append(run, &run->sums, sum);
}

runner *open_runner(const int64_t *codes)
{
    runner *run = calloc(1, sizeof *run);
    if (!run)
        return NULL;
    NAME_model *model = &run->model;
    NAME_model_reset(model);
@{settings}
    (void)codes;
    return run;
}

void close_runner(runner *run)
{
    free(run->events.words);
    free(run->sums.words);
    free(run);
}

/* The samples and any weights have a row of `stride` columns for each index. A trace with no
   room is not computed. */
void run_samples(runner *run, const int64_t *samples, const int64_t *weights, int64_t count,
                 int64_t stride, int64_t is_last, double *trace, int64_t trace_stride)
{
    const NAME_model_listener listener = {run, on_event, trace_stride ? on_result : NULL, on_sum};
    run->events.count = run->sums.count = run->rows = 0;
    run->trace = trace;
    run->trace_stride = trace_stride;
    for (int64_t row = 0; row < count; row++) {
        NAME_model_sample sample;
        for (int n = 0; n < NAME_MODEL_CHANNELS; n++) {
            sample.codes[n] = samples[row * stride + n] + NAME_MODEL_ZERO;
#if NAME_MODEL_WEIGHT_BITS
            sample.weights[n] = weights[row * stride + n];
#else
            (void)weights;
#endif
        }
        NAME_model_push(&run->model, &sample, &listener);
    }
    if (is_last)
        NAME_model_finish(&run->model, &listener);
}
