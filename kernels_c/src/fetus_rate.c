#include "fetalbeat/internal/fetus_rate.h"

#include "numeric.h"

/* A rate needs an interval between seen beats that ended in the last 2.5 s. */
#define FRESH_FRAMES 1250
/* A rhythm is irregular if its interval has changed by a fifth so many times in the window. Its
 * rate is then the mean of the last 5 s, as no one interval is typical. */
#define UNEVEN_Q10 200
#define IRREGULAR_CHANGES 4
#define MEAN_FRAMES 2500
#define LEAST_MEAN_FRAMES 750
/* A rate that is irregular, or this far from the mean of the window, needs peaks this high. */
#define PLAIN_Q6 (4 * 64)
#define CHANGED_Q10 80
#define MINUTE_X10 (600 * FB_INPUT_RATE_HZ)

bool fb_is_irregular(const fb_beat *beats, int count) {
    int changes = 0;
    for (int i = 2; i < count; i++) {
        changes +=
            !beats[i].starts && !beats[i - 1].starts &&
            fb_rate_change_q10((int32_t)(beats[i].frame - beats[i - 1].frame),
                               (int32_t)(beats[i - 1].frame - beats[i - 2].frame)) > UNEVEN_Q10;
    }
    return changes >= IRREGULAR_CHANGES;
}

static bool has_changed(const fb_beat *beats, int count, uint16_t bpm_x10) {
    int32_t span = (int32_t)(beats[count - 1].frame - beats[0].frame);
    return fb_rate_change_q10(MINUTE_X10 * (count - 1) / span, bpm_x10) > CHANGED_Q10;
}

/* An interval half as long again as the mean is left out if it can hide a beat. */
static uint16_t mean_bpm_x10(const fb_train *train, const fb_beat *beats, int count, int64_t now) {
    int last = count - 1, first = last;
    while (first > 0 && !beats[first].starts && now - beats[first].frame <= MEAN_FRAMES) {
        first--;
    }
    first += last - first > 2 && (last - first) % 2; /* pairs, for bigeminy */
    int32_t whole = (int32_t)(beats[last].frame - beats[first].frame), span = 0, seen = 0;
    for (int i = first + 1; i <= last; i++) {
        int32_t interval = (int32_t)(beats[i].frame - beats[i - 1].frame);
        if (2 * interval * (last - first) <= 3 * whole ||
            !fb_train_can_hide(train, beats[i - 1].frame, beats[i].frame)) {
            span += interval;
            seen += beats[i].seen;
        }
    }
    return span >= LEAST_MEAN_FRAMES ? (uint16_t)((MINUTE_X10 * seen + span / 2) / span) : 0;
}

fb_reading fb_fetus_rate(const fb_train *train, const fb_noise *noise, int64_t now) {
    fb_beat beats[FB_TRAIN_BEATS];
    int count = fb_train_beats(train, noise, 0, beats);
    int32_t intervals[FB_TRAIN_BEATS], heights_q6 = 0;
    int recent = 0, n = 0;
    bool fresh = false;
    for (int i = count - 1; i > 0 && now - beats[i].frame <= FB_RATE_AGE; i--, recent++) {
        heights_q6 += fb_min(beats[i].height_q6, 8 * 64);
        if (beats[i].seen && beats[i - 1].seen && !beats[i].starts) {
            intervals[n++] = (int32_t)(beats[i].frame - beats[i - 1].frame);
            fresh = fresh || now - beats[i].frame <= FRESH_FRAMES;
        }
    }
    if (!fresh || 3 * n < recent) {
        return (fb_reading){0};
    }
    bool irregular = fb_is_irregular(beats, count);
    uint16_t bpm_x10 =
        irregular ? mean_bpm_x10(train, beats, count, now) : fb_rate_of_median(intervals, n);
    if (heights_q6 / recent < PLAIN_Q6 && (irregular || has_changed(beats, count, bpm_x10))) {
        return (fb_reading){0};
    }
    /* From peaks of twice the noise to peaks of seven times. */
    int32_t quality = fb_clamp((heights_q6 / recent - 2 * 64) * 100 / (5 * 64), 1, 100);
    return (fb_reading){.fetal_bpm_x10 = bpm_x10, .quality = (uint8_t)(bpm_x10 ? quality : 0)};
}
