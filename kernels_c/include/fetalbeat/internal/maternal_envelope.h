/* maternal_envelope.h: a first guess at the maternal beats, from the energy of the low frequencies.
 */
#ifndef FETALBEAT_MATERNAL_ENVELOPE_H
#define FETALBEAT_MATERNAL_ENVELOPE_H

#include "fetalbeat/internal/lead_history.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The maternal QRS is learned from this many ticks: 5.1 s. */
#define FB_LEARN_TICKS 1280
#define FB_LEARN_BEATS (FB_LEARN_TICKS / FB_MATERNAL_REFRACTORY + 1)
/* No two maternal beats are closer than this: 234 bpm. */
#define FB_MATERNAL_REFRACTORY 64
/* The envelope has a value for every fourth tick. */
#define FB_ENVELOPE_STEPS (FB_LEARN_TICKS / 4)

/* Adds a row's energy in FB_LEARN_TICKS from `start`, in units of its noise. */
void fb_envelope_add(int32_t *energy, const fb_history *history, int row, fb_tick start);

/* Finds the large, wide complexes, and returns how many. It smooths `energy` in place. `beats_q8`
 * gets their ticks after the start. Those at the `known` beats of `known_q8` are passed over. */
int fb_envelope_beats(int32_t *energy, const int32_t *known_q8, int known, int32_t *beats_q8);

#ifdef __cplusplus
}
#endif

#endif
