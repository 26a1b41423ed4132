/* mother_canceller.h: keeps the mother learned, and the history free of her up to some tick.
 * When she is lost, it stops there, until enough has come to learn her again. */
#ifndef FETALBEAT_MOTHER_CANCELLER_H
#define FETALBEAT_MOTHER_CANCELLER_H

#include "fetalbeat/internal/beat_rate.h"
#include "fetalbeat/internal/mother_cycle.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    FB_MOTHER_AWAITED, /* the first seconds */
    FB_MOTHER_ABSENT,  /* no heart stood out; the history passes as it is */
    FB_MOTHER_KNOWN,
    FB_MOTHER_DOUBTED /* her beats are still found, but she is about to be learned again */
} fb_mother_state;

/* Whose the heart that is being cancelled can be. */
typedef enum {
    FB_OWNER_NONE,   /* its beats are not like a heart's */
    FB_OWNER_EITHER, /* it is as fast as a fetus's, and as narrow or as small */
    FB_OWNER_HERS
} fb_owner;

/* Read it freely. */
typedef struct {
    fb_mother mother;
    fb_template cycle;
    fb_rate rate;    /* her beats, each at the centre of her QRS */
    fb_tick heard;   /* her last beat */
    fb_tick learned; /* when she was last learned, or proved right by a fetus */
    uint8_t abdominal;
    uint8_t state; /* an fb_mother_state */
} fb_canceller_state;

/* Of the `abdominal` rows it subtracts from the first `leads`: 0 if something else has done so. */
void fb_canceller_init(fb_canceller_state *state, int abdominal, int leads);

fb_owner fb_canceller_owner(const fb_canceller_state *state);

/* Whether that heart's rate may be shown as the mother's. */
bool fb_canceller_is_hers(const fb_canceller_state *state, bool beside_fetus);

/* Call it once a block, and at the end with `ended`. Returns how many beats it added to `rate`.
 * `proven` says that a fetus is being followed. */
int fb_canceller_step(fb_canceller_state *state, fb_history *history, bool proven, bool ended);

#ifdef __cplusplus
}
#endif

#endif
