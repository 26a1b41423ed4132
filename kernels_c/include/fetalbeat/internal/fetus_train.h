/* fetus_train.h: strings peaks into the train of beats that is likeliest against no fetus at all.
 */
#ifndef FETALBEAT_FETUS_TRAIN_H
#define FETALBEAT_FETUS_TRAIN_H

#include "fetalbeat/internal/fetus_match.h"
#include "fetalbeat/internal/fetus_rhythm.h"

#ifdef __cplusplus
extern "C" {
#endif

#define FB_TRAIN_PATHS 20
#define FB_SLOT_NODES 2
/* The most beats that a window can hold. */
#define FB_TRAIN_BEATS 50

/* A beat that some path took. */
typedef struct {
    uint8_t back;  /* how many nodes before it the beat before lies; 0 for none */
    uint8_t place; /* its frame within the slot, plus 16 times its kind */
} fb_node;

/* One way in which the beats so far may have gone. */
typedef struct {
    int32_t score_q8; /* in nats, less the best that any path has had */
    int32_t proof_q8; /* the same, but no single beat counts for much */
    uint16_t frame;   /* of its last beat, which wraps */
    int16_t node;     /* of that beat */
    uint16_t due;     /* that at which the next is likeliest, or `frame` if that is unknown */
    fb_rhythm rhythm;
    uint8_t unseen;  /* its last beats, in a row, that had no peak */
    uint8_t covered; /* whether her QRS lay on its last peak */
} fb_path;

/* Write `peaks`, `scale_q12` and `bonus_q8` freely, and read `next`. */
typedef struct {
    int64_t first; /* slot */
    int64_t next;
    int64_t best; /* the node that ends the best path, counted from slot 0; -1 for none */
    int32_t count;
    int32_t scale_q12; /* turns a height into units of its spread in noise */
    int32_t bonus_q8;  /* for each peak: it makes a poor guess yield a train */
    fb_path paths[FB_TRAIN_PATHS];
    uint8_t order[FB_TRAIN_PATHS]; /* the `count` live paths, the best first; then the free ones */
    int16_t gains_q4[FB_WINDOW_BLOCKS]; /* what the best path's proof rose by in each block */
    fb_peak peaks[FB_WINDOW_SLOTS];
    fb_node nodes[FB_WINDOW_SLOTS * FB_SLOT_NODES];
} fb_train;

typedef struct {
    int64_t frame;     /* from the start of slot 0 */
    int16_t height_q6; /* in units of the noise; 0 if it had no peak */
    bool seen;         /* its peak stands out, where a beat can be told from noise */
    bool covered;      /* by her QRS */
    bool starts;       /* no interval joins it to the beat before */
} fb_beat;

/* Starts with no path, at a slot. */
void fb_train_init(fb_train *train, int64_t slot);

/* Takes the peak of the next slot. Returns how much the best path's proof rose. */
int32_t fb_train_step(fb_train *train, const fb_noise *noise);

/* Gives the best path's beats in the window from the frame `from` on, in order, and their number.
 */
int fb_train_beats(const fb_train *train, const fb_noise *noise, int64_t from, fb_beat *beats);

/* What that proof rose by in the last blocks of the window. */
int32_t fb_train_gain_q8(const fb_train *train, int blocks);

/* How many peaks between two frames in the window are at least so high, in noise units. */
int fb_train_peaks_over(const fb_train *train, int64_t from, int64_t until, int32_t height_q6);

/* The mean height that a beat should have had in the last slots, in noise units. */
int32_t fb_train_clearness_q6(const fb_train *train, int slots);

/* Whether a beat can have lain between two that were taken, at these frames. */
bool fb_train_can_hide(const fb_train *train, int64_t from, int64_t until);

/* Whether there is a peak under her QRS between them that may be what her fit has left of a beat.
 */
bool fb_train_hints_under_her(const fb_train *train, const fb_noise *noise, int64_t from,
                              int64_t until);

#ifdef __cplusplus
}
#endif

#endif
