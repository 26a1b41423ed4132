#include "fetalbeat/internal/beat_rate.h"

#include "numeric.h"

#define LOW_BPM_X10 1100
#define HIGH_BPM_X10 1600
#define MINUTE (60 * FB_INPUT_RATE_HZ)
#define LONGEST_PAUSE (2 * FB_INPUT_RATE_HZ) /* a longer interval is a gap */
#define MOST_INTERVALS 12

void fb_rate_init(fb_rate *state) {
    state->count = state->unbroken = 0;
}

void fb_rate_break(fb_rate *state) {
    state->unbroken = 0;
}

void fb_rate_beat(fb_rate *state, int64_t frame) {
    state->count = fb_min(state->count + 1, FB_RATE_BEATS);
    bool after_gap = state->unbroken == 0 || frame - state->beats[0] > LONGEST_PAUSE;
    state->unbroken = after_gap ? 1 : fb_min(state->unbroken + 1, FB_RATE_BEATS);
    for (int i = state->count - 1; i > 0; i--) {
        state->beats[i] = state->beats[i - 1];
    }
    state->beats[0] = frame;
}

int32_t fb_rate_interval(const fb_rate *state, int n) {
    return (int32_t)fb_min64(state->beats[n] - state->beats[n + 1], MINUTE);
}

uint16_t fb_rate_of_median(int32_t *intervals, int n) {
    fb_sort(intervals, n);
    int32_t twice = fb_max(intervals[(n - 1) / 2] + intervals[n / 2], 1);
    return (uint16_t)fb_min((2 * 10 * MINUTE + twice / 2) / twice, UINT16_MAX);
}

uint16_t fb_rate_bpm_x10(const fb_rate *state, int64_t now) {
    int32_t intervals[MOST_INTERVALS];
    int n = 0;
    for (; n < fb_min(state->unbroken - 1, MOST_INTERVALS) && now - state->beats[n] <= FB_RATE_AGE;
         n++) {
        intervals[n] = fb_rate_interval(state, n);
    }
    return n < 2 ? 0 : fb_rate_of_median(intervals, n);
}

int32_t fb_rate_change_q10(int32_t interval, int32_t next) {
    return fb_abs(next - interval) * 2048 / (next + interval);
}

int32_t fb_rate_roughness_q10(const fb_rate *state, int quarters) {
    int32_t changes[MOST_INTERVALS];
    int n = 0;
    for (; n < fb_min(state->count - 2, MOST_INTERVALS); n++) {
        changes[n] = fb_rate_change_q10(fb_rate_interval(state, n), fb_rate_interval(state, n + 1));
    }
    return n == 0 ? 1024 : fb_quartile(changes, n, quarters);
}

int32_t fb_rate_usual_interval(const fb_rate *state, int quarters) {
    int32_t intervals[MOST_INTERVALS];
    int n = 0;
    for (; n < fb_min(state->count - 1, MOST_INTERVALS); n++) {
        intervals[n] = fb_rate_interval(state, n);
    }
    return n == 0 ? 0 : fb_quartile(intervals, n, quarters);
}

fb_rate_class fb_rate_classify(uint16_t bpm_x10) {
    if (bpm_x10 == 0) {
        return FB_RATE_NONE;
    }
    if (bpm_x10 < LOW_BPM_X10) {
        return FB_RATE_LOW;
    }
    return bpm_x10 > HIGH_BPM_X10 ? FB_RATE_HIGH : FB_RATE_NORMAL;
}
