#include "fetalbeat/internal/fetus_noise.h"

#include "numeric.h"

#define ORDER FB_PREDICTOR_ORDER
#define SPAN (FB_BLOCK + 2 * FB_NOISE_REACH)
/* An eighth of white noise is assumed, or the predictors would lift what is left of the mother's
 * QRS at high frequencies above the fetus. */
#define WHITE_BITS 3
#define LIMIT_Q12 (3 << 12) /* so that four products with ticks fit 32 bits */
#define BURST_REACH 2

/* Levinson's recursion. */
static void fit_predictor(const int16_t *signal, int16_t *predictor_q12) {
    int64_t sums[ORDER + 1];
    for (int lag = 0; lag <= ORDER; lag++) {
        sums[lag] = fb_dot16(signal, signal + lag, (size_t)(SPAN + ORDER - lag));
    }
    sums[0] += (sums[0] >> WHITE_BITS) + SPAN;
    int shift = fb_max(fb_bit_length((uint64_t)sums[0]) - 15, 0);
    int32_t correlation[ORDER + 1];
    for (int lag = 0; lag <= ORDER; lag++) {
        correlation[lag] = (int32_t)(sums[lag] >> shift);
    }
    int32_t left = correlation[0];
    for (int order = 0; order < ORDER; order++) {
        int32_t sum = correlation[order + 1] * 4096, mirrored[ORDER];
        for (int lag = 0; lag < order; lag++) {
            sum += predictor_q12[lag] * correlation[order - lag];
            mirrored[lag] = predictor_q12[order - 1 - lag];
        }
        int32_t reflection = fb_limit(-sum / left, 4000);
        for (int lag = 0; lag < order; lag++) {
            int32_t value = predictor_q12[lag] + (reflection * mirrored[lag] >> 12);
            predictor_q12[lag] = (int16_t)fb_limit(value, LIMIT_Q12);
        }
        predictor_q12[order] = (int16_t)reflection;
        left -= left * (reflection * reflection >> 12) >> 12;
    }
}

/* The fetus may show in every lead or in one, so a burst counts both the mean and the most. */
static void find_bursts(fb_noise *noise, const int16_t *white, int leads, int working) {
    int32_t total[FB_BLOCK] = {0}, most[FB_BLOCK] = {0};
    for (int i = 0; i < leads; i++) {
        const int32_t *weights = noise->whitener_q22 + FB_TRIANGLE(i);
        int32_t energy[FB_BLOCK + 2 * BURST_REACH];
        for (int at = 0; at < FB_BLOCK + 2 * BURST_REACH; at++) {
            int64_t sum = 0;
            for (int j = 0; j <= i; j++) {
                sum += (int64_t)weights[j] * white[j * SPAN + FB_NOISE_REACH - BURST_REACH + at];
            }
            int32_t value_q4 = fb_clamp((int32_t)(sum >> (FB_WHITENER_BITS - 4)), -255, 255);
            energy[at] = value_q4 * value_q4;
        }
        for (int at = 0; at < FB_BLOCK; at++) {
            const int32_t *around = energy + at;
            int32_t sum = (around[0] + 2 * (around[1] + around[2] + around[3]) + around[4]) >> 3;
            total[at] += sum;
            most[at] = fb_max(most[at], sum);
        }
    }
    for (int slot = 0; slot < FB_SLOTS; slot++) {
        int32_t best = -1;
        for (int at = 0; at < FB_SLOT; at++) {
            int tick = slot * FB_SLOT + at;
            int32_t energy = (total[tick] / fb_max(working, 1) + most[tick]) * 3 / 8;
            if (energy > best) {
                best = energy;
                noise->burst_tick[slot] = (uint8_t)at;
            }
        }
        noise->burst_q4[slot] = (uint8_t)fb_root(best);
    }
}

void fb_noise_measure(fb_noise *noise, const fb_history *history, int leads, fb_tick start) {
    int16_t white[FB_MAX_ABDOMINAL * SPAN] = {0};
    unsigned bad = fb_history_bad(history, start, FB_BLOCK);
    int working = 0;
    for (int lead = 0; lead < leads; lead++) {
        int16_t signal[ORDER + SPAN];
        fb_history_read(history, lead, start - FB_NOISE_REACH - ORDER, ORDER + SPAN, signal);
        fit_predictor(signal, noise->predictors.q12[lead]);
        const int16_t *weights = noise->predictors.q12[lead];
        int16_t first = weights[0], second = weights[1], third = weights[2], fourth = weights[3];
        for (int at = 0; at < SPAN; at++) {
            int32_t sum = first * signal[at + 3] + second * signal[at + 2] +
                          third * signal[at + 1] + fourth * signal[at];
            white[lead * SPAN + at] = fb_saturate16(signal[at + ORDER] + fb_round_shift32(sum, 12));
        }
        working += !(bad >> lead & 1);
    }
    int64_t covariance_q16[FB_TRIANGLE(FB_MAX_ABDOMINAL)];
    fb_covariance(white, SPAN, leads, covariance_q16);
    fb_whiten(covariance_q16, leads, bad, noise->whitener_q22);
    find_bursts(noise, white, leads, working);
}
