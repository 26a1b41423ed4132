#include "fetalbeat/internal/fetus_match.h"

#include <string.h>

#include "numeric.h"

#define MEMORY_BEATS 24
#define FIRST_TAP 4 /* of the shape's ticks */
#define TAPER 3     /* taps at each end, which hold more noise than QRS */
#define CARRIED (FB_MATCH_DELAY + 1)
#define ROUNDED 36 /* the tuned correlation works in sixes */
/* These two keep the sums within 32 bits: a tap in units of its lead's usual noise, and how much
 * more a lead counts where it is quieter than usual. */
#define MOST_TAP_Q8 3200
#define MOST_WEIGHT_Q8 1024
#define LEAST_EXPECTED_Q8 16
/* Beats differ from each other, so the noise is taken to be at least a twentieth of one. */
#define MOST_EXPECTED_Q8 (20 * 256)
/* The spread is measured on outputs clipped at twice itself, so that beats count for little. Normal
 * noise then has a mean size of 256/MEAN_TO_SPREAD_Q8. */
#define SPREAD_BLOCKS 32
#define MEAN_TO_SPREAD_Q8 328

void fb_match_design(fb_match *match, const fb_noise *noise) {
    for (int i = 0, at = 0; i < noise->leads; i++) {
        const int32_t *shape = match->shape.q4[i] + FIRST_TAP;
        int32_t gain_q15 = noise->usual_gains_q15[i];
        match->sizes_q8[i] = (1 << 23) / gain_q15;
        for (int tap = 0; tap < FB_MATCH_TAPS; tap++) {
            int64_t flat_q14 = (int64_t)shape[tap] * 4096;
            for (int lag = 0; lag < FB_FLATTENER_ORDER; lag++) {
                flat_q14 += (int64_t)shape[tap - 1 - lag] * noise->flattener_q12[lag];
            }
            int32_t taper_q8 = fb_min(fb_min(tap + 1, FB_MATCH_TAPS - tap) * 256 / TAPER, 256);
            match->taps_q8[i][tap] = (int16_t)fb_limit(
                fb_round_shift64(flat_q14 * (gain_q15 * taper_q8), 29), MOST_TAP_Q8);
        }
        for (int j = 0; j <= i; j++, at++) {
            match->products_q16[at] =
                fb_dot16_narrow(match->taps_q8[i], match->taps_q8[j], FB_MATCH_TAPS);
        }
    }
}

void fb_match_rewind(fb_match *match) {
    memset(match->weighted_q6, 0, sizeof match->weighted_q6);
    memset(match->outputs_q8, 0, sizeof match->outputs_q8);
    memset(match->expected_q8, 0, sizeof match->expected_q8);
    match->spread_q12 = 4096;
    match->spread_blocks = 0;
}

static bool has_taps(const fb_match *match, int lead) {
    return match->products_q16[FB_TRIANGLE(lead) + lead] > 0;
}

/* Gives each lead's weight in a slot, and returns the height that a beat should have there. */
static int32_t expect(const fb_match *match, const fb_slot_noise *slot, int leads,
                      int32_t *weights_q8) {
    int64_t energy_q30 = 0; /* 25 products of under 2^55 */
    for (int i = 0, at = 0; i < leads; i++) {
        weights_q8[i] = (int32_t)fb_min64((int64_t)slot->gains_q15[i] * match->sizes_q8[i] >> 15,
                                          MOST_WEIGHT_Q8);
        for (int j = 0; j <= i; j++, at++) {
            int32_t both_q14 = (slot->inverse_q6[at] * weights_q8[i] >> 4) * weights_q8[j] >> 4;
            energy_q30 += (int64_t)(j < i ? 2 * both_q14 : both_q14) * match->products_q16[at];
        }
    }
    return fb_root(fb_max64(energy_q30, 0)) >> 7;
}

/* Multiplies a slot of the flattened leads by the inverse of its noise's covariance. */
FB_OUTLINE void weigh(fb_match *match, const fb_slot_noise *slot, const int32_t *weights_q8,
                      int leads, int16_t flat[][FB_BLOCK], int first) {
    int16_t scaled_q7[FB_MAX_ABDOMINAL][FB_SLOT];
    int lead = 0;
    do {
        int16_t gain = (int16_t)slot->gains_q15[lead];
        FB_UNROLLED
        for (int tick = 0; tick < FB_SLOT; tick++) {
            scaled_q7[lead][tick] = fb_saturate13(flat[lead][first + tick] * gain >> 8);
        }
    } while (++lead < leads);
    for (int i = 0; i < leads; i++) {
        int16_t *out = match->weighted_q6[i] + FB_BLOCK + first, weight = (int16_t)weights_q8[i];
        if (!has_taps(match, i)) {
            memset(out, 0, FB_SLOT * sizeof *out);
            continue;
        }
        int32_t sums_q13[FB_SLOT], at = FB_TRIANGLE(i);
        FB_UNROLLED
        for (int tick = 0; tick < FB_SLOT; tick++) {
            sums_q13[tick] = slot->inverse_q6[at] * scaled_q7[0][tick];
        }
        for (int j = 1; j < leads; j++) {
            at += j <= i ? 1 : j; /* along the row of the triangle, then down its column */
            int16_t inverse = slot->inverse_q6[at];
            FB_UNROLLED
            for (int tick = 0; tick < FB_SLOT; tick++) {
                sums_q13[tick] += inverse * scaled_q7[j][tick];
            }
        }
        FB_UNROLLED
        for (int tick = 0; tick < FB_SLOT; tick++) {
            out[tick] = fb_saturate16(fb_saturate16(sums_q13[tick] >> 7) * weight >> 8);
        }
    }
}

/* `expected_q8` has the neighbouring slots' at either side, and `outputs_q8` a tick more. */
static fb_peak find_peak(const int32_t *outputs_q8, const int32_t *expected_q8) {
    int best = 0;
    int32_t most = outputs_q8[0];
    FB_UNROLLED
    for (int at = 1; at < FB_SLOT; at++) {
        best = outputs_q8[at] > most ? at : best;
        most = fb_max(most, outputs_q8[at]);
    }
    const int32_t *top = outputs_q8 + best;
    if (top[0] <= 0 || top[0] <= top[-1] || top[0] < top[1]) {
        return (fb_peak){0, (uint8_t)fb_round_shift32(fb_min(expected_q8[0], MOST_EXPECTED_Q8), 5),
                         0};
    }
    int32_t side = 2 * best + 1 - FB_SLOT; /* in half ticks from the middle */
    int32_t expected =
        expected_q8[0] + ((expected_q8[side > 0 ? 1 : -1] - expected_q8[0]) * fb_abs(side) >> 4);
    int32_t offset_q8 = fb_peak_offset_q8(top);
    int32_t height_q8 = (top[0] + ((top[1] - top[-1]) * offset_q8 >> 10)) * 256 /
                        fb_max(expected, LEAST_EXPECTED_Q8);
    if (expected > MOST_EXPECTED_Q8) {
        height_q8 = height_q8 * MOST_EXPECTED_Q8 / expected;
        expected = MOST_EXPECTED_Q8;
    }
    return (fb_peak){
        (uint8_t)fb_min(fb_round_shift32(height_q8, 5), UINT8_MAX),
        (uint8_t)fb_round_shift32(expected, 5),
        (uint8_t)fb_clamp(2 * best + fb_round_shift32(offset_q8, 7), 0, 2 * FB_SLOT - 1)};
}

/* Neighbouring outputs are alike, so every second one will do. */
static void learn_spread(fb_match *match) {
    int32_t total_q12 = 0, slots = 0;
    for (int n = 0; n < FB_BLOCK_SLOTS; n++) {
        int32_t expected = match->expected_q8[n + 1], sum = 0;
        int32_t most = (int32_t)((int64_t)expected * match->spread_q12 >> 11) + 1;
        FB_UNROLLED
        for (int at = 1; at <= FB_SLOT; at += 2) {
            sum += fb_min(fb_abs(match->outputs_q8[n * FB_SLOT + at]), most);
        }
        if (expected >= LEAST_EXPECTED_Q8) {
            total_q12 += sum * 128 / expected * 8;
            slots++;
        }
    }
    if (slots > 0) {
        match->spread_blocks = fb_min(match->spread_blocks + 1, SPREAD_BLOCKS);
        int32_t spread_q12 = fb_clamp(total_q12 / slots * MEAN_TO_SPREAD_Q8 >> 8, 256, 32767);
        match->spread_q12 += (spread_q12 - match->spread_q12) / match->spread_blocks;
    }
}

/* The outputs run from a tick before the first slot that is given to a tick after the last. */
static void filter(fb_match *match, int leads) {
    int first = FB_BLOCK - FB_MATCH_DELAY * FB_SLOT + 1 - (FB_SHAPE_CENTRE - FIRST_TAP);
    int32_t *outputs = match->outputs_q8 + 2, sums[FB_BLOCK] = {0};
    for (int lead = 0; lead < leads; lead++) {
        if (has_taps(match, lead)) {
            int32_t own[ROUNDED];
            fb_correlate16(match->taps_q8[lead], FB_MATCH_TAPS, match->weighted_q6[lead] + first,
                           own, ROUNDED);
            FB_UNROLLED
            for (int at = 0; at < FB_BLOCK; at++) {
                sums[at] += own[at] >> 6;
            }
        }
    }
    outputs[-2] = outputs[FB_BLOCK - 2];
    outputs[-1] = outputs[FB_BLOCK - 1];
    for (int at = 0; at < FB_BLOCK; at++) {
        outputs[at] = fb_clamp(sums[at], -(1 << 20), (1 << 20) - 1);
    }
}

void fb_match_block(fb_match *match, const fb_noise *noise, const fb_history *history,
                    int64_t block, fb_peak *peaks) {
    int16_t flat[FB_MAX_ABDOMINAL][FB_BLOCK];
    for (int lead = 0; lead < noise->leads; lead++) {
        int16_t ticks[FB_BLOCK + FB_FLATTENER_ORDER];
        fb_history_read(history, lead, noise->start + block * FB_BLOCK - FB_FLATTENER_ORDER,
                        FB_BLOCK + FB_FLATTENER_ORDER, ticks);
        fb_noise_flatten(noise, ticks, FB_BLOCK, flat[lead]);
        memcpy(match->weighted_q6[lead], match->weighted_q6[lead] + FB_BLOCK, sizeof flat[0]);
    }
    const fb_slot_noise *slots = noise->slots + (block & (FB_WINDOW_BLOCKS - 1)) * FB_BLOCK_SLOTS;
    memmove(match->expected_q8, match->expected_q8 + FB_BLOCK_SLOTS, CARRIED * sizeof(int32_t));
    int32_t weights_q8[FB_MAX_ABDOMINAL] = {0}, *expected_q8 = match->expected_q8 + CARRIED;
    for (int n = 0; n < FB_BLOCK_SLOTS; n++) {
        bool repeats = noise->repeats[block & (FB_WINDOW_BLOCKS - 1)] >> n & 1;
        expected_q8[n] =
            repeats ? expected_q8[n - 1] : expect(match, slots + n, noise->leads, weights_q8);
        weigh(match, slots + n, weights_q8, noise->leads, flat, n * FB_SLOT);
    }
    filter(match, noise->leads);
    learn_spread(match);
    for (int n = 0; n < FB_BLOCK_SLOTS; n++) {
        peaks[n] = find_peak(match->outputs_q8 + 1 + n * FB_SLOT, match->expected_q8 + 1 + n);
    }
}

void fb_match_evidence(const fb_match *match, int32_t *evidence_q8) {
    for (int at = 0; at < FB_BLOCK; at++) {
        evidence_q8[at] = match->outputs_q8[at + 1] * 256 /
                          fb_max(match->expected_q8[at / FB_SLOT + 1], LEAST_EXPECTED_Q8);
    }
}

/* A beat counts for less in a lead where it lies in more noise than usual. */
void fb_match_learn(fb_match *match, const fb_noise *noise, const fb_history *history,
                    int64_t frame) {
    const fb_slot_noise *slot = &noise->slots[(frame >> 4) & (FB_WINDOW_SLOTS - 1)];
    for (int lead = 0; lead < noise->leads; lead++) {
        int32_t clearness_q8 =
            fb_min(slot->gains_q15[lead] * 256 / noise->usual_gains_q15[lead], 256);
        int32_t weight_q8 = clearness_q8 * clearness_q8 >> 8;
        int32_t *total_q8 = &match->weights_q8[lead];
        *total_q8 = fb_min(*total_q8 + weight_q8, MEMORY_BEATS * 256);
        int32_t share_q10 = weight_q8 * 1024 / fb_max(*total_q8, 1);
        int16_t cut[FB_SHAPE_TICKS + 3];
        fb_history_read(history, lead, noise->start + (frame >> 1) - FB_SHAPE_CENTRE - 1,
                        FB_SHAPE_TICKS + 3, cut);
        int32_t *shape = match->shape.q4[lead];
        for (int at = 0; at < FB_SHAPE_TICKS; at++) {
            int32_t value_q4 = frame & 1 ? 9 * (cut[at + 1] + cut[at + 2]) - cut[at] - cut[at + 3]
                                         : 16 * cut[at + 1];
            shape[at] += fb_round_shift32((value_q4 - shape[at]) * share_q10, 10);
        }
    }
}
