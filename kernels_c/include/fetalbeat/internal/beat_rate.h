/* beat_rate.h: keeps a heart's last beats, and turns them into a rate. */
#ifndef FETALBEAT_BEAT_RATE_H
#define FETALBEAT_BEAT_RATE_H

#include <stdint.h>

#include "fetalbeat/stream.h"

#ifdef __cplusplus
extern "C" {
#endif

/* 15 s at 160 bpm. */
#define FB_RATE_BEATS 40
/* A reading describes no interval that ended longer ago than this: 3 s. */
#define FB_RATE_AGE (3 * FB_INPUT_RATE_HZ)
/* Beats whose median change of interval is over this are noise more often than a heart. */
#define FB_RATE_ROUGHEST_Q10 300

/* Read it freely. */
typedef struct {
    int64_t beats[FB_RATE_BEATS]; /* frames, the newest first */
    int count;
    int unbroken; /* how many of them have come since the last gap */
} fb_rate;

/* Forgets every beat. */
void fb_rate_init(fb_rate *state);

/* Notes a gap, in which beats may have been missed. No rate is made of an interval over one. */
void fb_rate_break(fb_rate *state);

/* Adds a beat, later than the last. */
void fb_rate_beat(fb_rate *state, int64_t frame);

/* The interval before the nth newest beat, n + 1 < count, in frames; at most a minute. */
int32_t fb_rate_interval(const fb_rate *state, int n);

/* The rate of the median of n > 0 intervals, in tenths of a bpm. It sorts them. */
uint16_t fb_rate_of_median(int32_t *intervals, int n);

/* That of the intervals that ended in the FB_RATE_AGE before `now`, or 0 with fewer than two. */
uint16_t fb_rate_bpm_x10(const fb_rate *state, int64_t now);

/* The change from one interval to the next, over their mean; 1024 is all of it. */
int32_t fb_rate_change_q10(int32_t interval, int32_t next);

/* A quartile of that over the last beats: 2 for the median. It is 1024 if they are too few. */
int32_t fb_rate_roughness_q10(const fb_rate *state, int quarters);

/* A quartile of the last intervals, or 0 if there is none. */
int32_t fb_rate_usual_interval(const fb_rate *state, int quarters);

fb_rate_class fb_rate_classify(uint16_t bpm_x10);

#ifdef __cplusplus
}
#endif

#endif
