#include "fetalbeat/internal/fetal_noise.h"

#include <stddef.h>
#include <string.h>

#include "numeric.h"
#include "parameters.h"

#define ORDER FB_AR_ORDER
/* These keep the filter stable, and its sums within 32 bits. */
#define MOST_REFLECTION_Q12 4000
#define MOST_AR_SUM_Q12 (13 * 4096)
#define ROUNDING_Q16 (1 << 18) /* the variance that rounding the residual adds */
#define MANTISSA_BITS 13
#define QRS_REACH (FB_RESIDUAL_PLACES * FB_SLOT / 2)
#define SLOT_FRAMES (2 * FB_SLOT)
#define BINS_BEFORE 9

void fb_noise_init(fb_noise *noise, int leads, fb_tick start) {
    memset(noise, 0, offsetof(fb_noise, window));
    noise->leads = leads;
    noise->filter_q12[ORDER] = 4096;
    noise->start = start;
    noise->maternal_beat = 2 * (start + QRS_REACH);
}

fb_tick fb_noise_next(const fb_noise *noise) {
    return noise->start + noise->blocks * FB_BLOCK;
}

const fb_block_noise *fb_noise_of(const fb_noise *noise, int64_t block) {
    return &noise->window[block & (FB_WINDOW_BLOCKS - 1)];
}

/* Gives n <= FB_SPAN ticks of each lead through the prediction-error filter, in quarter counts. */
static void filter(const fb_noise *noise, const fb_history *history, fb_tick start, int n,
                   int16_t *out) {
    for (int lead = 0; lead < noise->leads; lead++) {
        int16_t ticks[FB_SPAN + ORDER + 2];
        int32_t sums[FB_SPAN];
        fb_history_read(history, lead, start - ORDER, n + ORDER + 2, ticks);
        fb_correlate16(noise->filter_q12, ORDER + 2, ticks, sums, (size_t)n);
        for (int at = 0; at < n; at++) {
            *out++ = fb_saturate16((sums[at] + 512) >> 10);
        }
    }
}

/* One whitened channel, Q8, of the leads' spans. Five products of under 2^28 fit. */
static void mix(const fb_block_noise *block, int channel, const int16_t *spans, int16_t *out) {
    const int16_t *row = block->whitener + FB_TRIANGLE(channel);
    int32_t sums[FB_SPAN] = {0};
    for (int lead = 0; lead <= channel; lead++, spans += FB_SPAN) {
        FB_UNROLLED
        for (int at = 0; at < FB_SPAN; at++) {
            sums[at] += row[lead] * spans[at];
        }
    }
    for (int at = 0; at < FB_SPAN; at++) {
        out[at] = fb_saturate16(sums[at] >> block->shifts[channel]);
    }
}

/* Levinson-Durbin. A filter whose taps grow too large stays at the order before. */
static void design_filter(fb_noise *noise) {
    const int32_t *lags_q20 = noise->autocorrelation_q20;
    int32_t taps_q12[ORDER] = {0}, error_q20 = (1 << 20) + NOISE_WHITE_FLOOR_Q20;
    int16_t *ar_q12 = noise->filter_q12 + ORDER - 1; /* backwards: ar_q12[-lag] */
    memset(noise->filter_q12, 0, ORDER * sizeof *ar_q12);
    for (int order = 0; order < ORDER; order++) {
        int64_t left_q32 = (int64_t)lags_q20[order] * 4096;
        for (int lag = 0; lag < order; lag++) {
            left_q32 += (int64_t)ar_q12[-lag] * lags_q20[order - 1 - lag];
        }
        int32_t reflection_q12 = fb_limit(-left_q32 / error_q20, MOST_REFLECTION_Q12);
        int32_t sum_q12 = 0;
        taps_q12[order] = reflection_q12;
        for (int lag = 0; lag < order; lag++) {
            taps_q12[lag] += reflection_q12 * ar_q12[lag + 1 - order] >> 12;
            sum_q12 += fb_abs(taps_q12[lag]);
        }
        if (sum_q12 > MOST_AR_SUM_Q12) {
            return;
        }
        for (int lag = 0; lag <= order; lag++) {
            ar_q12[-lag] = fb_saturate16(taps_q12[lag]);
        }
        error_q20 -= (int32_t)((int64_t)error_q20 * (reflection_q12 * reflection_q12) >> 24);
    }
}

/* The filter is fitted to the decorrelated channels, under a Welch window. Each channel of each
 * block has the same say, so a burst does not take it over. */
FB_OUTLINE void learn_spectrum(fb_noise *noise, const fb_history *history,
                               const fb_block_noise *block, int32_t memory) {
    int16_t spans[FB_MAX_ABDOMINAL * FB_SPAN];
    int32_t sums_q20[ORDER] = {0}, channels = 0;
    for (int lead = 0; lead < noise->leads; lead++) {
        int16_t channel[FB_SPAN + ORDER] = {0};
        fb_history_read(history, lead, fb_noise_next(noise) - FB_SLOT, FB_SPAN,
                        spans + lead * FB_SPAN);
        mix(block, lead, spans, channel);
        for (int at = 0; at < FB_SPAN; at++) {
            channel[at] = (int16_t)(channel[at] * ((at + 1) * (FB_SPAN - at)) >> 10);
        }
        int64_t power = fb_dot16(channel, channel, FB_SPAN);
        if (power > 0) {
            int32_t shift = fb_max(fb_bit_length((uint64_t)power) - 15, 0);
            for (int lag = 1; lag <= ORDER; lag++) {
                int32_t product = (int32_t)(fb_dot16(channel, channel + lag, FB_SPAN) >> shift);
                sums_q20[lag - 1] += product * 32768 / (int32_t)(power >> shift) * 32;
            }
            channels++;
        }
    }
    for (int lag = 0; lag < ORDER && channels > 0; lag++) {
        int32_t *mean_q20 = &noise->autocorrelation_q20[lag];
        *mean_q20 += (sums_q20[lag] / channels - *mean_q20) / memory;
    }
    design_filter(noise);
}

static int64_t variance(const int64_t *covariance, int lead) {
    return covariance[FB_TRIANGLE(lead) + lead];
}

/* Moves a mean 1/`memory` of the way to a sample; less far to a burst, and further if the mean
 * still holds one. All elements move alike, which keeps what the leads share. */
static void average(int64_t *mean, const int64_t *sample, int leads, int32_t memory,
                    int stale_bits) {
    int most = 0, least = 0;
    for (int lead = 0; lead < leads; lead++) {
        int bits = fb_bit_length((uint64_t)variance(sample, lead) + ROUNDING_Q16) -
                   fb_bit_length((uint64_t)variance(mean, lead) + ROUNDING_Q16);
        most = fb_max(most, bits);
        least = fb_min(least, bits);
    }
    int32_t share_q12 = 4096 / (-least > stale_bits ? fb_min(memory, 4) : memory);
    int shift = memory > 4 ? fb_max(most - 2, 0) : 0;
    for (int at = 0; at < FB_TRIANGLE(leads); at++) {
        mean[at] += ((sample[at] - mean[at]) >> shift) * share_q12 >> 12;
    }
}

static void learn_maternal_residual(fb_noise *noise, const fb_history *history, fb_tick centre) {
    noise->maternal_beats = fb_min(noise->maternal_beats + 1, NOISE_RESIDUAL_BEATS);
    for (int place = 0; place < FB_RESIDUAL_PLACES; place++) {
        int16_t slots[FB_MAX_ABDOMINAL * FB_SLOT];
        int64_t sample[FB_LEAD_PAIRS];
        filter(noise, history, centre - QRS_REACH + place * FB_SLOT, FB_SLOT, slots);
        fb_covariance(slots, FB_SLOT, noise->leads, sample);
        average(noise->around_qrs[place], sample, noise->leads, noise->maternal_beats, 6);
    }
}

/* The frames since the last maternal beat, or, as a negative number, until one that is near. */
static int32_t maternal_lag(const fb_rate *maternal, int64_t frame) {
    int32_t lag = FB_PHASE_BINS * SLOT_FRAMES;
    for (int i = 0; i < maternal->count; i++) {
        int32_t since = fb_limit(frame - maternal->beats[i], FB_PHASE_BINS * SLOT_FRAMES);
        if (since >= 0) {
            bool next_is_near = lag < 0 && -lag < fb_min(since, (BINS_BEFORE + 1) * SLOT_FRAMES);
            return next_is_near ? lag : since;
        }
        lag = since;
    }
    return lag;
}

static uint8_t phase_bin(int32_t lag) {
    int bin = lag < 0 ? fb_min(-lag / SLOT_FRAMES, BINS_BEFORE)
                      : fb_min(BINS_BEFORE + lag / SLOT_FRAMES, FB_PHASE_BINS - 1);
    return (uint8_t)(fb_abs(lag) <= NOISE_QRS_REACH_FRAMES ? 0 : fb_max(bin, 1));
}

static void set_whitener(fb_block_noise *block, int64_t *covariance, int leads, unsigned bad) {
    int32_t whitener_q22[FB_LEAD_PAIRS];
    for (int lead = 0; lead < leads; lead++) {
        covariance[FB_TRIANGLE(lead) + lead] += ROUNDING_Q16;
    }
    fb_whiten(covariance, leads, bad, whitener_q22);
    for (int i = 0; i < leads && i < FB_MAX_ABDOMINAL; i++) { /* or GCC warns in a one-lead build */
        const int32_t *row = whitener_q22 + FB_TRIANGLE(i);
        int narrowing = fb_max(fb_bits_of_largest(row, i + 1) - MANTISSA_BITS, 0);
        for (int j = 0; j <= i; j++) {
            block->whitener[FB_TRIANGLE(i) + j] = (int16_t)(row[j] >> narrowing);
        }
        block->shifts[i] = (uint8_t)(FB_WHITENER_BITS - 8 - narrowing);
    }
}

/* The variance of the maternal residual at a place, in a whitened channel: 0 to 128. */
static int32_t residual_variance_q8(const fb_noise *noise, const fb_block_noise *block, int place,
                                    int channel) {
    if (place < 0 || place >= FB_RESIDUAL_PLACES) {
        return 0;
    }
    const int16_t *row = block->whitener + FB_TRIANGLE(channel);
    int64_t sum = 0; /* 25 products of under 2^26 and 2^31 */
    for (int i = 0, at = 0; i <= channel; i++) {
        for (int j = 0; j <= i; j++, at++) {
            int32_t excess = (int32_t)((noise->around_qrs[place][at] - noise->usual[at]) >> 16);
            sum += (int64_t)(row[i] * row[j] * (j < i ? 2 : 1)) * excess;
        }
    }
    return fb_max(fb_limit(sum >> (2 * block->shifts[channel] + 8), 128 * 256), 0);
}

static void weigh_slots(fb_noise *noise, fb_block_noise *block, const fb_rate *maternal) {
    for (int slot = 0; slot < FB_SPAN_SLOTS; slot++) {
        int32_t lag = maternal_lag(maternal, 2 * fb_noise_next(noise) + (2 * slot - 1) * FB_SLOT);
        int32_t position = lag + 2 * QRS_REACH - FB_SLOT; /* 0 is the middle of the first place */
        int place = position >> 4, part = position & 15;
        for (int i = 0; i < noise->leads; i++) {
            int32_t variance_q8 = (residual_variance_q8(noise, block, place, i) * (16 - part) +
                                   residual_variance_q8(noise, block, place + 1, i) * part) >>
                                  4;
            block->weights_q7[slot][i] = (uint8_t)(128 * 256 / (256 + variance_q8));
        }
        if (slot >= 1 && slot <= FB_BLOCK_SLOTS) {
            block->phases[slot - 1] = phase_bin(lag);
            fb_histogram_add(noise->exposure, FB_PHASE_BINS, phase_bin(lag), 32);
        }
    }
}

static void measure_next(fb_noise *noise, const fb_history *history, fb_tick start) {
    int16_t ticks[FB_MAX_ABDOMINAL * FB_BLOCK];
    memmove(noise->near[0], noise->near[1], 2 * sizeof noise->near[0]);
    filter(noise, history, start, FB_BLOCK, ticks);
    fb_covariance(ticks, FB_BLOCK, noise->leads, noise->near[2]);
}

void fb_noise_step(fb_noise *noise, const fb_history *history, const fb_rate *maternal) {
    fb_tick start = fb_noise_next(noise);
    fb_block_noise *block = &noise->window[noise->blocks & (FB_WINDOW_BLOCKS - 1)];
    int32_t memory = (int32_t)fb_min64(noise->blocks + 1, NOISE_MEMORY_BLOCKS);
    if (noise->blocks == 0) {
        measure_next(noise, history, start);
    }
    measure_next(noise, history, start + FB_BLOCK);
    average(noise->usual, noise->near[1], noise->leads, memory, 4);
    int64_t local[FB_LEAD_PAIRS];
    for (int at = 0; at < FB_TRIANGLE(noise->leads); at++) {
        local[at] =
            (NOISE_NEIGHBOUR_SHARE_Q4 * (noise->near[0][at] + noise->near[2][at]) +
             NOISE_OWN_SHARE_Q4 * noise->near[1][at] + NOISE_USUAL_SHARE_Q4 * noise->usual[at]) >>
            4;
    }
    for (int i = maternal->count - 1; i >= 0; i--) {
        int64_t frame = maternal->beats[i];
        if (frame > noise->maternal_beat && frame / 2 + QRS_REACH <= start + 2 * FB_BLOCK) {
            learn_maternal_residual(noise, history, frame / 2);
            noise->maternal_beat = frame;
        }
    }
    set_whitener(block, local, noise->leads, fb_history_bad(history, start, FB_BLOCK));
    weigh_slots(noise, block, maternal);
    learn_spectrum(noise, history, block, memory);
    noise->blocks++;
}

void fb_noise_whiten(const fb_noise *noise, const fb_history *history, int64_t block,
                     fb_white_block *white) {
    int16_t spans[FB_MAX_ABDOMINAL * FB_SPAN];
    white->noise = fb_noise_of(noise, block);
    filter(noise, history, noise->start + block * FB_BLOCK - FB_SLOT, FB_SPAN, spans);
    for (int channel = 0; channel < noise->leads; channel++) {
        int16_t *out = white->weighted_q8[channel];
        mix(white->noise, channel, spans, out);
        for (int slot = 0; slot < FB_SPAN_SLOTS; slot++, out += FB_SLOT) {
            int32_t weight_q7 = white->noise->weights_q7[slot][channel];
            for (int at = 0; at < FB_SLOT && weight_q7 < 128; at++) {
                out[at] = (int16_t)(out[at] * weight_q7 >> 7);
            }
        }
        memset(out, 0, 4 * sizeof *out);
    }
}

void fb_noise_gain(const fb_noise *noise, const fb_block_noise *block, int32_t *gain_q12) {
    int leads = noise->leads;
    for (int i = 0; i < leads; i++) {
        int64_t sums_q24[FB_MAX_ABDOMINAL] = {0};
        for (int k = 0; k < leads; k++) {
            const int16_t *row = block->whitener + FB_TRIANGLE(k);
            int64_t sum = 0; /* five products of under 2^13 and 2^47 */
            for (int j = 0; j <= k; j++) {
                sum += row[j] * noise->usual[i > j ? FB_TRIANGLE(i) + j : FB_TRIANGLE(j) + i];
            }
            int32_t covariance_q8 = fb_limit(sum >> (block->shifts[k] + 16), 1 << 30);
            for (int j = 0; j <= k; j++) {
                sums_q24[j] += (int64_t)covariance_q8 * row[j] * 256 >> block->shifts[k];
            }
        }
        for (int j = 0; j < leads; j++) {
            *gain_q12++ = fb_limit(sums_q24[j] >> 12, 1 << 23);
        }
    }
}
