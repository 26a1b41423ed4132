#include "fetalbeat/internal/fetal_rate.h"

#include "numeric.h"
#include "parameters.h"

#define MINUTE_X10 (600 * FB_INPUT_RATE_HZ)

static bool is_irregular(const fb_beat *beats, int count) {
    int changes = 0;
    for (int i = 2; i < count; i++) {
        changes += !beats[i].starts && !beats[i - 1].starts &&
                   fb_rate_change_q10((int32_t)(beats[i].frame - beats[i - 1].frame),
                                      (int32_t)(beats[i - 1].frame - beats[i - 2].frame)) >
                       RATE_UNEVEN_Q10;
    }
    return changes >= RATE_IRREGULAR_CHANGES;
}

/* An interval half as long again as the mean is left out if its middle can hide a beat. */
static uint16_t mean_bpm_x10(const fb_viterbi *viterbi, const fb_beat *beats, int count,
                             int64_t now) {
    int last = count - 1, first = last;
    while (first > 0 && !beats[first].starts && now - beats[first].frame <= RATE_MEAN_FRAMES) {
        first--;
    }
    first += last - first > 2 && (last - first) % 2; /* pairs, for bigeminy */
    int32_t whole = (int32_t)(beats[last].frame - beats[first].frame), span = 0, counted = 0;
    for (int i = first + 1; i <= last; i++) {
        int32_t interval = (int32_t)(beats[i].frame - beats[i - 1].frame);
        int32_t margin = fb_max(interval * 3 / 8 - FB_SHORTEST_INTERVAL, 0);
        if (2 * interval * (last - first) <= 3 * whole ||
            !fb_viterbi_can_hide(viterbi, beats[i - 1].frame + margin, beats[i].frame - margin)) {
            span += interval;
            /* A maternal QRS hides a beat in the middle of an interval, and not one in a pause. */
            counted +=
                beats[i].detected ||
                (i < last && beats[i].covered &&
                 fb_rate_change_q10(interval, (int32_t)(beats[i + 1].frame - beats[i].frame)) <=
                     TRACKER_STEADY_Q10);
        }
    }
    return span >= RATE_LEAST_MEAN_FRAMES ? (uint16_t)((MINUTE_X10 * counted + span / 2) / span)
                                          : 0;
}

fb_fetal_rate fb_fetal_rate_of(const fb_viterbi *viterbi, const fb_beat *beats, int count,
                               int64_t now) {
    fb_fetal_rate rate = {0, 0};
    int32_t intervals[FB_WINDOW_BEATS];
    int n = 0;
    for (int i = count - 1; i > 0 && now - beats[i].frame <= FB_RATE_AGE; i--) {
        if (beats[i].detected && beats[i - 1].detected && !beats[i].starts) {
            rate.frame = fb_max64(rate.frame, beats[i].frame);
            intervals[n++] = (int32_t)(beats[i].frame - beats[i - 1].frame);
        }
    }
    if (n > 0) {
        rate.bpm_x10 = is_irregular(beats, count) ? mean_bpm_x10(viterbi, beats, count, now)
                                                  : fb_rate_of_median(intervals, n);
    }
    return rate;
}
