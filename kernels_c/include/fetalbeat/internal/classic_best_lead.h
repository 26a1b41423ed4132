/* classic_best_lead.h: runs fetal Pan-Tompkins on each lead, and reports the steadiest lead's
 * beats. */
#ifndef FETALBEAT_CLASSIC_BEST_LEAD_H
#define FETALBEAT_CLASSIC_BEST_LEAD_H

#include "fetalbeat/pan_tompkins.h"
#include "fetalbeat/stream.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    fb_pan_tompkins detector;
    int16_t memory[FB_QRS_WORDS(FB_HEART_FETAL, FB_TICK_RATE_HZ)];
    uint32_t last;        /* the tick of its last beat */
    int32_t interval;     /* before that beat */
    int32_t irregularity; /* the running change from one interval to the next; 256 is all of one */
} fb_lead_beats;

/* Read `leads` and `best` freely. It points into itself, so do not copy it. */
typedef struct {
    fb_lead_beats leads[FB_MAX_ABDOMINAL];
    uint32_t reported; /* the tick of the last beat given */
    uint8_t count;
    uint8_t best;
} fb_best_lead;

/* Returns false unless leads is 1..FB_MAX_ABDOMINAL. Ticks count from 0, and wrap. */
bool fb_best_lead_init(fb_best_lead *state, unsigned leads);

/* Takes a tick of each lead. Returns true with the tick of an R peak, as Pan-Tompkins does. */
bool fb_best_lead_tick(fb_best_lead *state, const int16_t *in, uint32_t *beat);

/* Ends the signal. Call it until it returns false. */
bool fb_best_lead_flush(fb_best_lead *state, uint32_t *beat);

/* How steady the best lead's beats are: 0 for too irregular to be a heart, up to 100. */
uint8_t fb_best_lead_quality(const fb_best_lead *state);

#ifdef __cplusplus
}
#endif

#endif
