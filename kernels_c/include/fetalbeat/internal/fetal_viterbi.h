/* fetal_viterbi.h: a Viterbi search, over the matched filter's peaks, for the beat sequence that is
 * likeliest against noise alone. Each survivor carries its own model of the rhythm. */
#ifndef FETALBEAT_FETAL_VITERBI_H
#define FETALBEAT_FETAL_VITERBI_H

#include "fetalbeat/internal/fetal_noise.h"
#include "fetalbeat/internal/fetal_rhythm.h"

#ifdef __cplusplus
extern "C" {
#endif

#define FB_VITERBI_PATHS 20
#define FB_SLOT_NODES 2
/* It keeps two windows, so that beats can be given out which came long before their verdict. */
#define FB_VITERBI_SLOTS (2 * FB_WINDOW_SLOTS)
/* The most beats that a window can hold. */
#define FB_WINDOW_BEATS (FB_WINDOW_BLOCKS * 2 * FB_BLOCK / FB_SHORTEST_INTERVAL + 2)
#define FB_PEAK_COVERED 16

/* A slot's best match, in units of the noise there. */
typedef struct {
    uint8_t height_q3;   /* 0 if there is no peak */
    uint8_t expected_q3; /* the height that a beat should have */
    uint8_t place;       /* its frame within the slot, plus FB_PEAK_COVERED under a maternal QRS */
} fb_peak;

/* A beat that some path took. */
typedef struct {
    uint8_t back;  /* how many nodes before it the beat before lies; 0 for none */
    uint8_t place; /* its frame within the slot, plus 16 times its kind */
} fb_node;

/* A survivor: one way in which the beats so far may have gone. */
typedef struct {
    int32_t score_q8; /* its log-likelihood ratio in nats, less the best that any path has had */
    int32_t llr_q8;   /* the same, but no single beat counts for much */
    uint16_t frame;   /* of its last beat, which wraps */
    int16_t node;     /* of that beat */
    uint16_t due;     /* that at which the next is likeliest, or `frame` if that is unknown */
    fb_rhythm rhythm;
    uint8_t missed;  /* its last beats, in a row, that had no peak */
    uint8_t covered; /* whether a maternal QRS lay on its last peak */
} fb_path;

/* Read `first` and `next` freely. */
typedef struct {
    int64_t first; /* slot */
    int64_t next;
    int64_t best; /* the node that ends the best path, counted from slot 0; -1 for none */
    int32_t count;
    fb_path paths[FB_VITERBI_PATHS];
    uint8_t
        order[FB_VITERBI_PATHS]; /* the `count` live paths, the best first; then the free ones */
    int16_t gains_q4[FB_WINDOW_BLOCKS]; /* what the best path's llr rose by in each block */
    fb_peak peaks[FB_VITERBI_SLOTS];
    fb_node nodes[FB_VITERBI_SLOTS * FB_SLOT_NODES];
} fb_viterbi;

typedef struct {
    int64_t frame;     /* from the start of slot 0 */
    int16_t height_q6; /* in units of the noise; 0 if it had no peak */
    bool detected;     /* its peak stands out, where a beat can be told from noise */
    bool covered;      /* by a maternal QRS */
    bool starts;       /* no interval joins it to the beat before */
} fb_beat;

/* Starts with no path, at a slot. */
void fb_viterbi_init(fb_viterbi *viterbi, int64_t slot);

/* Takes the peak of the next slot. Returns how much the best path's llr rose. */
int32_t fb_viterbi_step(fb_viterbi *viterbi, fb_peak next);

/* Gives the best path's last beats from the frame `from` on, in order, and their number. */
int fb_viterbi_beats(const fb_viterbi *viterbi, int64_t from, fb_beat *beats);

/* The first frame of the window. */
int64_t fb_viterbi_window(const fb_viterbi *viterbi);

/* What that llr rose by in the last blocks of the window. */
int32_t fb_viterbi_llr_q8(const fb_viterbi *viterbi, int blocks);

/* How many peaks between two frames in the window are at least so high. */
int fb_viterbi_peaks_over(const fb_viterbi *viterbi, int64_t from, int64_t until,
                          int32_t height_q6);

/* The mean SNR that a beat should have had in the last slots. */
int32_t fb_viterbi_snr_q6(const fb_viterbi *viterbi, int slots);

/* Whether a beat can have lain between two that were taken, at these frames. */
bool fb_viterbi_can_hide(const fb_viterbi *viterbi, int64_t from, int64_t until);

/* Whether the signal was lost where a beat between them could lie. */
bool fb_viterbi_has_gap(const fb_viterbi *viterbi, int64_t from, int64_t until);

/* Whether a peak under a maternal QRS between them may be what the canceller left of a beat. */
bool fb_viterbi_hints_under_qrs(const fb_viterbi *viterbi, int64_t from, int64_t until);

#ifdef __cplusplus
}
#endif

#endif
