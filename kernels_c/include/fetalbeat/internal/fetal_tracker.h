/* fetal_tracker.h: follows the best candidate's template with the Viterbi search, and asks the
 * verdict whose beats they are. */
#ifndef FETALBEAT_FETAL_TRACKER_H
#define FETALBEAT_FETAL_TRACKER_H

#include "fetalbeat/internal/fetal_candidates.h"
#include "fetalbeat/internal/fetal_rate.h"
#include "fetalbeat/internal/fetal_verdict.h"
#include "fetalbeat/internal/maternal_canceller.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Is shown what each verdict is made on. */
typedef void (*fb_verdict_observer)(const int16_t *features_q8, const fb_beat *beats, int count);

/* Read it freely. The fit sets `weights` and `observer` after init. It must be all zero at first.
 */
typedef struct {
    fb_noise noise;
    fb_white_block white; /* the block being worked on */
    fb_candidates candidates;
    fb_fetal_template qrs;
    fb_viterbi viterbi;
    const fb_verdict_weights *weights;
    fb_verdict_observer observer;
    fb_fetal_rate rate; /* at the last verdict */
    int64_t next_block; /* for the Viterbi search */
    int64_t learned;    /* the frame, from the start of slot 0, before which beats are in `qrs` */
    int64_t given;      /* that of the last beat given out */
    int32_t given_intervals[2];
    int32_t outputs_q8[1 + FB_SLOT + FB_BLOCK]; /* a slot's peak needs a tick at either side */
    int32_t expected_q8[2 + FB_HALF_SLOTS];
    int32_t llr_q8;
    int32_t support_q8; /* towards acceptance */
    uint8_t task;
    uint8_t candidate;     /* the next to step */
    uint8_t until_verdict; /* in blocks */
    uint8_t quality;       /* of `rate`; 0 if it is not to be shown */
    uint8_t best_lead;
    bool holding;   /* a template */
    bool replaying; /* the window, with a template that is new */
    bool accepted;  /* as the fetus */
    bool noisy;     /* beats could hardly have been detected of late */
    bool locked;    /* the last strong sequence that was refused kept step with the mother */
} fb_tracker;

/* Forgets the signal; the residual starts at `start`. */
void fb_tracker_init(fb_tracker *tracker, int leads, fb_tick start);

/* Whether all the work on the blocks so far is done. */
bool fb_tracker_is_idle(const fb_tracker *tracker);

/* Whether the next step is the verdict. */
bool fb_tracker_is_judging(const fb_tracker *tracker);

/* When idle: the matched filter's output at each tick of the last block, or NULL for none. */
const int32_t *fb_tracker_outputs_q8(const fb_tracker *tracker);

/* Does one step of that work, or begins the next block, for which fb_noise_step needs residual.
 * Returns its cost, as in step_costs.h. */
int fb_tracker_step(fb_tracker *tracker, const fb_history *history,
                    const fb_canceller_state *canceller);

#ifdef __cplusplus
}
#endif

#endif
