/* fetus_search.h: tries first guesses at the shape on the last seconds, and improves each. */
#ifndef FETALBEAT_FETUS_SEARCH_H
#define FETALBEAT_FETUS_SEARCH_H

#include "fetalbeat/internal/fetus_train.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A shape, and the beats that it finds. */
typedef struct {
    fb_match match;
    fb_train train;
} fb_candidate;

/* Read `candidate` and `proof_q8` freely. `passes` is 0 before the first pass, or to start anew. */
typedef struct {
    fb_candidate candidate;
    int32_t guess;
    int32_t passes;   /* of this guess */
    int32_t proof_q8; /* of the last pass */
} fb_search;

/* Matches and strings one more block, the last that `noise` has measured. Returns the gain. */
int32_t fb_candidate_step(fb_candidate *candidate, const fb_noise *noise,
                          const fb_history *history);

/* Makes one pass over the window. True if the candidate is then a learned shape that has reached
 * the window's end, and can go on from there. */
bool fb_search_pass(fb_search *search, const fb_noise *noise, const fb_history *history);

#ifdef __cplusplus
}
#endif

#endif
