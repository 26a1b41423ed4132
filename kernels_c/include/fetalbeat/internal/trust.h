/* trust.h: decides whether the tracker's beats are a fetus's, and gives them out only then. */
#ifndef FETALBEAT_TRUST_H
#define FETALBEAT_TRUST_H

#include "fetalbeat/internal/chain.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A trusted beat is given once it is this many frames old, and then never changes: 2.8 s. */
#define FB_TRUST_LAG 1400

/* What the two hearts' complexes look like: see fb_shape_sharpness_q8. */
typedef struct {
    int32_t fetal_q8;
    int32_t maternal_q8;
} fb_sharpness;

/* Read the flags freely, and join beats to `chain` before judging. */
typedef struct {
    fb_chain chain;
    int64_t given;          /* the frame up to which no more beats are given */
    int64_t lost;           /* beats before this frame have earned trust once, and cannot again */
    int64_t shown;          /* the frame at which there was last a rate */
    uint16_t shown_bpm_x10; /* that rate, or 0 if there has been none since trust was earned */
    bool trusted;
    bool hopeful; /* a third of the proof is there */
    bool locked;  /* the best train keeps step with the mother */
} fb_trust;

/* Starts without trust. No beat before the frame `start` is given. */
void fb_trust_init(fb_trust *trust, int64_t start);

/* Earns, keeps or loses trust, by the chain as it stands. It ends at the frame `until`. */
void fb_trust_judge(fb_trust *trust, const fb_rate *mother, fb_sharpness sharpness, int64_t until);

/* Gives the next trusted beat from the frame `from` to before `until`, if there is one. */
bool fb_trust_beat(fb_trust *trust, int64_t from, int64_t until, int64_t *frame);

/* The fetal rate and its quality at the frame `now`, or a reason for none. Other fields are 0. */
fb_reading fb_trust_reading(const fb_trust *trust, int64_t now);

#ifdef __cplusplus
}
#endif

#endif
