/* fetus_rivals.h: what else a train of beats may be, if it is no noise. */
#ifndef FETALBEAT_FETUS_RIVALS_H
#define FETALBEAT_FETUS_RIVALS_H

#include "fetalbeat/internal/fetus_search.h"
#include "fetalbeat/internal/mother_canceller.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    FB_RIVAL_NONE,
    FB_RIVAL_LEFTOVER, /* it keeps step with the mother, or may be her */
    FB_RIVAL_NOISE     /* a muscle, a hum, an electrode, or an adult's wide complex */
} fb_rival;

/* Whether the last beats of a train come one to each of hers, and keep step with them. */
bool fb_has_joined_her(const fb_candidate *candidate, const fb_noise *noise, const fb_rate *mother);

/* How much more proof than usual a candidate needs, as a fetus is seldom like it, in nats. */
int32_t fb_doubt_q8(const fb_candidate *candidate, const fb_noise *noise, const fb_rate *mother);

/* Judges the beats that a candidate has in the window. */
fb_rival fb_rival_of(const fb_candidate *candidate, const fb_noise *noise,
                     const fb_canceller_state *canceller);

#ifdef __cplusplus
}
#endif

#endif
