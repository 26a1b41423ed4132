/* lead_condition.h: turns one raw lead into a 10-65 Hz signal, and judges its state. */
#ifndef FETALBEAT_LEAD_CONDITION_H
#define FETALBEAT_LEAD_CONDITION_H

#include <stdint.h>

#include "fetalbeat/stream.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The delay of an R peak, in ticks. */
#define FB_CONDITION_DELAY 1

typedef struct {
    int32_t in[2];
    int32_t out[2];
} fb_condition_section;

/* Read `state` and `bridged_ticks` freely. */
typedef struct {
    fb_condition_section low_pass;
    fb_condition_section high_pass;
    int32_t offset; /* the first sample after the last break */
    int32_t anchor; /* the last sample that moved away from the one before */
    int32_t latest; /* the last good sample */
    uint16_t still_ticks;
    uint8_t bridged_ticks;
    uint8_t state; /* an fb_lead_state */
} fb_condition;

void fb_condition_init(fb_condition *lead);

/* Takes two successive input samples and returns one tick.
 * Format:     24-bit input counts in; 32nds of FB_CONDITIONED_NANOVOLTS out.
 * Rounding:   to nearest, ties upward, after each filter.
 * Saturation: none; out is within 2^29.
 * Breaks:     the last good sample stands in for missing or railed ones for 64 ms. After that, out
 *             is 0, and the filters restart from the next good sample. */
int32_t fb_condition_tick(fb_condition *lead, int32_t first, int32_t second);

#ifdef __cplusplus
}
#endif

#endif
