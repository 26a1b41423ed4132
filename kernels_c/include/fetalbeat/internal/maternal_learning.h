/* maternal_learning.h: learns the maternal QRS from FB_LEARN_TICKS of history, a small step at a
 * time.
 *
 * The envelope's peaks give a first shape, and two rounds of matched filtering improve it. If the
 * complex is narrow enough to be a large fetus's, a wider heart is looked for beside it. */
#ifndef FETALBEAT_MATERNAL_LEARNING_H
#define FETALBEAT_MATERNAL_LEARNING_H

#include "fetalbeat/internal/maternal_beats.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    int32_t ticks_q8[FB_LEARN_BEATS]; /* after the start */
    int32_t count;
} fb_learned_beats;

typedef union {
    int32_t energy[FB_ENVELOPE_STEPS];
    int32_t sizes[FB_LEARN_TICKS / FB_BLOCK]; /* of the blocks between beats */
    fb_matched filter;
} fb_learning_scratch;

/* Read `beats[0]` once it has finished: no beats if no heart stood out. */
typedef struct {
    fb_tick start;
    fb_learning_scratch scratch;
    fb_learned_beats beats[2]; /* of the first heart, and of the other */
    fb_maternal other;
    int64_t usual_power;
    int32_t centroid_q8;
    uint8_t heart;
    uint8_t round;
    uint8_t task;
    uint8_t part; /* of the task: a row or a block */
    uint8_t quiet_blocks;
} fb_learning;

void fb_learning_begin(fb_learning *learning, fb_tick start);

/* Does one step, and returns its cost; or 0 if it has finished. `maternal` is then the
 * heart that was learned, with its scan set back to the start. */
int fb_learning_step(fb_learning *learning, fb_maternal *maternal, const fb_history *history);

#ifdef __cplusplus
}
#endif

#endif
