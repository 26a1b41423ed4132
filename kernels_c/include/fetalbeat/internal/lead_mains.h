/* lead_mains.h: cancels mains hum in every lead with one and the same linear filter.
 *
 * It is the LMS adaptive notch at 50 and 60 Hz, with three departures.
 * The frequency is tracked, as no grid and no crystal holds it exactly. The step is small where
 * there is little hum. And it shrinks during a QRS or a burst, which would make a notch ring. */
#ifndef FETALBEAT_LEAD_MAINS_H
#define FETALBEAT_LEAD_MAINS_H

#include <stdint.h>

#include "fetalbeat/stream.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    int32_t phasors[2][2]; /* of each hum: its next value, and that a quarter cycle earlier */
    int64_t pulls[2];      /* of the corrections on each phasor's angle, since the last tuning */
    int32_t usual;         /* the mean size of what is left */
    int32_t ticks;         /* since the last break, up to that mean's memory */
} fb_mains_lead;

typedef struct {
    int32_t offset_q20; /* from the nominal frequency, in radians a tick */
    int32_t cosine_q30;
    int32_t sine_q30;
    int32_t step_q16;
} fb_mains_notch;

typedef struct {
    fb_mains_lead leads[FB_MAX_LEADS];
    fb_mains_notch notches[2];
    int32_t envelope_q8; /* of the leads over their usual sizes */
    int32_t until_tuning;
} fb_mains;

void fb_mains_init(fb_mains *mains);

/* Filters one tick of `count` leads. Each notch stays within 1.6 Hz of its nominal frequency.
 * Format:     32nds of a conditioned count in, which clip at 2^23, or 52 mV; counts out.
 * Saturation: out clips at 16 bits.
 * Breaks:     a lead with a bit in `broken` gives 0, and starts afresh. */
void fb_mains_tick(fb_mains *mains, const int32_t *in, int count, unsigned broken, int16_t *out);

#ifdef __cplusplus
}
#endif

#endif
