#include "fetalbeat/internal/maternal_beats.h"

#include <string.h>

#include "numeric.h"
#include "parameters.h"

#define NO_BEAT (-FB_LEARN_TICKS)

static int64_t trace(const int64_t *covariance, int rows) {
    int64_t sum = 0;
    for (int row = 0; row < rows; row++) {
        sum += covariance[FB_TRIANGLE(row) + row];
    }
    return sum;
}

int64_t fb_maternal_covariance(const fb_history *history, fb_tick start, int64_t *covariance_q16) {
    int16_t block[FB_ROWS * FB_BLOCK] = {0};
    for (int row = 0; row < history->rows; row++) {
        fb_history_read(history, row, start, FB_BLOCK, block + row * FB_BLOCK);
    }
    fb_covariance(block, FB_BLOCK, history->rows, covariance_q16);
    return trace(covariance_q16, history->rows);
}

void fb_maternal_learn_noise(fb_maternal *maternal, const fb_history *history, fb_tick start,
                             int64_t usual) {
    int64_t block_q16[FB_TRIANGLE(FB_ROWS)];
    int64_t power = fb_maternal_covariance(history, start, block_q16);
    int shift = fb_max(fb_bit_length((uint64_t)power) - fb_bit_length((uint64_t)usual) - 2, 0);
    for (int i = 0; i < FB_TRIANGLE(history->rows); i++) {
        maternal->noise_q16[i] +=
            ((block_q16[i] >> shift) - maternal->noise_q16[i]) / MATERNAL_MEMORY_BLOCKS;
    }
}

void fb_maternal_rewind(fb_maternal *maternal, fb_tick start) {
    memset(maternal->power_q16, 0, sizeof maternal->power_q16);
    maternal->held = (fb_maternal_beat){0, 0, 0};
    maternal->last = start + NO_BEAT;
    maternal->next = start;
}

bool fb_maternal_find(fb_maternal *maternal, const fb_history *history, const fb_matched *filter,
                      fb_maternal_beat *beat) {
    int32_t out[FB_BLOCK + 2];
    fb_matched_run(filter, history, maternal->next, out);
    int best = 1;
    for (int at = 2; at <= FB_BLOCK; at++) {
        best = out[at] > out[best] ? at : best;
    }
    fb_maternal_beat peak = {maternal->next + best - 1, fb_peak_offset_q8(out + best),
                             out[best] * 256 / fb_max(filter->height_q8, 256)};
    maternal->next += FB_BLOCK;
    bool is_peak = peak.match_q8 >= MATERNAL_LEAST_MATCH_Q8 && peak.tick < history->end - 2 &&
                   peak.tick - maternal->last >= FB_MATERNAL_REFRACTORY;
    bool contested =
        peak.tick - maternal->held.tick < FB_MATERNAL_REFRACTORY && maternal->held.match_q8 > 0;
    if (is_peak && contested) {
        is_peak = false;
        if (peak.match_q8 > maternal->held.match_q8 ||
            (out[best] >= out[best - 1] && peak.tick == maternal->held.tick + 1)) {
            maternal->held = peak;
        }
    }
    bool found = maternal->held.match_q8 > 0 &&
                 (is_peak || maternal->next - maternal->held.tick >= FB_MATERNAL_REFRACTORY);
    if (found) {
        *beat = maternal->held;
        maternal->last = beat->tick;
        maternal->held.match_q8 = 0;
    }
    if (is_peak) {
        maternal->held = peak;
    }
    return found;
}

void fb_maternal_design(const fb_maternal *maternal, const int64_t *noise_q16, int rows,
                        unsigned bad, fb_matched *filter) {
    int64_t noise[FB_TRIANGLE(FB_ROWS)];
    memcpy(noise, noise_q16, sizeof noise);
    for (int row = 0; row < rows; row++) {
        /* The QRS varies, by about a sixth, and that is noise too. */
        const int32_t *shape = maternal->shape.q4[row];
        noise[FB_TRIANGLE(row) + row] += fb_dot32(shape, shape, FB_SHAPE_TICKS) / 4;
    }
    int32_t whitener[FB_TRIANGLE(FB_ROWS)];
    fb_whiten(noise, rows, bad | maternal->ignored, whitener);
    fb_matched_design(filter, &maternal->shape, rows, whitener);
}

static void learn_beat(fb_maternal *maternal, const fb_history *history,
                       const fb_maternal_beat *beat) {
    bool misfit = beat->match_q8 < MATERNAL_LEAST_FIT_Q8 || beat->match_q8 > MATERNAL_MOST_FIT_Q8;
    maternal->misfits_q8 += (misfit * 256 - maternal->misfits_q8) / 8;
    if (misfit) {
        return;
    }
    /* A shape that has drifted off its centre is led back. */
    int lead_back =
        fb_clamp(fb_shape_centroid_q4(maternal->shape.q4[0], history->rows) / 32, -1, 1);
    fb_tick first = beat->tick + lead_back - FB_SHAPE_CENTRE;
    unsigned bad = fb_history_bad(history, first, FB_SHAPE_TICKS);
    maternal->weight = fb_min(maternal->weight + 1, MATERNAL_MEMORY_BEATS);
    for (int row = 0; row < history->rows; row++) {
        int16_t cut[FB_SHAPE_TICKS];
        fb_history_read(history, row, first, FB_SHAPE_TICKS, cut);
        int32_t *shape = maternal->shape.q4[row];
        int32_t most = fb_root(fb_dot32(shape, shape, FB_SHAPE_TICKS) / FB_SHAPE_TICKS) + 64;
        for (int at = 0; at < FB_SHAPE_TICKS && !(bad >> row & 1); at++) {
            shape[at] += fb_clamp(cut[at] * 16 - shape[at], -most, most) / maternal->weight;
        }
    }
}

bool fb_maternal_scan(fb_maternal *maternal, const fb_history *history, fb_maternal_beat *beat) {
    int rows = history->rows;
    fb_tick block = maternal->next;
    int64_t covariance[FB_TRIANGLE(FB_ROWS)], noise[FB_TRIANGLE(FB_ROWS)];
    fb_maternal_covariance(history, block, covariance);
    memcpy(noise, maternal->noise_q16, sizeof noise);
    for (int row = 0; row < rows; row++) {
        /* A QRS fills two blocks at most, so the least of three shows a lead that turned noisy. */
        int64_t power = covariance[FB_TRIANGLE(row) + row];
        int64_t earlier = fb_min64(maternal->power_q16[0][row], maternal->power_q16[1][row]);
        noise[FB_TRIANGLE(row) + row] += fb_min64(power, earlier);
        maternal->power_q16[1][row] = maternal->power_q16[0][row];
        maternal->power_q16[0][row] = power;
    }
    fb_matched filter;
    fb_maternal_design(maternal, noise, rows, fb_history_bad(history, block, FB_BLOCK), &filter);
    maternal->snr_q8 += (filter.height_q8 - maternal->snr_q8) / MATERNAL_MEMORY_BLOCKS;
    bool found = fb_maternal_find(maternal, history, &filter, beat);
    if (found) {
        learn_beat(maternal, history, beat);
    }
    if (maternal->held.match_q8 == 0 &&
        block - FB_BLOCK - maternal->last >= FB_MATERNAL_QRS_REACH) {
        fb_maternal_learn_noise(maternal, history, block - FB_BLOCK,
                                trace(maternal->noise_q16, rows) + 65536);
    }
    return found;
}

fb_tick fb_maternal_known(const fb_maternal *maternal) {
    return maternal->held.match_q8 > 0 ? maternal->held.tick : maternal->next;
}
