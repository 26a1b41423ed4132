/* lead_mains.h: a notch that follows the mains frequency, which no grid and no crystal holds
 * exactly. */
#ifndef FETALBEAT_LEAD_MAINS_H
#define FETALBEAT_LEAD_MAINS_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    int64_t pull;   /* of the signal on the frequency, over this stretch */
    int64_t energy; /* in the notch's band, over this stretch */
    int64_t rest;   /* outside it */
    int32_t inner[2];
    int32_t nominal_q28; /* twice the cosine of the angle a tick */
    int32_t tuning_q28;
    int32_t ticks;
} fb_mains;

/* `hz` is 50 or 60. The notch stays within about 1.5 Hz of it. */
void fb_mains_init(fb_mains *notch, int hz);

/* Filters one tick, in 32nds of a conditioned count; in and out clip at 2^23, which is 52 mV. */
int32_t fb_mains_tick(fb_mains *notch, int32_t in);

#ifdef __cplusplus
}
#endif

#endif
