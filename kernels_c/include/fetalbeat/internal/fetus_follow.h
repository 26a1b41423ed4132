/* fetus_follow.h: follows the best candidate: when to search, when to trust, and what to give out.
 */
#ifndef FETALBEAT_FETUS_FOLLOW_H
#define FETALBEAT_FETUS_FOLLOW_H

#include "fetalbeat/internal/fetus_rivals.h"
#include "fetalbeat/internal/fetus_search.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Read `noise`, `trusted` and `best_lead` freely. */
typedef struct {
    fb_noise noise;
    fb_candidate held;
    fb_search search;
    int64_t learned; /* the frame, from the start of slot 0, before which beats are in the shape */
    int64_t given;   /* that of the last beat given out, or -1 */
    int32_t given_intervals[2];
    int32_t proof_q8;
    int32_t credit; /* in blocks, for passes of the search */
    uint8_t rival;  /* an fb_rival: what the last strong train turned out to be */
    uint8_t best_lead;
    bool holding;
    bool trusted;
} fb_fetus;

typedef struct {
    int64_t frame; /* of the R peak, in conditioned time */
    bool after_hidden;
} fb_fetal_beat;

/* Forgets everything; the residue starts at `start`. */
void fb_fetus_init(fb_fetus *fetus, int leads, fb_tick start);

/* Takes the next block of residue. `evidence_q8` is NULL, or gets FB_BLOCK values while a shape
 * is held: those of the ticks that end FB_MATCH_DELAY slots before the block does. */
void fb_fetus_step(fb_fetus *fetus, const fb_history *history, const fb_rate *mother,
                   int32_t *evidence_q8);

/* Learns, searches and judges. Call it once a block, when the steps have caught up. */
void fb_fetus_review(fb_fetus *fetus, const fb_history *history,
                     const fb_canceller_state *canceller);

/* Gives the beats that have become final, up to FB_TRAIN_BEATS, and returns their number. */
int fb_fetus_beats(fb_fetus *fetus, const fb_history *history, bool ended, fb_fetal_beat *out);

/* The fetal rate and its quality at the frame `now`, or a reason for none. Other fields are 0. */
fb_reading fb_fetus_reading(const fb_fetus *fetus, int64_t now);

#ifdef __cplusplus
}
#endif

#endif
