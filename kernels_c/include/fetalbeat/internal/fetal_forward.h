/* fetal_forward.h: the forward recursion of a hidden Markov model of when the next beat is due.
 *
 * Time runs in steps of two ticks. Each step keeps one interval, that of its likeliest predecessor
 * (per-survivor processing), so that every rate costs the same. A share of the beats is followed
 * by one at any time, which lets the recursion start, and follow an irregular rhythm. */
#ifndef FETALBEAT_FETAL_FORWARD_H
#define FETALBEAT_FETAL_FORWARD_H

#include "fetalbeat/internal/lead_history.h"

#ifdef __cplusplus
extern "C" {
#endif

#define FB_BLOCK_STEPS (FB_BLOCK / 2)
/* It looks this far ahead and back: 1.4 s. */
#define FB_FORWARD_BLOCKS 11
#define FB_FORWARD_STEPS (FB_FORWARD_BLOCKS * FB_BLOCK_STEPS)

/* The chances in `due_q15` and `free_q15` sum to about 1. */
typedef struct {
    uint16_t due_q15[FB_FORWARD_STEPS];      /* that the next beat is so many steps on */
    uint16_t intervals_q4[FB_FORWARD_STEPS]; /* in steps, after such a beat */
    uint16_t free_q15;                       /* that it may come at any time */
    uint16_t past_q15[FB_FORWARD_BLOCKS];    /* the likeliest beat of each block, the last first */
    uint8_t past_steps[FB_FORWARD_BLOCKS];   /* and its step within the block */
} fb_forward;

void fb_forward_init(fb_forward *forward);

/* Takes a block's likelihood ratios of a beat against noise, one a step, from 1 to 2^16. Gives the
 * chance of a beat at each step, and returns the block's log-likelihood ratio in nats. */
int32_t fb_forward_block(fb_forward *forward, const int32_t *ratios_q8, int32_t *chances_q15);

#ifdef __cplusplus
}
#endif

#endif
