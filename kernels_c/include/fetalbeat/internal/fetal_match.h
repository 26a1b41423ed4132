/* fetal_match.h: a fetal QRS template, the matched filter that it gives in whitened noise, and
 * how it learns from beats. */
#ifndef FETALBEAT_FETAL_MATCH_H
#define FETALBEAT_FETAL_MATCH_H

#include "fetalbeat/internal/fetal_noise.h"
#include "fetalbeat/internal/qrs_shape.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The expected SNR is given for each half of a slot. */
#define FB_HALF_SLOTS (2 * FB_BLOCK_SLOTS)
#define FB_MOST_SHAPE_Q8 ((1 << 23) - 1)

/* Read it freely. */
typedef struct {
    int32_t shape_q8[FB_MAX_ABDOMINAL][FB_SHAPE_TICKS]; /* in counts of the residual */
    int32_t beats_q8;                                   /* how many beats the shape stands for */
    int32_t snr_q8;                                     /* that a beat should have, lately */
    int32_t spread_q12;             /* of the output in noise: 1 if the noise model is right */
    int32_t blocks;                 /* filtered, up to the memory of those two */
    uint16_t phases[FB_PHASE_BINS]; /* where in the maternal cycle the beats have fallen */
} fb_fetal_template;

/* In units of the noise's spread, within 2^13. */
typedef struct {
    int32_t outputs_q8[FB_BLOCK];
    int32_t expected_q8[FB_HALF_SLOTS]; /* the output for a beat */
} fb_match;

/* Beats to learn from: the sum of their ticks, each times its weight, and of the weights. */
typedef struct {
    int32_t sums_q8[FB_MAX_ABDOMINAL][FB_SHAPE_TICKS];
    int32_t beats_q8;
} fb_beat_sum;

/* Filters a block, with the shape's centre on each tick in turn. */
void fb_match_block(fb_fetal_template *qrs, const fb_noise *noise, const fb_white_block *white,
                    fb_match *match);

/* Moves the shape towards the beats of one block, under 2^12 in weight together, as a running mean
 * of at most `memory` beats. `gain_q12` is that block's fb_noise_gain. */
void fb_match_learn(fb_fetal_template *qrs, const fb_beat_sum *sum, const int32_t *gain_q12,
                    int leads, int32_t memory);

/* How unevenly the beats fall in the maternal cycle: the chi-squared distance from chance. */
int32_t fb_match_locking_q8(const fb_fetal_template *qrs, const fb_noise *noise);

#ifdef __cplusplus
}
#endif

#endif
