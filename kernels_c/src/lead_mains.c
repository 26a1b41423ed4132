#include "fetalbeat/internal/lead_mains.h"

#include "numeric.h"

#define LIMIT (1 << 23) /* the poles amplify by under 64, and 128 products of that fit */
#define NARROWING 5     /* the poles' squared radius is 1 - 2^-5: 1.3 Hz wide */
#define STRETCH_TICKS 128
#define REACH_Q28 20000000
/* Only a hum fills the notch with this many times the energy that passes it. */
#define HUM_RATIO 40
#define GAIN_Q8 192

void fb_mains_init(fb_mains *notch, int hz) {
    int32_t nominal_q28 = hz == 50 ? 165902236 : 33710359;
    *notch = (fb_mains){.nominal_q28 = nominal_q28, .tuning_q28 = nominal_q28};
}

/* Steps most of the way to the frequency that would have left the least over this stretch. */
static void retune(fb_mains *notch) {
    if (notch->energy / HUM_RATIO > notch->rest) {
        int64_t step = notch->pull * 16 / ((notch->energy >> 16) + 1) * GAIN_Q8;
        int64_t off = notch->tuning_q28 - notch->nominal_q28 + step;
        notch->tuning_q28 = notch->nominal_q28 + fb_limit(off, REACH_Q28);
    }
    notch->pull = notch->rest = notch->energy = notch->ticks = 0;
}

int32_t fb_mains_tick(fb_mains *notch, int32_t in) {
    int32_t last = notch->inner[0], before = notch->inner[1];
    int32_t turned = (int32_t)((int64_t)notch->tuning_q28 * last >> 28);
    int32_t inner = fb_clamp(in, -LIMIT, LIMIT) + turned - (turned >> (NARROWING + 1)) - before +
                    (before >> NARROWING);
    int32_t out = inner - turned + before;
    notch->inner[0] = inner;
    notch->inner[1] = last;
    notch->pull += (int64_t)(out >> 2) * (last >> 2);
    notch->energy += (int64_t)(last >> 2) * (last >> 2);
    notch->rest += (int64_t)(out >> 2) * (out >> 2);
    if (++notch->ticks == STRETCH_TICKS) {
        retune(notch);
    }
    return out;
}
