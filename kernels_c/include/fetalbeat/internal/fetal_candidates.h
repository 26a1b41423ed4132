/* fetal_candidates.h: acquires a fetus of unknown shape, by online expectation-maximisation.
 *
 * Each candidate is a QRS template and a forward recursion. A block is scored before it is learned
 * from, so the running log-likelihood ratio is not flattered by the fit, and can have a long
 * memory. A candidate that finds nothing, or finds the maternal residual, gets a new seed. */
#ifndef FETALBEAT_FETAL_CANDIDATES_H
#define FETALBEAT_FETAL_CANDIDATES_H

#include "fetalbeat/internal/fetal_forward.h"
#include "fetalbeat/internal/fetal_match.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Four seeds for each lead, up to four leads. */
#define FB_CANDIDATES (4 * (FB_MAX_ABDOMINAL < 4 ? FB_MAX_ABDOMINAL : 4))

typedef struct {
    fb_fetal_template qrs;
    fb_forward forward;
    int32_t llr_q16; /* in nats */
    uint16_t age;    /* in blocks, up to its trial's end; 0 asks for a seed */
    uint16_t rest;   /* blocks until it may be offered again */
} fb_candidate;

/* Read `count` freely. */
typedef struct {
    fb_candidate all[FB_CANDIDATES];
    fb_fetal_template known; /* the last fetus, which is one of the seeds; no beats if none */
    int32_t gain_q12[FB_MAX_ABDOMINAL * FB_MAX_ABDOMINAL]; /* of the block in hand */
    int16_t residual[FB_MAX_ABDOMINAL][FB_BLOCK + FB_SHAPE_TICKS];
    uint8_t count;
    uint8_t seed;
    uint8_t until_known;
} fb_candidates;

/* Starts every candidate afresh. `known` stays, and must be all zero at first. */
void fb_candidates_init(fb_candidates *candidates, int leads);

/* Takes in hand the last block that `noise` has measured. */
void fb_candidates_begin(fb_candidates *candidates, const fb_noise *noise,
                         const fb_history *history);

/* Has one candidate score that block, and learn from it. */
void fb_candidates_step(fb_candidates *candidates, int index, const fb_noise *noise,
                        const fb_white_block *white);

/* Stops the candidates while a fetus is followed, and remembers its template. */
void fb_candidates_pause(fb_candidates *candidates, const fb_fetal_template *known);

/* Copies out the best template whose log-likelihood ratio is over `least_q8`, and returns that
 * ratio; or returns 0. The same candidate is not offered again at once. */
int32_t fb_candidates_offer(fb_candidates *candidates, int32_t least_q8, fb_fetal_template *qrs);

#ifdef __cplusplus
}
#endif

#endif
