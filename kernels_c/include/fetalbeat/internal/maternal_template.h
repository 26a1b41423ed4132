/* maternal_template.h: template subtraction. It learns the whole maternal cycle in each abdominal
 * lead, fits its size, shift and width to each beat, and subtracts it in place. */
#ifndef FETALBEAT_MATERNAL_TEMPLATE_H
#define FETALBEAT_MATERNAL_TEMPLATE_H

#include "fetalbeat/internal/maternal_beats.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Ticks before and after the centre of the QRS: enough for the P and T waves. */
#define FB_CYCLE_BEFORE 64
#define FB_CYCLE_AFTER 144
#define FB_CYCLE_TICKS (FB_CYCLE_BEFORE + FB_CYCLE_AFTER)
/* It is first learned so many ticks at a time. */
#define FB_CYCLE_PIECE 16

typedef struct {
    int32_t cycle_q4[FB_CYCLE_TICKS + 8]; /* with zeros at both ends */
    int32_t fit_q12[3];                   /* of this beat: extra size, shift and width */
    int32_t error_q4;                     /* the usual distance of the signal from the cycle */
    bool in_burst;                        /* the last stretch lay much further from it */
} fb_template_lead;

/* Read `harm_q8` and `done` freely. The history holds residual before `done`, and the whole signal
 * from it on. */
typedef struct {
    fb_template_lead leads[FB_MAX_ABDOMINAL];
    fb_maternal_beat beat;
    fb_tick done;
    int32_t spreads[FB_CYCLE_TICKS / FB_CYCLE_PIECE]; /* of the pieces being learned */
    int32_t weight;
    int32_t harm_q8; /* the share of late stretches that grew when the cycle was subtracted */
    uint8_t count;
} fb_template;

/* Starts with no cycle, for 0..FB_MAX_ABDOMINAL leads. */
void fb_template_init(fb_template *state, int leads);

/* Learns a new cycle from beats so many ticks after `done`. Call it with `part` from 0 up, until it
 * returns false. */
bool fb_template_learn(fb_template *state, const fb_history *history, const int32_t *beats_q8,
                       int count, int part);

/* Subtracts the last beat's cycle up to where the next one starts, and fits the next one. */
void fb_template_beat(fb_template *state, fb_history *history, const fb_maternal_beat *beat);

/* Subtracts the last beat's cycle up to `until`. The residual clips at 16 bits. */
void fb_template_advance(fb_template *state, fb_history *history, fb_tick until);

#ifdef __cplusplus
}
#endif

#endif
