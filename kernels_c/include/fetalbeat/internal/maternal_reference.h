/* maternal_reference.h: takes out of each abdominal lead what the chest leads predict. */
#ifndef FETALBEAT_MATERNAL_REFERENCE_H
#define FETALBEAT_MATERNAL_REFERENCE_H

#include "fetalbeat/adaptive.h"
#include "fetalbeat/stream.h"

#ifdef __cplusplus
extern "C" {
#endif

#define FB_REFERENCE_TAPS 8

/* It points into itself, so do not copy it. */
typedef struct {
    fb_adaptive filters[FB_MAX_ABDOMINAL];
    int32_t memory[FB_MAX_ABDOMINAL][FB_ADAPTIVE_WORDS(FB_MAX_CHEST, FB_REFERENCE_TAPS, 0) +
                                     (FB_MAX_CHEST == 0)]; /* C has no empty arrays */
    uint8_t abdominal;
    uint8_t chest;
} fb_reference;

/* Returns false unless the settings have abdominal leads, chest leads and a known rule. */
bool fb_reference_init(fb_reference *state, const fb_settings *settings);

/* Takes a tick of every lead, and gives the residual of each abdominal one, with no delay.
 * `lead_states` is as in fb_reading: nothing is learned from a lead that is not OK. */
void fb_reference_tick(fb_reference *state, const int16_t *in, unsigned lead_states,
                       int16_t *residual);

#ifdef __cplusplus
}
#endif

#endif
