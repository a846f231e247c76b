/* @{name} in C99, with the bits of its golden model and of its core.

   It uses no heap, no floating point and no global state. Give each stream a NAME_model of its own:

       static NAME_model model;
       NAME_model_listener listener = {NULL, on_event, NULL, NULL};
       NAME_model_reset(&model);
       for (each sample)
           NAME_model_push(&model, &sample, &listener);
       NAME_model_finish(&model, &listener);

   A code with F fraction bits stands for code / 2^F. */
#ifndef NAME_MODEL_H
#define NAME_MODEL_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

@{constants}

typedef struct {
@{sample}
} NAME_model_sample;

@{numbers}
typedef struct {
    int64_t index; /* of the sample, from the recording's start */
    int32_t lcr;
    uint8_t detector;
    uint8_t hypothesis;
@{carried}
} NAME_model_event;

@{columns}
typedef struct {
    int64_t index;
    int64_t columns[NAME_MODEL_COLUMNS];
} NAME_model_result;

/* The model calls these as soon as something is settled. Any of them may be null. */
typedef struct {
    void *context;
    void (*on_event)(void *context, const NAME_model_event *event);
    void (*on_result)(void *context, const NAME_model_result *result);
    void (*on_sum)(void *context, int64_t index, uint32_t number, int64_t sum);
} NAME_model_listener;

@{settings}

/* The types from here to NAME_model are private. They are here only to give it a size. */

@{private}

typedef struct {
    NAME_model_settings settings; /* these may be changed between two samples */
    NAME_model_state state;
} NAME_model;

/* Takes the settings of the spec, and starts a recording. */
void NAME_model_reset(NAME_model *model);
/* The same for a spec whose streams have thresholds of their own. They count from 0. */
void NAME_model_reset_stream(NAME_model *model, uint32_t stream);

void NAME_model_push(NAME_model *model, const NAME_model_sample *sample,
                     const NAME_model_listener *listener);

/* Ends the recording, as `tlast` does, and starts the next with the same settings. */
void NAME_model_finish(NAME_model *model, const NAME_model_listener *listener);
@{load}
#ifdef __cplusplus
}
#endif

#endif
