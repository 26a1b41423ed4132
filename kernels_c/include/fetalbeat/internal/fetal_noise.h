/* fetal_noise.h: models the noise in the residual, and prewhitens it in time and across leads.
 *
 * One autoregressive filter serves every lead, so noise that the leads share stays shared. The
 * inverse Cholesky factor of each block's local covariance then decorrelates them. Around a
 * maternal QRS, each whitened channel is weighted down by the variance of the maternal residual. */
#ifndef FETALBEAT_FETAL_NOISE_H
#define FETALBEAT_FETAL_NOISE_H

#include "fetalbeat/internal/beat_rate.h"
#include "fetalbeat/internal/lead_whiten.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A slot is 32 ms, and holds one beat at most. */
#define FB_SLOT 8
#define FB_BLOCK_SLOTS (FB_BLOCK / FB_SLOT)
/* A block is whitened with a slot at either side, which the matched filter overlaps. */
#define FB_SPAN_SLOTS (FB_BLOCK_SLOTS + 2)
#define FB_SPAN (FB_SPAN_SLOTS * FB_SLOT)
/* The window is the past that can be searched again: 8.2 s, if the history holds as much. */
#define FB_WINDOW_BLOCKS 64
#define FB_WINDOW_SLOTS (FB_WINDOW_BLOCKS * FB_BLOCK_SLOTS)
/* The maternal residual is measured at this many places around the QRS, a slot apart. */
#define FB_RESIDUAL_PLACES 5
/* The maternal cycle is cut into bins a slot wide. Bin 0 is under the QRS. */
#define FB_PHASE_BINS 24
#define FB_AR_ORDER 6
#define FB_LEAD_PAIRS FB_TRIANGLE(FB_MAX_ABDOMINAL)

typedef struct {
    int16_t whitener[FB_LEAD_PAIRS];  /* 13-bit mantissas */
    uint8_t shifts[FB_MAX_ABDOMINAL]; /* that bring each row's output to Q8 */
    uint8_t weights_q7[FB_SPAN_SLOTS][FB_MAX_ABDOMINAL];
    uint8_t phases[FB_BLOCK_SLOTS]; /* each slot's bin in the maternal cycle */
} fb_block_noise;

/* A block's span in whitened channels, in units of the noise, times their weights. */
typedef struct {
    const fb_block_noise *noise;
    int16_t weighted_q8[FB_MAX_ABDOMINAL][FB_SPAN + 4]; /* the tuned correlation reads 4 more */
} fb_white_block;

/* Read it freely. Covariances are of the filtered residual, in quarter counts squared, Q16. */
typedef struct {
    fb_tick start;                  /* of block 0 */
    int64_t blocks;                 /* measured so far */
    int64_t maternal_beat;          /* the frame of the last one learned from */
    int64_t near[3][FB_LEAD_PAIRS]; /* of the last block measured and its neighbours */
    int64_t usual[FB_LEAD_PAIRS];
    int64_t around_qrs[FB_RESIDUAL_PLACES][FB_LEAD_PAIRS];
    int32_t autocorrelation_q20[FB_AR_ORDER];
    int16_t
        filter_q12[FB_AR_ORDER + 2];  /* of the prediction error, the oldest tick first; then 0 */
    uint16_t exposure[FB_PHASE_BINS]; /* how often each bin has come lately */
    int32_t maternal_beats;           /* learned from, up to the memory */
    int32_t leads;
    fb_block_noise window[FB_WINDOW_BLOCKS];
} fb_noise;

void fb_noise_init(fb_noise *noise, int leads, fb_tick start);

/* The tick at which the next block starts. */
fb_tick fb_noise_next(const fb_noise *noise);

/* Measures that block. The residual must reach a block beyond it, unless the signal has ended. */
void fb_noise_step(fb_noise *noise, const fb_history *history, const fb_rate *maternal);

/* That of a block in the window. */
const fb_block_noise *fb_noise_of(const fb_noise *noise, int64_t block);

/* Whitens a block of the window. Values clip at 16 bits, which is 128 times the noise. */
void fb_noise_whiten(const fb_noise *noise, const fb_history *history, int64_t block,
                     fb_white_block *white);

/* The usual covariance times the inverse of a block's, row after row. It is the identity in usual
 * noise, and takes out what a burst has spoiled. Each element is within 2^23. */
void fb_noise_gain(const fb_noise *noise, const fb_block_noise *block, int32_t *gain_q12);

#ifdef __cplusplus
}
#endif

#endif
