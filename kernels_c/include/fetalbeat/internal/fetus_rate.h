/* fetus_rate.h: the rate that a train of beats shows. */
#ifndef FETALBEAT_FETUS_RATE_H
#define FETALBEAT_FETUS_RATE_H

#include "fetalbeat/internal/fetus_train.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Whether the intervals of the window often change by much. */
bool fb_is_irregular(const fb_beat *beats, int count);

/* The rate and quality of the beats of the window, or neither. `now` is a frame, counted as
 * theirs.
 */
fb_reading fb_fetus_rate(const fb_train *train, const fb_noise *noise, int64_t now);

#ifdef __cplusplus
}
#endif

#endif
