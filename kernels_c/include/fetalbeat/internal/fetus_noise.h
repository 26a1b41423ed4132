/* fetus_noise.h: describes the residue's noise around a block: its colour in each lead, and what
 * the leads share. */
#ifndef FETALBEAT_FETUS_NOISE_H
#define FETALBEAT_FETUS_NOISE_H

#include "fetalbeat/internal/mother_match.h"

#ifdef __cplusplus
extern "C" {
#endif

/* It looks this many ticks before and after the block: about as long as a burst of muscle noise. */
#define FB_NOISE_REACH 64
/* A block has two slots, and each slot offers one peak as a beat. */
#define FB_SLOT 16
#define FB_SLOTS (FB_BLOCK / FB_SLOT)

typedef struct {
    int32_t whitener_q22[FB_TRIANGLE(FB_MAX_ABDOMINAL)]; /* of what the predictors leave */
    fb_predictors predictors;
    /* The highest burst of whitened energy in each slot, for when no shape is known. */
    uint8_t burst_tick[FB_SLOTS];
    uint8_t burst_q4[FB_SLOTS]; /* its rms; noise has about 1.0 */
} fb_noise;

/* Describes the block at `start`, in the first `leads` rows. */
void fb_noise_measure(fb_noise *noise, const fb_history *history, int leads, fb_tick start);

#ifdef __cplusplus
}
#endif

#endif
