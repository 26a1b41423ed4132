#include "fetalbeat/internal/fetus_noise.h"

#include <stddef.h>
#include <string.h>

#include "numeric.h"

#define MEMORY_BLOCKS 32 /* of the usual noise and its spectrum */
#define MEMORY_BEATS 16  /* of what is left of her */
/* This share of white noise is assumed, so that flattening does not lift an empty band far. */
#define WHITE_Q14 1200
#define ORDER FB_FLATTENER_ORDER
#define SPAN (FB_BLOCK + ORDER)
/* These keep the filter's design stable, and its sums within 32 bits. */
#define MOST_REFLECTION_Q12 3900
#define MOST_WEIGHT_Q12 (3 * 4096)
/* The noise of a block is these sixteenths of the next one's, its own, the recent and the usual. */
#define AHEAD 3
#define OWN 3
#define RECENT 7
#define USUAL 3
#define RECENT_BLOCKS 3
/* A mean that is so many bits above a new sample still holds a burst. What is left of her varies
 * more by itself. */
#define STALE_BITS 4
#define HER_STALE_BITS 6
/* No lead is trusted to predict more than all but this many bits of another. */
#define RIDGE_BITS 8
#define FLOOR_Q16 (1 << 18) /* the rounding of the residue */
#define HER_REACH (FB_HER_PLACES * FB_SLOT / 2)
#define COVER_TICKS 12 /* half her QRS */

void fb_noise_init(fb_noise *noise, int leads, fb_tick start) {
    memset(noise, 0, offsetof(fb_noise, slots));
    noise->leads = leads;
    noise->start = start;
    noise->her_beat = 2 * (start + HER_REACH);
}

fb_tick fb_noise_next(const fb_noise *noise) {
    return noise->start + noise->blocks * FB_BLOCK;
}

void fb_noise_flatten(const fb_noise *noise, const int16_t *restrict ticks, int n,
                      int16_t *restrict out) {
    const int16_t *weights = noise->flattener_q12;
    int16_t one = weights[0], two = weights[1], three = weights[2], four = weights[3];
    for (int done = 0; done < n; done += FB_SLOT, ticks += FB_SLOT, out += FB_SLOT) {
        FB_UNROLLED
        for (int at = 0; at < FB_SLOT; at++) {
            int32_t past = ticks[at + 3] * one + ticks[at + 2] * two + ticks[at + 1] * three +
                           ticks[at] * four;
            out[at] = fb_saturate16((ticks[at + 4] * 4096 + past + 512) >> 10);
        }
    }
}

static int64_t variance(const int64_t *covariance, int lead) {
    return covariance[FB_TRIANGLE(lead) + lead];
}

/* Levinson's recursion. */
static void design_flattener(fb_noise *noise) {
    const int32_t *lags = noise->lags_q14;
    int32_t weights_q12[ORDER] = {0}, error_q14 = 16384 + WHITE_Q14;
    for (int order = 0; order < ORDER; order++) {
        int32_t before[ORDER], left_q26 = lags[order] * 4096; /* and three of under 2^28 */
        memcpy(before, weights_q12, sizeof before);
        for (int lag = 0; lag < order; lag++) {
            left_q26 += before[lag] * lags[order - 1 - lag];
        }
        int32_t reflection_q12 =
            fb_clamp(-left_q26 / error_q14, -MOST_REFLECTION_Q12, MOST_REFLECTION_Q12);
        for (int lag = 0; lag < order; lag++) {
            weights_q12[lag] =
                fb_clamp(before[lag] + (reflection_q12 * before[order - 1 - lag] >> 12),
                         -MOST_WEIGHT_Q12, MOST_WEIGHT_Q12);
        }
        weights_q12[order] = reflection_q12;
        error_q14 -= error_q14 * (reflection_q12 * reflection_q12 >> 12) >> 12;
    }
    for (int lag = 0; lag < ORDER; lag++) {
        noise->flattener_q12[lag] = (int16_t)weights_q12[lag];
    }
}

/* One filter serves every lead, so that what they share still cancels afterwards. It is fitted to
 * the noise that is left then. Every block has the same say, so a burst does not take it over. */
FB_OUTLINE void learn_spectrum(fb_noise *noise, const fb_history *history, fb_tick start,
                               int32_t memory) {
    int16_t ticks[FB_MAX_ABDOMINAL * SPAN], *row = ticks;
    int64_t covariance[FB_LEAD_PAIRS];
    int32_t whitener_q22[FB_LEAD_PAIRS], sums_q14[ORDER] = {0}, used = 0;
    for (int lead = 0; lead < noise->leads; lead++, row += SPAN) {
        fb_history_read(history, lead, start - ORDER, SPAN, row);
    }
    fb_covariance(ticks, SPAN, noise->leads, covariance);
    fb_whiten(covariance, noise->leads, fb_history_bad(history, start, FB_BLOCK), whitener_q22);
    for (int i = 0; i < noise->leads; i++) {
        int16_t white_q10[SPAN];
        for (int at = 0; at < SPAN; at++) {
            int64_t sum = 0;
            for (int j = 0; j <= i; j++) {
                sum += (int64_t)whitener_q22[FB_TRIANGLE(i) + j] * ticks[j * SPAN + at];
            }
            white_q10[at] = fb_saturate16((int32_t)(sum >> 12));
        }
        int64_t power = fb_dot16(white_q10 + ORDER, white_q10 + ORDER, FB_BLOCK);
        used += power > 0;
        for (int lag = 1; lag <= ORDER && power > 0; lag++) {
            const int16_t *past = white_q10 + ORDER - lag;
            int32_t both = (int32_t)((power + fb_dot16(past, past, FB_BLOCK)) >> 15) + 1;
            sums_q14[lag - 1] += fb_saturate32(fb_dot16(white_q10 + ORDER, past, FB_BLOCK)) / both;
        }
    }
    for (int lag = 0; lag < ORDER && used > 0; lag++) {
        noise->lags_q14[lag] += (sums_q14[lag] / used - noise->lags_q14[lag]) / memory;
    }
    design_flattener(noise);
}

/* n is at most FB_BLOCK. */
static void measure(const fb_noise *noise, const fb_history *history, fb_tick start, int n,
                    int64_t *covariance) {
    int16_t flat[FB_MAX_ABDOMINAL * FB_BLOCK];
    for (int lead = 0; lead < noise->leads; lead++) {
        int16_t ticks[SPAN];
        fb_history_read(history, lead, start - ORDER, n + ORDER, ticks);
        fb_noise_flatten(noise, ticks, n, flat + lead * n);
    }
    fb_covariance(flat, n, noise->leads, covariance);
}

/* Moves a mean 1/`memory` of the way to a sample, in which no lead counts as over 2-3 times its own
 * usual size. A lead whose mean is over 2^`stale_bits` times the sample still holds a burst, and is
 * halved first. */
static void average(int64_t *mean, const int64_t *sample, int leads, int32_t memory,
                    int stale_bits) {
    int shifts[FB_MAX_ABDOMINAL] = {0}, stale[FB_MAX_ABDOMINAL] = {0};
    for (int i = 0; i < leads; i++) {
        int excess = fb_bit_length((uint64_t)variance(sample, i)) -
                     fb_bit_length((uint64_t)variance(mean, i) + FLOOR_Q16);
        shifts[i] = memory > 4 && variance(mean, i) > 0 ? fb_max(excess - 1, 0) / 2 : 0;
        stale[i] = variance(mean, i) >> stale_bits > variance(sample, i) + FLOOR_Q16;
    }
    int32_t share_q12 = 4096 / memory;
    for (int i = 0, at = 0; i < leads; i++) {
        for (int j = 0; j <= i; j++, at++) {
            if (variance(sample, i) == 0 || variance(sample, j) == 0) {
                continue; /* a lead without signal says nothing of its noise */
            }
            mean[at] >>= stale[i] + stale[j];
            mean[at] += ((sample[at] >> (shifts[i] + shifts[j])) - mean[at]) * share_q12 >> 12;
        }
    }
}

/* What is left of her at a place is the part of the noise there that is above the usual. */
static void learn_her_beat(fb_noise *noise, const fb_history *history, fb_tick centre) {
    noise->her_beats = fb_min(noise->her_beats + 1, MEMORY_BEATS);
    for (int place = 0; place < FB_HER_PLACES; place++) {
        int64_t sample[FB_LEAD_PAIRS], *around = noise->around_her[place];
        measure(noise, history, centre - HER_REACH + place * FB_SLOT, FB_SLOT, sample);
        average(around, sample, noise->leads, noise->her_beats, HER_STALE_BITS);
        int32_t shares_q8[FB_MAX_ABDOMINAL]; /* of each lead's size, that is hers */
        for (int i = 0, at = 0; i < noise->leads; i++) {
            int64_t above = fb_max64(variance(around, i) - variance(noise->usual, i), 0);
            shares_q8[i] = fb_root(above * 4096 / (variance(around, i) + 1) * 16);
            for (int j = 0; j <= i; j++, at++) {
                noise->left_of_her[place][at] = (around[at] >> 16) * (shares_q8[i] * shares_q8[j]);
            }
        }
    }
}

static void invert(int64_t *covariance, int leads, unsigned bad, fb_slot_noise *slot) {
    int32_t whitener[FB_LEAD_PAIRS], sizes_q8[FB_MAX_ABDOMINAL] = {0};
    for (int i = 0; i < leads; i++) {
        int64_t *own = &covariance[FB_TRIANGLE(i) + i];
        *own = fb_max64(*own, 0);
        *own += (*own >> RIDGE_BITS) + FLOOR_Q16;
        int32_t gain = fb_max((1 << 23) / fb_root(*own), 1);
        sizes_q8[i] = (1 << 23) / gain;
        slot->gains_q15[i] = (uint16_t)(bad >> i & 1 ? 0 : gain);
    }
    fb_whiten(covariance, leads, bad, whitener);
    for (int k = 0, at = 0; k < leads; k++) {
        for (int i = 0; i <= k; i++, at++) {
            whitener[at] = fb_limit((int64_t)whitener[at] * sizes_q8[i] >> 20, 20 * 1024); /* Q10 */
        }
    }
    for (int i = 0, at = 0; i < leads; i++) {
        for (int j = 0; j <= i; j++, at++) {
            int32_t sum = 0; /* five products of at most 400 * 2^20 */
            for (int k = i; k < leads; k++) {
                sum += whitener[FB_TRIANGLE(k) + i] * whitener[FB_TRIANGLE(k) + j];
            }
            slot->inverse_q6[at] = fb_saturate16(fb_round_shift32(sum, 14));
        }
    }
}

/* In frames, from her nearest beat; within a little more than the reach of what she leaves. */
static int32_t after_her(const fb_rate *mother, int64_t frame) {
    int32_t reach = 2 * HER_REACH + FB_SLOT;
    for (int i = 0; i < mother->count && mother->beats[i] > frame - reach; i++) {
        if (mother->beats[i] < frame + reach) {
            return (int32_t)(frame - mother->beats[i]);
        }
    }
    return reach;
}

/* A slot has the noise of its block, and what she leaves at that place in her cycle. */
static void describe_slots(fb_noise *noise, const int64_t *local, unsigned bad,
                           const fb_rate *mother) {
    const fb_slot_noise *plain = NULL;
    uint8_t *repeats = &noise->repeats[noise->blocks & (FB_WINDOW_BLOCKS - 1)];
    *repeats = 0;
    for (int n = 0; n < FB_BLOCK_SLOTS; n++) {
        int index = (int)(noise->blocks & (FB_WINDOW_BLOCKS - 1)) * FB_BLOCK_SLOTS + n;
        int32_t after = after_her(mother, 2 * (fb_noise_next(noise) + n * FB_SLOT) + FB_SLOT);
        noise->covered[index] = fb_abs(after) <= 2 * COVER_TICKS;
        int32_t position = after + 2 * HER_REACH + FB_SLOT; /* 0 is a slot before the first place */
        int place = position / (2 * FB_SLOT), part = position % (2 * FB_SLOT);
        if (place > FB_HER_PLACES && plain) {
            *repeats |= (uint8_t)((plain == &noise->slots[index - 1]) << n);
            noise->slots[index] = *plain;
            plain = &noise->slots[index];
            continue;
        }
        int64_t covariance[FB_LEAD_PAIRS];
        for (int at = 0; at < FB_TRIANGLE(noise->leads); at++) {
            int64_t before =
                place > 0 && place <= FB_HER_PLACES ? noise->left_of_her[place - 1][at] : 0;
            int64_t next = place < FB_HER_PLACES ? noise->left_of_her[place][at] : 0;
            covariance[at] = local[at] + before + ((next - before) * part >> 4);
        }
        invert(covariance, noise->leads, bad, &noise->slots[index]);
        plain = place > FB_HER_PLACES ? &noise->slots[index] : plain;
    }
}

void fb_noise_step(fb_noise *noise, const fb_history *history, const fb_rate *mother) {
    fb_tick start = fb_noise_next(noise);
    int32_t memory = (int32_t)fb_min64(noise->blocks + 1, MEMORY_BLOCKS);
    int64_t own[FB_LEAD_PAIRS], local[FB_LEAD_PAIRS];
    if (noise->blocks == 0) {
        learn_spectrum(noise, history, start, 1);
        measure(noise, history, start, FB_BLOCK, noise->ahead);
        memcpy(noise->recent, noise->ahead, sizeof own);
    }
    memcpy(own, noise->ahead, sizeof own);
    learn_spectrum(noise, history, start + FB_BLOCK, memory + 1);
    measure(noise, history, start + FB_BLOCK, FB_BLOCK, noise->ahead);
    average(noise->usual, own, noise->leads, memory, STALE_BITS);
    for (int at = 0; at < FB_TRIANGLE(noise->leads); at++) {
        local[at] = (AHEAD * noise->ahead[at] + OWN * own[at] + RECENT * noise->recent[at] +
                     USUAL * noise->usual[at]) >>
                    4;
    }
    average(noise->recent, own, noise->leads, RECENT_BLOCKS, STALE_BITS);
    for (int i = mother->count - 1; i >= 0; i--) {
        int64_t frame = mother->beats[i];
        if (frame > noise->her_beat && frame / 2 + HER_REACH <= start + 2 * FB_BLOCK) {
            learn_her_beat(noise, history, frame / 2);
            noise->her_beat = frame;
        }
    }
    describe_slots(noise, local, fb_history_bad(history, start, FB_BLOCK), mother);
    for (int lead = 0; lead < noise->leads; lead++) {
        noise->usual_gains_q15[lead] =
            fb_max((1 << 23) / fb_root(fb_max64(variance(noise->usual, lead), 0) + FLOOR_Q16), 1);
    }
    noise->blocks++;
}
