/* maternal_match.h: the filter that best finds a known shape, over several leads, in known noise.
 */
#ifndef FETALBEAT_MATERNAL_MATCH_H
#define FETALBEAT_MATERNAL_MATCH_H

#include "fetalbeat/internal/lead_whiten.h"
#include "fetalbeat/internal/qrs_shape.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A complex in each row, in sixteenths of a count, within the 16 bits of the history. */
typedef struct {
    int32_t q4[FB_ROWS][FB_SHAPE_TICKS];
} fb_shape;

typedef struct {
    int16_t taps[FB_ROWS][FB_SHAPE_TICKS];
    int32_t height_q8; /* the output for the shape itself */
    uint8_t shifts[FB_ROWS];
    int rows;
} fb_matched;

/* The filter favours low frequencies, so that it answers less to a fetus of the same size. */
void fb_matched_design(fb_matched *filter, const fb_shape *shape, int rows,
                       const int32_t *whitener_q22);

/* Gives the output with the shape's centre on each tick of the block at `start`, and on one more
 * tick at either side: FB_BLOCK + 2 values. The unit is the noise's size; they clip at 2^20. */
void fb_matched_run(const fb_matched *filter, const fb_history *history, fb_tick start,
                    int32_t *out_q8);

#ifdef __cplusplus
}
#endif

#endif
