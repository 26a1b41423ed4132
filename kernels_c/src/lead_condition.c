#include "fetalbeat/internal/lead_condition.h"

#include <stdbool.h>

#include "numeric.h"

#define COEFFICIENT_BITS 28
#define GUARD_BITS 3 /* a 25-bit difference and the filters' overshoot still fit 31 bits */
#define STILL_COUNTS 4
#define FLAT_TICKS (FB_TICK_RATE_HZ / 2)
#define BRIDGED_TICKS 16

/* Butterworth sections: b0, b1, a1, a2, and b2 is b0. The low-pass runs at the input rate, and so
 * also guards the decimation. */
static const int32_t LOW_PASS_65_HZ[] = {27938321, 55876642, -242509703, 85827531};
static const int32_t HIGH_PASS_10_HZ[] = {224704419, -449408838, -442236671, 188145547};

FB_INLINE int32_t filter(fb_condition_section *section, const int32_t *c, int32_t in) {
    /* Four products below 2^60 each. */
    int64_t sum = (int64_t)c[0] * (in + section->in[1]) + (int64_t)c[1] * section->in[0] +
                  (int64_t)-c[2] * section->out[0] + (int64_t)-c[3] * section->out[1];
    int32_t out = (int32_t)fb_round_shift64(sum, COEFFICIENT_BITS);
    *section = (fb_condition_section){{in, section->in[0]}, {out, section->out[0]}};
    return out;
}

static bool is_railed(int32_t sample) {
    return sample >= FB_SAMPLE_RAIL || sample <= -FB_SAMPLE_RAIL;
}

void fb_condition_init(fb_condition *lead) {
    *lead = (fb_condition){.state = FB_LEAD_MISSING, .bridged_ticks = BRIDGED_TICKS};
}

int32_t fb_condition_tick(fb_condition *lead, int32_t first, int32_t second) {
    if (is_railed(first) || is_railed(second)) {
        if (lead->bridged_ticks == BRIDGED_TICKS) {
            bool missing = first == FB_SAMPLE_MISSING || second == FB_SAMPLE_MISSING;
            lead->state = missing ? FB_LEAD_MISSING : FB_LEAD_OFF;
            return 0;
        }
        lead->bridged_ticks++;
        first = second = lead->latest;
    } else if (lead->state >= FB_LEAD_OFF) {
        *lead = (fb_condition){.offset = first, .anchor = first};
    } else {
        lead->bridged_ticks = 0;
    }
    lead->latest = second;
    if (fb_abs(second - lead->anchor) > STILL_COUNTS) {
        lead->anchor = second;
        lead->still_ticks = 0;
    } else if (lead->still_ticks < FLAT_TICKS) {
        lead->still_ticks++;
    }
    lead->state = lead->still_ticks == FLAT_TICKS ? FB_LEAD_FLAT : FB_LEAD_OK;

    (void)filter(&lead->low_pass, LOW_PASS_65_HZ, (first - lead->offset) * (1 << GUARD_BITS));
    int32_t value =
        filter(&lead->low_pass, LOW_PASS_65_HZ, (second - lead->offset) * (1 << GUARD_BITS));
    return filter(&lead->high_pass, HIGH_PASS_10_HZ, value);
}
