
/* Gives stored candidates to the generated tracker, and counts the events that it keeps. */
#include <stdlib.h>

enum { UNMARKED = -1, UNCOVERED = -2 };

typedef struct {
    const int32_t *indices;
    const int32_t *marks;
    int32_t last_mark;
    int64_t *found_and_false;
} tally;

static void count(void *context, const NAME_model_event *event)
{
    tally *so_far = context;
    while (*so_far->indices != event->index) {
        so_far->indices++;
        so_far->marks++;
    }
    const int32_t mark = *so_far->marks;
    if (mark != UNCOVERED)
        so_far->found_and_false[mark == UNMARKED || mark == so_far->last_mark]++;
    if (mark >= 0)
        so_far->last_mark = mark;
}

/* Each field of the candidates is a row of `fields`. A case has those from its start to the next. */
void replay(const int64_t *codes, const int32_t *const *fields, const int32_t *marks,
            const int64_t *starts, int64_t cases, int64_t *found_and_false)
{
    NAME_model *model = malloc(sizeof *model);
    for (int64_t n = 0; n < cases; n++) {
        tally so_far = {fields[0] + starts[n], marks + starts[n], -1, found_and_false + 2 * n};
        const NAME_model_listener listener = {&so_far, count, NULL, NULL};
        NAME_model_reset(model);
@{settings}
        for (int64_t row = starts[n]; row < starts[n + 1]; row++) {
            tracker_0_event candidate;
@{candidate}
            tracker_0_take(model, &listener, candidate.index + @{wait}, &candidate);
        }
        tracker_0_advance(model, &listener, INT32_MAX);
    }
    free(model);
}
