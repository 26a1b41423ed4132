/* tracker.h: follows the fetus's beats through the residue of all abdominal leads, by their own
 * shape, and searches for that shape while it is unknown. */
#ifndef FETALBEAT_TRACKER_H
#define FETALBEAT_TRACKER_H

#include "fetalbeat/internal/beat_rate.h"
#include "fetalbeat/internal/train.h"

#ifdef __cplusplus
extern "C" {
#endif

/* It looks back this far: 8.2 s, or what the history holds. */
#define FB_TRACKER_BLOCKS (FB_TRAIN_SLOTS / FB_SLOTS)

/* Read the fields from `shape` on freely. */
typedef struct {
    fb_noise noise[FB_TRACKER_BLOCKS];
    int8_t mother_tick[FB_TRACKER_BLOCKS]; /* her nearest beat, from each block's start */
    fb_train train;
    int32_t score_q8;
    fb_shape shape;
    fb_beat beats[FB_TRAIN_BEATS]; /* the best train, each at the shape's centre */
    fb_tick first;
    fb_tick next; /* the block that the next step takes */
    int count;    /* of beats */
    int weight;   /* of the shape; 0 while there is none */
    int leads;
    int best_lead; /* where the fetus stands out most */
} fb_tracker;

/* Forgets everything; the residue starts at `start`. */
void fb_tracker_init(fb_tracker *tracker, int leads, fb_tick start);

/* Takes one more block; the residue must reach FB_NOISE_REACH beyond it, unless it has ended.
 * `evidence_q8` gets the matched filter's output, as from fb_matched_run; 0 without a shape. */
void fb_tracker_step(fb_tracker *tracker, const fb_history *history, const fb_rate *mother,
                     int32_t *evidence_q8);

/* Brings `beats` up to date after some steps. */
void fb_tracker_trace(fb_tracker *tracker, const fb_history *history);

/* Moves the shape towards that of the beats. */
void fb_tracker_learn(fb_tracker *tracker, const fb_history *history);

/* Finds a shape afresh, and takes it if it does clearly better than the one it has.
 * Returns whether it did. */
bool fb_tracker_search(fb_tracker *tracker, const fb_history *history);

#ifdef __cplusplus
}
#endif

#endif
