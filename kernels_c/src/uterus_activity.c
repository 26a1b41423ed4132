/* The envelope of the electrohysterogram. model/uterus_activity.py gives the source of the band,
 * and the departures. */
#include "fetalbeat/internal/uterus_activity.h"

#include <string.h>

#include "numeric.h"

#define SAMPLE_FRAMES 25
#define EPOCH_SAMPLES 40
#define EPOCHS_PER_LEVEL 8
#define LEAST_EPOCHS 8
#define MOST_LOST_FRAMES 250

#define COEFFICIENT_BITS 28
#define GUARD_BITS 5
#define LARGEST_STEP (1 << 23)      /* with its guard bits and a gain of 4.5 it fits 31 bits */
#define LARGEST_SLOW_STEP (1 << 24) /* and so does this, with a gain of 22 */

#define MICROVOLT (SAMPLE_FRAMES * EPOCH_SAMPLES * 1000 / FB_NANOVOLTS_PER_COUNT)
#define FLAT (MICROVOLT / 20)
#define BAND_FLOOR (MICROVOLT / 4)
#define BAND_CEILING (400 * MICROVOLT)

#define OCTAVE 256
#define MOVING_OVER_CALM (3 * OCTAVE / 4)
#define POP_OVER_CALM (2 * OCTAVE)
#define POP_UNDER_BAND (3 * OCTAVE / 2)
#define CALM_RISE (OCTAVE / 64)
#define CALM_FALL (OCTAVE / 8)
#define SLOW_UNDER_BAND (2 * OCTAVE / 3)
#define SLOW_UNDER_FAST (5 * OCTAVE)
#define MOST_WHOLENESS (256 * OCTAVE)

#define LARGEST_DISSENT (OCTAVE / 2)
#define AT_REST 10
#define PER_OCTAVE 25
#define SMOOTHING_BITS 5

enum { LOW_PASS_A, LOW_PASS_B, BAND, SLOW };

/* b0, b1, b2, -a1, -a2 */
static const int32_t SECTIONS[FB_UTERUS_SECTIONS][5] = {
    {7719955, -9784430, 7719955, 482952777, -220862875},
    {103509822, -188532349, 103509822, 503871648, -253923486},
    {248906581, -248906581, 0, 496390538, -230800331},
    {5071776, 10143551, 5071776, 513033056, -245611955},
};

FB_OUTLINE int32_t filter(fb_uterus_lead *lead, int section, int32_t in) {
    int32_t *past = lead->sections[section];
    /* Five products below 2^60 each. */
    int64_t sum = (int64_t)SECTIONS[section][0] * in;
    for (int n = 0; n < 4; n++) {
        sum += (int64_t)SECTIONS[section][n + 1] * past[n];
    }
    past[1] = past[0];
    past[0] = in;
    past[3] = past[2];
    return past[2] = (int32_t)fb_round_shift64(sum, COEFFICIENT_BITS);
}

static void take_sample(fb_uterus_lead *lead) {
    int32_t jump = lead->sum - lead->last_sum, step = fb_clamp(jump, -LARGEST_STEP, LARGEST_STEP);
    lead->last_sum = lead->sum;
    lead->sum = 0;
    int32_t pair = step + lead->steps[0];
    int32_t low =
        filter(lead, LOW_PASS_B, filter(lead, LOW_PASS_A, pair * (1 << (GUARD_BITS - 1))));
    low = fb_clamp(low, -LARGEST_SLOW_STEP, LARGEST_SLOW_STEP);
    /* An epoch's 40 terms are each at most 2^25. */
    fb_uterus_epoch *epoch = &lead->epoch;
    epoch->band += fb_abs(filter(lead, BAND, low)) >> GUARD_BITS;
    epoch->slow += fb_abs(filter(lead, SLOW, low)) >> GUARD_BITS;
    epoch->fast += fb_abs(pair - lead->steps[1] - lead->steps[2]);
    epoch->jolted |= step != jump;
    lead->steps[2] = lead->steps[1];
    lead->steps[1] = lead->steps[0];
    lead->steps[0] = step;
}

/* log2(value + 1), in straight lines between the powers of two. */
FB_OUTLINE int32_t log_q8(int32_t value) {
    int zeros = fb_leading_zeros((uint32_t)value + 1);
    return (30 - zeros) * OCTAVE + (int32_t)(((uint32_t)value + 1) << zeros >> 23);
}

FB_OUTLINE void remember(int16_t *values, size_t n, int32_t newest) {
    memmove(values + 1, values, (n - 1) * sizeof *values);
    values[0] = (int16_t)newest;
}

FB_OUTLINE void sort(int32_t *values, int n) {
    fb_sort(values, n);
}

/* A quartile of the values that are not 0, or 0 if there are fewer than `least`. */
FB_OUTLINE int32_t quartile(const int16_t *values, int n, int least, int quarters) {
    int32_t kept[FB_UTERUS_PAST_LEVELS];
    int count = 0;
    while (n-- > 0) {
        if (values[n]) {
            kept[count++] = values[n];
        }
    }
    sort(kept, count);
    return count < least ? 0 : kept[count * quarters / 4];
}

static bool is_connected(const fb_uterus_epoch *epoch) {
    return epoch->lost_frames <= MOST_LOST_FRAMES && epoch->fast >= FLAT;
}

/* Returns the size of the band in a connected lead's epoch, or 0 if that is movement. */
static int32_t judge(fb_uterus *uterus, fb_uterus_lead *lead) {
    const fb_uterus_epoch *epoch = &lead->epoch;
    if (epoch->jolted || epoch->band > BAND_CEILING) {
        return 0;
    }
    int32_t band = log_q8(epoch->band), fast = log_q8(epoch->fast);
    int32_t calm = lead->calm_q8 ? lead->calm_q8 : fast;
    lead->calm_q8 = (int16_t)fb_clamp(fast, calm - CALM_FALL, calm + CALM_RISE);
    if (fast > fb_max(calm + MOVING_OVER_CALM, band) ||
        fast > fb_max(calm + POP_OVER_CALM, band - POP_UNDER_BAND)) {
        return 0;
    }
    int32_t vote = log_q8(epoch->slow) - fb_max(band - SLOW_UNDER_BAND, fast - SLOW_UNDER_FAST);
    uterus->wholeness_q8 = fb_clamp(uterus->wholeness_q8 + fb_clamp(vote, -OCTAVE, OCTAVE),
                                    -MOST_WHOLENESS, MOST_WHOLENESS);
    return log_q8(epoch->band + BAND_FLOOR);
}

FB_OUTLINE void end_epoch(fb_uterus *uterus) {
    int connected = 0, moving = 0, count = 0;
    for (fb_uterus_lead *lead = uterus->lead; lead < uterus->lead + uterus->leads; lead++) {
        int32_t size = 0;
        if (is_connected(&lead->epoch)) {
            size = judge(uterus, lead);
            connected++;
            moving += size == 0;
        }
        if (size == 0) {
            memset(lead->sections, 0, sizeof lead->sections);
        }
        remember(lead->sizes_q8, FB_UTERUS_EPOCHS, size);
    }
    uterus->epochs = (uint8_t)((uterus->epochs + 1) % EPOCHS_PER_LEVEL);
    int32_t rises[FB_MAX_ABDOMINAL];
    for (fb_uterus_lead *lead = uterus->lead; lead < uterus->lead + uterus->leads; lead++) {
        if (2 * moving > connected) {
            lead->sizes_q8[0] = 0;
        }
        int32_t level = quartile(lead->sizes_q8, FB_UTERUS_EPOCHS, LEAST_EPOCHS, 2);
        if (level && is_connected(&lead->epoch)) {
            if (uterus->epochs == 0 || lead->rest_q8 == 0) {
                remember(lead->levels_q8, FB_UTERUS_PAST_LEVELS, level);
                lead->rest_q8 = (int16_t)quartile(lead->levels_q8, FB_UTERUS_PAST_LEVELS, 1, 1);
            }
            rises[count++] = level - lead->rest_q8;
        }
        lead->epoch = (fb_uterus_epoch){0};
    }
    if (count > 0) {
        sort(rises, count);
        int32_t middle = rises[(count - 1) / 2], dissent = 0;
        for (int n = 0; n < count; n++) {
            dissent += fb_clamp(rises[n] - middle, -LARGEST_DISSENT, LARGEST_DISSENT);
        }
        uterus->rise_q8 = middle + dissent / count;
        if (!uterus->known) {
            uterus->shown_q16 = uterus->rise_q8 * 256;
        }
    }
    uterus->known = count > 0;
}

void fb_uterus_init(fb_uterus *uterus, int leads) {
    memset(uterus, 0, sizeof *uterus);
    uterus->leads = (uint8_t)leads;
    for (int n = 0; n < leads; n++) {
        uterus->lead[n].epoch.jolted = true; /* by the jump from 0 to the electrode's offset */
    }
}

void fb_uterus_push(fb_uterus *uterus, const int32_t *frame) {
    fb_uterus_lead *end = uterus->lead + uterus->leads;
    for (fb_uterus_lead *lead = uterus->lead; lead < end; lead++, frame++) {
        if (FB_RARELY(*frame >= FB_SAMPLE_RAIL || *frame <= -FB_SAMPLE_RAIL)) {
            lead->epoch.lost_frames++;
        } else {
            lead->latest = *frame;
        }
        lead->sum += lead->latest; /* 25 terms under 2^23 */
    }
    if (++uterus->frames < SAMPLE_FRAMES) {
        return;
    }
    uterus->frames = 0;
    for (fb_uterus_lead *lead = uterus->lead; lead < end; lead++) {
        take_sample(lead);
    }
    uterus->shown_q16 += (uterus->rise_q8 * 256 - uterus->shown_q16) >> SMOOTHING_BITS;
    if (++uterus->samples == EPOCH_SAMPLES) {
        uterus->samples = 0;
        end_epoch(uterus);
    }
}

uint8_t fb_uterus_activity(const fb_uterus *uterus) {
    if (!uterus->known) {
        return FB_UTERINE_UNKNOWN;
    }
    if (uterus->wholeness_q8 < 0) {
        return FB_UTERINE_HIGH_PASSED;
    }
    return (uint8_t)fb_clamp(AT_REST + fb_round_shift32(uterus->shown_q16 * PER_OCTAVE, 16), 0,
                             100);
}

void fb_uterus_process(fb_uterus *uterus, const int32_t *frames, size_t n, uint8_t *activity) {
    while (n-- > 0) {
        for (int frame = 0; frame < FB_INPUT_RATE_HZ / FB_READINGS_PER_S; frame++) {
            fb_uterus_push(uterus, frames);
            frames += uterus->leads;
        }
        *activity++ = fb_uterus_activity(uterus);
    }
}
