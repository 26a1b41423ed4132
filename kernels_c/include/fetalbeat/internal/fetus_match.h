/* fetus_match.h: learns the shape of the fetus's QRS, and finds the places that are most like it.
 */
#ifndef FETALBEAT_FETUS_MATCH_H
#define FETALBEAT_FETUS_MATCH_H

#include "fetalbeat/internal/fetus_noise.h"
#include "fetalbeat/internal/mother_match.h"

#ifdef __cplusplus
extern "C" {
#endif

#define FB_MATCH_TAPS 16
/* The peaks that a block gives lie this many slots before its own. */
#define FB_MATCH_DELAY 2

/* A slot's best match, in units of the noise that was measured there. */
typedef struct {
    uint8_t height_q3;   /* 0 if there is no peak */
    uint8_t expected_q3; /* the height that a beat should have */
    uint8_t frame;       /* within the slot */
} fb_peak;

/* Write `shape` and `weights_q8` freely, and read `products_q16` and `spread_q12`. */
typedef struct {
    fb_shape shape;
    int32_t weights_q8[FB_MAX_ABDOMINAL]; /* how many beats each lead's shape stands for */
    int32_t sizes_q8[FB_MAX_ABDOMINAL];   /* the usual noise when the taps were made */
    int32_t products_q16[FB_LEAD_PAIRS];  /* of the taps */
    int16_t taps_q8[FB_MAX_ABDOMINAL][FB_MATCH_TAPS];
    int16_t weighted_q6[FB_MAX_ABDOMINAL][2 * FB_BLOCK]; /* the last block and this one */
    int32_t outputs_q8[FB_BLOCK + 2];
    int32_t expected_q8[FB_BLOCK_SLOTS + FB_MATCH_DELAY + 1];
    int32_t spread_q12; /* of the heights in noise, which would be 1 if it were as measured */
    int32_t spread_blocks;
} fb_match;

/* Makes the filter from the shape and the noise as they now are. */
void fb_match_design(fb_match *match, const fb_noise *noise);

/* Forgets the signal, so that any block can be next. */
void fb_match_rewind(fb_match *match);

/* Filters a block of the window, the one after the last, and gives FB_BLOCK_SLOTS peaks. */
void fb_match_block(fb_match *match, const fb_noise *noise, const fb_history *history,
                    int64_t block, fb_peak *peaks);

/* The filter's output at each tick of the slots that were last given, in units of the noise. */
void fb_match_evidence(const fb_match *match, int32_t *evidence_q8);

/* Takes a beat into the shape. Its frame counts from the start of slot 0. */
void fb_match_learn(fb_match *match, const fb_noise *noise, const fb_history *history,
                    int64_t frame);

#ifdef __cplusplus
}
#endif

#endif
