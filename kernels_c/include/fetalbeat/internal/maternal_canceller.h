/* maternal_canceller.h: keeps the maternal ECG learned, and the history free of it up to some tick.
 * When the maternal beats are lost it stops there, until enough has come to learn them again. */
#ifndef FETALBEAT_MATERNAL_CANCELLER_H
#define FETALBEAT_MATERNAL_CANCELLER_H

#include "fetalbeat/internal/beat_rate.h"
#include "fetalbeat/internal/maternal_learning.h"
#include "fetalbeat/internal/maternal_template.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    FB_MATERNAL_AWAITED, /* the first seconds */
    FB_MATERNAL_ABSENT,  /* no heart stood out; the history passes as it is */
    FB_MATERNAL_KNOWN,
    FB_MATERNAL_DOUBTED /* beats are still found, but the heart is about to be learned again */
} fb_maternal_state;

/* Read it freely. */
typedef struct {
    fb_maternal maternal;
    fb_learning learning;
    fb_template cycle;
    fb_rate rate;          /* the maternal beats, each at the centre of its QRS */
    fb_maternal_beat beat; /* one that has been found, and is still to be subtracted */
    fb_tick last_beat;
    fb_tick confirmed; /* when the heart was last learned, or a fetus followed beside it */
    uint8_t abdominal;
    uint8_t state; /* an fb_maternal_state */
    uint8_t task;
    uint8_t part;
} fb_canceller_state;

/* Of the `abdominal` rows it subtracts from the first `leads`: 0 if something else has done so. */
void fb_canceller_init(fb_canceller_state *state, int abdominal, int leads);

/* Whether the rate of the heart being cancelled may be shown as the mother's. One that is as fast
 * and as small as a fetus's may only be shown beside a fetal rate. */
bool fb_canceller_is_maternal(const fb_canceller_state *state, bool beside_fetus);

/* Does one step of the work that the history allows, and returns its cost; 0 for none.
 * `added` says whether it put a beat in `rate`. `beside_fetus`: a fetus is being followed. */
int fb_canceller_step(fb_canceller_state *state, fb_history *history, bool beside_fetus, bool ended,
                      bool *added);

#ifdef __cplusplus
}
#endif

#endif
