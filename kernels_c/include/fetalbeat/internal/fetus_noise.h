/* fetus_noise.h: measures the noise in the residue, with what cancelling leaves of the mother. */
#ifndef FETALBEAT_FETUS_NOISE_H
#define FETALBEAT_FETUS_NOISE_H

#include "fetalbeat/internal/beat_rate.h"
#include "fetalbeat/internal/lead_whiten.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The noise is described a slot at a time. A slot is 32 ms, and holds one beat at most. */
#define FB_SLOT 8
#define FB_BLOCK_SLOTS (FB_BLOCK / FB_SLOT)
/* The search looks back over this many blocks, 8.2 s, if the history holds them. */
#define FB_WINDOW_BLOCKS 64
#define FB_WINDOW_SLOTS (FB_WINDOW_BLOCKS * FB_BLOCK_SLOTS)
/* What is left of her QRS is measured at this many places, a slot apart. */
#define FB_HER_PLACES 5
/* The spectrum is flattened by adding so many earlier ticks, each with a weight. */
#define FB_FLATTENER_ORDER 4
#define FB_LEAD_PAIRS FB_TRIANGLE(FB_MAX_ABDOMINAL)

typedef struct {
    uint16_t gains_q15[FB_MAX_ABDOMINAL]; /* one over each lead's noise; 0 for a bad lead */
    int16_t inverse_q6[FB_LEAD_PAIRS];    /* of the correlations between the leads */
} fb_slot_noise;

/* Read it freely. Covariances are of the flattened residue, in Q16. */
typedef struct {
    fb_tick start;    /* of slot 0 */
    int64_t blocks;   /* measured so far */
    int64_t her_beat; /* the frame of the last one learned from */
    int64_t ahead[FB_LEAD_PAIRS];
    int64_t recent[FB_LEAD_PAIRS];
    int64_t usual[FB_LEAD_PAIRS];
    int64_t around_her[FB_HER_PLACES][FB_LEAD_PAIRS];
    int64_t left_of_her[FB_HER_PLACES][FB_LEAD_PAIRS]; /* the part of that above the usual */
    int32_t lags_q14[FB_FLATTENER_ORDER];              /* the likeness of the noise to its past */
    int16_t flattener_q12[FB_FLATTENER_ORDER];
    int32_t usual_gains_q15[FB_MAX_ABDOMINAL];
    int32_t her_beats; /* learned from; it stops counting early */
    int32_t leads;
    fb_slot_noise slots[FB_WINDOW_SLOTS];
    uint8_t repeats[FB_WINDOW_BLOCKS]; /* a bit for each slot that is as the one before it */
    uint8_t covered[FB_WINDOW_SLOTS];  /* whether her QRS lies on the slot */
} fb_noise;

void fb_noise_init(fb_noise *noise, int leads, fb_tick start);

/* The tick at which the next block starts. */
fb_tick fb_noise_next(const fb_noise *noise);

/* Measures that block. The residue must reach a block beyond it, unless the signal has ended. */
void fb_noise_step(fb_noise *noise, const fb_history *history, const fb_rate *mother);

/* Flattens the spectrum of n ticks of a lead, whole slots that are given with the earlier ticks
 * that it needs. Counts become quarters, and clip at 16 bits. */
void fb_noise_flatten(const fb_noise *noise, const int16_t *ticks, int n, int16_t *out);

#ifdef __cplusplus
}
#endif

#endif
