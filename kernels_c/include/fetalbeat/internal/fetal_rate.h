/* fetal_rate.h: the rate that a sequence of beats shows. */
#ifndef FETALBEAT_FETAL_RATE_H
#define FETALBEAT_FETAL_RATE_H

#include "fetalbeat/internal/fetal_viterbi.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    int64_t frame;    /* at which the last interval between detected beats ended */
    uint16_t bpm_x10; /* 0 for no rate */
} fb_fetal_rate;

/* The rate of the window's beats at the frame `now`, which is counted as theirs. It is that of the
 * median interval of the last 3 s, or a mean if the rhythm is irregular. */
fb_fetal_rate fb_fetal_rate_of(const fb_viterbi *viterbi, const fb_beat *beats, int count,
                               int64_t now);

#ifdef __cplusplus
}
#endif

#endif
