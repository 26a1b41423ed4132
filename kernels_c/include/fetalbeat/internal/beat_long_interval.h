/* beat_long_interval.h: guesses where a beat was missed, for a detector that cannot tell. */
#ifndef FETALBEAT_BEAT_LONG_INTERVAL_H
#define FETALBEAT_BEAT_LONG_INTERVAL_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* All zero before the first beat. */
typedef struct {
    int64_t last_beat;
    int64_t last_interval; /* 0 until there is one */
    bool begun;
} fb_long_interval;

/* Takes the time of each beat, in order. True if the interval that it ends has none before it to
 * compare with, or is over 1.5 times that one: nearer two beats than one. */
bool fb_long_interval_push(fb_long_interval *state, int64_t beat);

#ifdef __cplusplus
}
#endif

#endif
