/* maternal_beats.h: finds the maternal beats, to a fraction of a tick, with a matched filter over
 * every row. The QRS and the noise between beats are learned as it goes. */
#ifndef FETALBEAT_MATERNAL_BEATS_H
#define FETALBEAT_MATERNAL_BEATS_H

#include "fetalbeat/internal/maternal_envelope.h"
#include "fetalbeat/internal/maternal_match.h"
#include <stdbool.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Beyond so many ticks from a beat, a block is noise alone. */
#define FB_MATERNAL_QRS_REACH 16

typedef struct {
    fb_tick tick;      /* where the shape's centre lies */
    int32_t offset_q8; /* and how far from that tick: -128..128 */
    int32_t match_q8;  /* its size against the shape's; 0 for no beat */
} fb_maternal_beat;

/* Read it freely. */
typedef struct {
    fb_shape shape;
    int64_t noise_q16[FB_TRIANGLE(FB_ROWS)]; /* between beats */
    int64_t power_q16[2][FB_ROWS];           /* of the last blocks */
    fb_maternal_beat held;                   /* until no larger one can follow it */
    fb_tick last;
    fb_tick next;       /* the block that the next scan takes */
    int32_t misfits_q8; /* the share of late beats whose size was not the shape's */
    int32_t snr_q8;     /* of the QRS, lately */
    int32_t weight;     /* how many beats the shape stands for */
    uint8_t ignored;    /* a bit for each row that the filter leaves out */
} fb_maternal;

/* Sets the scan back to `start`. */
void fb_maternal_rewind(fb_maternal *maternal, fb_tick start);

/* Scans one block; the history must reach FB_BLOCK beyond it, unless the signal has ended.
 * Returns true with a beat, which lies one to three blocks back. */
bool fb_maternal_scan(fb_maternal *maternal, const fb_history *history, fb_maternal_beat *beat);

/* Every beat before this tick has been given. */
fb_tick fb_maternal_known(const fb_maternal *maternal);

/* The parts of a scan, for maternal_learning.h. */

/* The covariance of the block at `start`. Returns its trace. */
int64_t fb_maternal_covariance(const fb_history *history, fb_tick start, int64_t *covariance_q16);

/* Moves the noise towards the block at `start`. A burst counts for a few times `usual` at most. */
void fb_maternal_learn_noise(fb_maternal *maternal, const fb_history *history, fb_tick start,
                             int64_t usual);

/* The matched filter for the QRS in this noise, without the `bad` rows. */
void fb_maternal_design(const fb_maternal *maternal, const int64_t *noise_q16, int rows,
                        unsigned bad, fb_matched *filter);

/* Runs the filter over the next block, and holds its best peak unless a better one is near. */
bool fb_maternal_find(fb_maternal *maternal, const fb_history *history, const fb_matched *filter,
                      fb_maternal_beat *beat);

#ifdef __cplusplus
}
#endif

#endif
