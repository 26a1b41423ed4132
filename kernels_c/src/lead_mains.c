#include "fetalbeat/internal/lead_mains.h"

#include <string.h>

#include "numeric.h"
#include "parameters.h"

#define LIMIT ((1 << 23) - 1)
#define COUNT 32 /* one conditioned count */
#define TUNING_TICKS 32
#define USUAL_TICKS 128
#define REACH_Q20 42000
#define ENVELOPE_Q8 205 /* what is left of the envelope after a tick */

/* The cosine and sine of the angle a tick at 50 and 60 Hz. */
static const int32_t NOMINAL_Q30[2][2] = {{331804471, 1021189159}, {67420807, 1071623040}};

static void set_angle(fb_mains_notch *notch, const int32_t *nominal_q30) {
    int64_t offset = notch->offset_q20, near_q30 = (1 << 30) - (offset * offset >> 11);
    notch->cosine_q30 =
        (int32_t)((nominal_q30[0] * near_q30 >> 30) - (nominal_q30[1] * offset >> 20));
    notch->sine_q30 =
        (int32_t)((nominal_q30[1] * near_q30 >> 30) + (nominal_q30[0] * offset >> 20));
}

void fb_mains_init(fb_mains *mains) {
    memset(mains, 0, sizeof *mains);
    mains->until_tuning = TUNING_TICKS;
    for (int k = 0; k < 2; k++) {
        mains->notches[k].step_q16 = MAINS_MOST_STEP_Q16;
        set_angle(&mains->notches[k], NOMINAL_Q30[k]);
    }
}

/* The lead whose hum stands highest over the rest of it sets the step and the frequency. */
FB_OUTLINE void tune(fb_mains *mains, int k, int count) {
    fb_mains_notch *notch = &mains->notches[k];
    int32_t ratio_q4 = 0;
    int64_t pull = 0, power = 1;
    for (fb_mains_lead *lead = mains->leads; lead < mains->leads + count; lead++) {
        int64_t hum = fb_dot32(lead->phasors[k], lead->phasors[k], 2);
        int32_t usual = lead->usual + COUNT, own_q4 = fb_root(hum) * 16 / usual;
        if (own_q4 > ratio_q4) {
            ratio_q4 = own_q4;
            pull = lead->pulls[k];
            power = hum + (int64_t)usual * usual;
        }
        lead->pulls[k] = 0;
    }
    int32_t step_q16 = fb_min(ratio_q4, 1024) * MAINS_STEP_PER_RATIO_Q16 >> 4;
    notch->step_q16 = fb_clamp(fb_max(step_q16, notch->step_q16 * 7 / 8), MAINS_LEAST_STEP_Q16,
                               MAINS_MOST_STEP_Q16);
    /* A third of the way to the frequency at which the phasor has turned. */
    notch->offset_q20 = fb_limit(notch->offset_q20 - pull * 85 / (power / 128 + 1), REACH_Q20);
    set_angle(notch, NOMINAL_Q30[k]);
}

void fb_mains_tick(fb_mains *mains, const int32_t *in, int count, unsigned broken, int16_t *out) {
    int32_t errors[FB_MAX_LEADS] = {0}, envelope_q8 = mains->envelope_q8 * ENVELOPE_Q8 >> 8;
    for (int i = 0; i < count; i++) {
        fb_mains_lead *lead = &mains->leads[i];
        if (FB_RARELY(broken >> i & 1)) {
            memset(lead, 0, sizeof *lead);
            continue;
        }
        errors[i] = fb_clamp(in[i] - lead->phasors[0][0] - lead->phasors[1][0], -LIMIT, LIMIT);
        int32_t size = fb_abs(errors[i]), usual = lead->usual + COUNT;
        envelope_q8 = fb_max(envelope_q8, size * 256 / usual);
        if (FB_RARELY(lead->ticks < USUAL_TICKS)) {
            lead->usual += (size - lead->usual) / ++lead->ticks;
        } else {
            lead->usual += (fb_min(size, 3 * usual) - lead->usual + USUAL_TICKS / 2) >> 7;
        }
    }
    mains->envelope_q8 = fb_min(envelope_q8, 1 << 20);
    int32_t gate_q8 = MAINS_GATE_RATIO_Q8 * 256 / fb_max(envelope_q8, MAINS_GATE_RATIO_Q8);
    for (int k = 0; k < 2; k++) {
        fb_mains_notch notch = mains->notches[k];
        int32_t step_q32 = notch.step_q16 * gate_q8 * gate_q8;
        for (int i = 0; i < count; i++) {
            int32_t *phasor = mains->leads[i].phasors[k];
            int32_t change = (int32_t)fb_round_shift64((int64_t)errors[i] * step_q32, 32);
            int32_t real = fb_clamp(phasor[0] + change, -LIMIT - 1, LIMIT), imaginary = phasor[1];
            mains->leads[i].pulls[k] += (int64_t)change * imaginary;
            phasor[0] = (int32_t)fb_round_shift64(
                (int64_t)real * notch.cosine_q30 + (int64_t)imaginary * -notch.sine_q30, 30);
            phasor[1] = (int32_t)fb_round_shift64(
                (int64_t)real * notch.sine_q30 + (int64_t)imaginary * notch.cosine_q30, 30);
        }
    }
    for (int i = 0; i < count; i++) {
        out[i] = fb_saturate16(fb_round_shift32(errors[i], 5));
    }
    if (--mains->until_tuning == 0) {
        mains->until_tuning = TUNING_TICKS;
        tune(mains, 0, count);
        tune(mains, 1, count);
    }
}
