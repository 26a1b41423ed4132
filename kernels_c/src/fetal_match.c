#include "fetalbeat/internal/fetal_match.h"

#include <string.h>

#include "numeric.h"
#include "parameters.h"

#define TAPS 16
#define FIRST_TAP 4 /* of the shape's ticks */
#define TAPER 3     /* taps at each end, which hold more noise than QRS */
#define ROUNDED 36  /* the tuned correlation works in sixes */
#define MOST_OUTPUT_Q8 8191
#define LEAST_NORM_Q8 16
/* The spread is measured on outputs clipped at twice itself, so that beats count for little. Normal
 * noise then has a mean size of 256/MEAN_TO_SPREAD_Q8. */
#define MEAN_TO_SPREAD_Q8 328

/* One channel of the shape, as the block's whitening leaves it. */
static void make_taps(const fb_fetal_template *qrs, const fb_noise *noise,
                      const fb_block_noise *block, int channel, int16_t *taps_q8) {
    int32_t weights[FB_MAX_ABDOMINAL] = {0}, filtered_q20[TAPS + 2];
    int16_t mixed_q8[FB_AR_ORDER + TAPS + 4] = {0};
    for (int lead = 0; lead <= channel; lead++) {
        weights[lead] =
            block->whitener[FB_TRIANGLE(channel) + lead] * (1 << (18 - block->shifts[channel]));
    }
    for (int at = 0; at < FIRST_TAP + TAPS; at++) {
        int64_t sum = 0; /* five products of under 2^51 */
        FB_UNROLLED
        for (int lead = 0; lead < FB_MAX_ABDOMINAL; lead++) {
            sum += (int64_t)weights[lead] * qrs->shape_q8[lead][at];
        }
        mixed_q8[FB_AR_ORDER - FIRST_TAP + at] = fb_saturate16((int32_t)(sum >> 24));
    }
    fb_correlate16(noise->filter_q12, FB_AR_ORDER + 2, mixed_q8, filtered_q20, TAPS + 2);
    for (int tap = 0; tap < TAPS; tap++) {
        taps_q8[tap] = fb_saturate13(filtered_q20[tap] >> 12);
    }
    for (int tap = 0; tap < TAPER - 1; tap++) {
        taps_q8[tap] = (int16_t)(taps_q8[tap] * (tap + 1) / TAPER);
        taps_q8[TAPS - 1 - tap] = (int16_t)(taps_q8[TAPS - 1 - tap] * (tap + 1) / TAPER);
    }
}

/* Neighbouring outputs are alike, so every second one will do. */
static void learn_spread(fb_fetal_template *qrs, const fb_block_noise *block,
                         const fb_match *match) {
    int32_t sum_q8 = 0, snr_q8 = 0, slots = 0;
    for (int slot = 0; slot < FB_BLOCK_SLOTS; slot++) {
        if (block->phases[slot] != 0 && match->expected_q8[2 * slot] > 0) {
            for (int at = 0; at < FB_SLOT; at += 2) {
                sum_q8 += fb_min(fb_abs(match->outputs_q8[slot * FB_SLOT + at]), 2 * 256);
            }
            snr_q8 += match->expected_q8[2 * slot];
            slots++;
        }
    }
    if (slots > 0) {
        qrs->blocks = fb_min(qrs->blocks + 1, MATCH_SPREAD_BLOCKS);
        int32_t ratio_q8 = sum_q8 * MEAN_TO_SPREAD_Q8 / (slots * FB_SLOT / 2) >> 8;
        qrs->spread_q12 += (qrs->spread_q12 * (ratio_q8 - 256) >> 8) / (qrs->blocks + 2);
        qrs->spread_q12 = fb_clamp(qrs->spread_q12, MATCH_LEAST_SPREAD_Q12, 32767);
        qrs->snr_q8 += (snr_q8 / slots - qrs->snr_q8) / fb_min(qrs->blocks, 16);
    }
}

void fb_match_block(fb_fetal_template *qrs, const fb_noise *noise, const fb_white_block *white,
                    fb_match *match) {
    int32_t sums_q8[FB_BLOCK] = {0}, energies_q8[FB_SPAN_SLOTS] = {0};
    for (int channel = 0; channel < noise->leads; channel++) {
        int16_t taps_q8[TAPS];
        int32_t own[ROUNDED];
        make_taps(qrs, noise, white->noise, channel, taps_q8);
        fb_correlate16(taps_q8, TAPS,
                       white->weighted_q8[channel] + FB_SLOT - (FB_SHAPE_CENTRE - FIRST_TAP), own,
                       ROUNDED);
        FB_UNROLLED
        for (int at = 0; at < FB_BLOCK; at++) {
            sums_q8[at] += own[at] >> 8;
        }
        int32_t energy_q8 = fb_dot16_narrow(taps_q8, taps_q8, TAPS) >> 8;
        for (int slot = 0; slot < FB_SPAN_SLOTS; slot++) {
            energies_q8[slot] += energy_q8 * white->noise->weights_q7[slot][channel] >> 7;
        }
    }
    int32_t last_q10 = -1, expected_q8 = 0, scale_q16 = 0;
    for (int half = 0; half < FB_HALF_SLOTS; half++) {
        const int32_t *slot = energies_q8 + 1 + half / 2;
        int32_t energy_q10 = 3 * slot[0] + slot[half % 2 ? 1 : -1];
        if (energy_q10 != last_q10) {
            int32_t norm_q8 = fb_root((int64_t)energy_q10 * 64);
            int32_t unit_q8 =
                fb_max(norm_q8 * qrs->spread_q12 >> 12, energy_q10 / (MATCH_MOST_SNR_Q8 / 64));
            scale_q16 = norm_q8 < LEAST_NORM_Q8 ? 0 : (1 << 24) / unit_q8;
            expected_q8 = (int32_t)((int64_t)energy_q10 * scale_q16 >> 18);
            last_q10 = energy_q10;
        }
        match->expected_q8[half] = expected_q8;
        for (int at = half * FB_SLOT / 2; at < (half + 1) * FB_SLOT / 2; at++) {
            match->outputs_q8[at] = fb_clamp((int32_t)((int64_t)sums_q8[at] * scale_q16 >> 16),
                                             -MOST_OUTPUT_Q8 - 1, MOST_OUTPUT_Q8);
        }
    }
    learn_spread(qrs, white->noise, match);
}

void fb_match_learn(fb_fetal_template *qrs, const fb_beat_sum *sum, const int32_t *gain_q12,
                    int leads, int32_t memory) {
    qrs->beats_q8 = fb_min(qrs->beats_q8 + sum->beats_q8, memory * 256);
    int32_t share_q16 = (1 << 24) / qrs->beats_q8;
    int32_t errors_q8[FB_SHAPE_TICKS][FB_MAX_ABDOMINAL] = {{0}};
    int32_t old_share_q16 = sum->beats_q8 * share_q16 >> 8;
    for (int lead = 0; lead < leads; lead++) {
        for (int at = 0; at < FB_SHAPE_TICKS; at++) {
            errors_q8[at][lead] = (int32_t)(((int64_t)sum->sums_q8[lead][at] * share_q16 +
                                             (int64_t)qrs->shape_q8[lead][at] * -old_share_q16) >>
                                            16);
        }
    }
    for (int lead = 0; lead < leads; lead++) {
        int32_t row_q12[FB_MAX_ABDOMINAL] = {0}, *shape_q8 = qrs->shape_q8[lead];
        memcpy(row_q12, gain_q12 + lead * leads, (size_t)leads * sizeof *row_q12);
        for (int at = 0; at < FB_SHAPE_TICKS; at++) {
            int64_t step = 0;
            FB_UNROLLED
            for (int j = 0; j < FB_MAX_ABDOMINAL; j++) {
                step += (int64_t)row_q12[j] * errors_q8[at][j];
            }
            shape_q8[at] = fb_limit(shape_q8[at] + (step >> 12), FB_MOST_SHAPE_Q8);
        }
    }
}

int32_t fb_match_locking_q8(const fb_fetal_template *qrs, const fb_noise *noise) {
    int32_t beats = 0, exposure = 1, sum_q8 = 0;
    for (int bin = 0; bin < FB_PHASE_BINS; bin++) {
        beats += qrs->phases[bin];
        exposure += noise->exposure[bin];
    }
    for (int bin = 0; bin < FB_PHASE_BINS; bin++) {
        /* A few beats more in the divisor keep the first ones from seeming locked. */
        int32_t chance_q12 = noise->exposure[bin] * 4096 / exposure;
        int32_t excess_q12 =
            (qrs->phases[bin] * 4096 - beats * chance_q12) / (beats + MATCH_PRIOR_BEATS * 256);
        sum_q8 += excess_q12 * excess_q12 / (chance_q12 + 64) >> 4;
    }
    return sum_q8;
}
