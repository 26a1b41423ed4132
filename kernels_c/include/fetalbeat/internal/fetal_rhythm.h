/* fetal_rhythm.h: how likely each next interval is, after those of a beat sequence. */
#ifndef FETALBEAT_FETAL_RHYTHM_H
#define FETALBEAT_FETAL_RHYTHM_H

#include "fetalbeat/internal/lead_history.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A heart's next interval may repeat any of its last few. That covers bigeminy and trigeminy. */
#define FB_RHYTHM_LAGS 4
/* In frames: 353 to 41 bpm. */
#define FB_SHORTEST_INTERVAL 85
#define FB_LONGEST_INTERVAL 725

/* All zero before the first interval. */
typedef struct {
    int16_t intervals[FB_RHYTHM_LAGS];      /* in frames, the newest first */
    int16_t shares_q12[FB_RHYTHM_LAGS + 1]; /* how often each was repeated; then how often none */
    int16_t spread_q4;                      /* how exactly, in frames */
} fb_rhythm;

/* The log of the chance that the next beat is a peak so many frames on, in nats. It is at most 0.
 */
int32_t fb_rhythm_chance_q8(const fb_rhythm *rhythm, int32_t interval);

/* The likeliest next interval, or 0 before the first. */
int32_t fb_rhythm_expected(const fb_rhythm *rhythm);

/* Takes an interval that ended in a peak. */
void fb_rhythm_learn(fb_rhythm *rhythm, int32_t interval);

/* Takes the expected interval, which ended in none. */
void fb_rhythm_coast(fb_rhythm *rhythm);

#ifdef __cplusplus
}
#endif

#endif
