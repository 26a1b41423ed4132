/* uterus_activity.h: how active the uterus is, from the 0.34-0.85 Hz band of the raw leads.
 *
 * model/uterus_activity.py gives the method and the reason for each constant. */
#ifndef FETALBEAT_UTERUS_ACTIVITY_H
#define FETALBEAT_UTERUS_ACTIVITY_H

#include <stddef.h>
#include <stdint.h>

#include "fetalbeat/stream.h"

#ifdef __cplusplus
extern "C" {
#endif

#define FB_UTERUS_SECTIONS 4
#define FB_UTERUS_EPOCHS 11
#define FB_UTERUS_PAST_LEVELS 40

/* What one lead has gathered in the epoch under way. */
typedef struct {
    int32_t band, slow, fast; /* sums of sizes: within, below and above the band */
    uint16_t lost_frames;
    bool jolted;
} fb_uterus_epoch;

/* Sizes named q8 are logarithms, 256 to a doubling. */
typedef struct {
    int32_t latest; /* the last good frame */
    int32_t sum, last_sum;
    int32_t steps[3];
    int32_t sections[FB_UTERUS_SECTIONS][4];
    fb_uterus_epoch epoch;
    int16_t calm_q8; /* the usual size above the band; 0 until there is one */
    int16_t rest_q8;
    int16_t sizes_q8[FB_UTERUS_EPOCHS];       /* newest first; 0 for an epoch that was set aside */
    int16_t levels_q8[FB_UTERUS_PAST_LEVELS]; /* newest first; 0 for none yet */
} fb_uterus_lead;

typedef struct {
    uint8_t leads;
    uint8_t frames, samples, epochs; /* each counts up to one of the next */
    bool known;
    int32_t wholeness_q8; /* evidence that the band has not been filtered out */
    int32_t rise_q8;
    int32_t shown_q16;
    fb_uterus_lead lead[FB_MAX_ABDOMINAL];
} fb_uterus;

/* `leads` is 1..FB_MAX_ABDOMINAL. */
void fb_uterus_init(fb_uterus *uterus, int leads);

/* Takes the abdominal leads of one frame.
 * Format:     24-bit input counts, rails and FB_SAMPLE_MISSING included.
 * Rounding:   to nearest, ties upward, after each filter section.
 * Saturation: a jump of 16 mV in 50 ms clips, and sets its epoch aside; nothing wraps. */
void fb_uterus_push(fb_uterus *uterus, const int32_t *frame);

/* The `uterine_activity` of a reading, which lags by FB_UTERINE_DELAY_S. */
uint8_t fb_uterus_activity(const fb_uterus *uterus);

/* For each of n readings: pushes its frames, and writes the activity after them. */
void fb_uterus_process(fb_uterus *uterus, const int32_t *frames, size_t n, uint8_t *activity);

#ifdef __cplusplus
}
#endif

#endif
