/* mother_beats.h: finds the mother's beats, to a fraction of a tick, by the shape of her QRS in
 * every row. */
#ifndef FETALBEAT_MOTHER_BEATS_H
#define FETALBEAT_MOTHER_BEATS_H

#include <stdbool.h>

#include "fetalbeat/internal/mother_guess.h"
#include "fetalbeat/internal/mother_match.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    fb_tick tick;      /* where the shape's centre lies */
    int32_t offset_q8; /* and how far from that tick: -128..128 */
    int32_t match_q8;  /* its size against the shape's; 0 for no beat */
} fb_maternal_beat;

/* Read `shape`, `misfits_q8` and `next` freely. */
typedef struct {
    fb_shape shape;
    int64_t noise_q16[FB_TRIANGLE(FB_ROWS)]; /* between her beats */
    int64_t power_q16[2][FB_ROWS];           /* of the last blocks */
    fb_maternal_beat held;                   /* until no larger one can follow it */
    fb_tick last;
    fb_tick next;       /* the block that the next scan takes */
    int32_t misfits_q8; /* the share of late beats whose size was not the shape's */
    int32_t height_q8;  /* of her QRS over the noise, lately */
    int32_t weight;
} fb_mother;

/* Learns her QRS from FB_LEARN_TICKS of history, and sets the scan back to their `start`.
 * Returns the number of beats, with their ticks after `start`, or 0 if no heart stands out. */
int fb_mother_learn(fb_mother *mother, const fb_history *history, fb_tick start, int32_t *beats_q8);

/* Scans one block; the history must reach FB_BLOCK beyond it, unless the signal has ended.
 * Returns true with a beat, which lies one to three blocks back. */
bool fb_mother_scan(fb_mother *mother, const fb_history *history, fb_maternal_beat *beat);

/* Every beat before this tick has been given. */
fb_tick fb_mother_known(const fb_mother *mother);

#ifdef __cplusplus
}
#endif

#endif
