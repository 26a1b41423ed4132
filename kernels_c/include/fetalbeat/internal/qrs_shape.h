/* qrs_shape.h: a QRS complex in several leads, and its width and centre. */
#ifndef FETALBEAT_QRS_SHAPE_H
#define FETALBEAT_QRS_SHAPE_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define FB_SHAPE_TICKS 24
#define FB_SHAPE_CENTRE 11

/* `shape` is `rows` rows of FB_SHAPE_TICKS values under 2^23, in any unit. */

/* The rms step from tick to tick over the rms value: 2 sin(pi f / 250 Hz) for a wave of frequency
 * f. It grows as the complex narrows. */
int32_t fb_shape_bandwidth_q8(const int32_t *shape, int rows);

/* The centroid of the shape's energy, from FB_SHAPE_CENTRE, in sixteenths of a tick. */
int32_t fb_shape_centroid_q4(const int32_t *shape, int rows);

/* The mean distance of that energy from FB_SHAPE_CENTRE, in the same unit. */
int32_t fb_shape_duration_q4(const int32_t *shape, int rows);

/* The largest size of a value. */
int32_t fb_shape_peak(const int32_t *shape, int rows);

#ifdef __cplusplus
}
#endif

#endif
