/* fetus_follow.h: joins the tracker and trust: when to search, when to learn, and what to give out.
 */
#ifndef FETALBEAT_FETUS_FOLLOW_H
#define FETALBEAT_FETUS_FOLLOW_H

#include "fetalbeat/internal/mother_canceller.h"
#include "fetalbeat/internal/tracker.h"
#include "fetalbeat/internal/trust.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Read `tracker` and `trust` freely, and step the tracker before each review. */
typedef struct {
    fb_tracker tracker;
    fb_trust trust;
    fb_tick learned;
    fb_tick searched;
    int32_t searches; /* in vain, in a row; it stops counting early */
} fb_fetus;

/* Forgets everything; the residue starts at `start`. */
void fb_fetus_init(fb_fetus *fetus, int leads, fb_tick start);

/* Brings the train up to date. Unless the signal has `ended`, it also learns, searches and judges.
 */
void fb_fetus_review(fb_fetus *fetus, const fb_history *history,
                     const fb_canceller_state *canceller, bool ended);

/* Gives the frame of the next beat's R peak, in conditioned time, if one is final. */
bool fb_fetus_beat(fb_fetus *fetus, const fb_history *history, bool ended, int64_t *frame);

#ifdef __cplusplus
}
#endif

#endif
