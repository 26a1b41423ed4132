/* train.h: picks, from one peak a slot, the train with the most evidence and the smoothest
 * intervals. It is a Viterbi search whose state is the last two beats, and it favours no rate. */
#ifndef FETALBEAT_TRAIN_H
#define FETALBEAT_TRAIN_H

#include "fetalbeat/internal/fetus_noise.h"

#ifdef __cplusplus
extern "C" {
#endif

#define FB_TRAIN_SLOTS 128
/* Successive beats lie 3 to 20 slots apart; within that, 48 to 246 bpm are allowed. */
#define FB_TRAIN_NEAREST 3
#define FB_TRAIN_LAGS 18
#define FB_TRAIN_RECENT (FB_TRAIN_NEAREST + FB_TRAIN_LAGS)
#define FB_TRAIN_BEATS 34

typedef struct {
    int16_t evidence_q8; /* its height, in units of the noise; 0 if the slot has no peak */
    int16_t expected_q8; /* the height that a true beat would have here */
    uint8_t frame;       /* from one before the slot's first: 0..32 */
    bool covered;        /* it lies under the mother's QRS */
} fb_peak;

typedef struct {
    int64_t frame;
    fb_peak peak;
    int16_t rival_q8; /* the lower of the peaks two slots before and after it */
} fb_beat;

/* Read `peaks` freely: they are in order until FB_TRAIN_SLOTS have been added. */
typedef struct {
    fb_tick start;
    int32_t count; /* of slots since `start` */
    fb_peak peaks[FB_TRAIN_SLOTS];
    /* For a last beat and the lag of the one before it: the lag before that, the score, and the
     * logarithm of the interval. */
    uint8_t back[FB_TRAIN_SLOTS][FB_TRAIN_LAGS];
    int32_t scores_q8[FB_TRAIN_RECENT][FB_TRAIN_LAGS];
    int16_t logs[FB_TRAIN_RECENT][FB_TRAIN_LAGS];
} fb_train;

/* Forgets every peak. The next slot starts at `start`. */
void fb_train_init(fb_train *train, fb_tick start);

void fb_train_add(fb_train *train, fb_peak peak);

/* Gives the best train's last beats from the tick `from` on, the oldest first, and returns how
 * many: at most FB_TRAIN_BEATS. Scores compare only between trains over the same slots. */
int fb_train_best(const fb_train *train, fb_tick from, fb_beat *beats, int32_t *score_q8);

#ifdef __cplusplus
}
#endif

#endif
