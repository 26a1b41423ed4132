#include "fetalbeat/internal/beat_long_interval.h"

bool fb_long_interval_push(fb_long_interval *state, int64_t beat) {
    int64_t before = state->last_interval;
    int64_t interval = state->begun ? beat - state->last_beat : 0;
    *state = (fb_long_interval){beat, interval, true};
    return before == 0 || 2 * interval > 3 * before;
}
