/* mother_guess.h: a first guess at the mother's beats, before their shape is known. */
#ifndef FETALBEAT_MOTHER_GUESS_H
#define FETALBEAT_MOTHER_GUESS_H

#include "fetalbeat/internal/lead_history.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The mother is learned from this many ticks: 5.1 s. */
#define FB_LEARN_TICKS 1280
#define FB_LEARN_BEATS 24
/* No two of her beats are closer than this: 234 bpm. */
#define FB_MATERNAL_REFRACTORY 64

/* Finds the large, wide complexes in FB_LEARN_TICKS from `start`, and returns how many.
 * `beats`, with room for FB_LEARN_BEATS, gets their ticks after `start`, in Q8. It passes over
 * the `known` ones that it holds at first. */
int fb_envelope_beats(const fb_history *history, fb_tick start, int32_t *beats_q8, int known);

#ifdef __cplusplus
}
#endif

#endif
