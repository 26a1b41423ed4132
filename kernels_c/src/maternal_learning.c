#include "fetalbeat/internal/maternal_learning.h"

#include <string.h>

#include "numeric.h"
#include "parameters.h"
#include "step_costs.h"

#define BLOCKS (FB_LEARN_TICKS / FB_BLOCK)
#define BLOCKS_PER_STEP 4
#define ROUNDS 2
#define LEAST_BEATS 3

enum { ENVELOPE, GUESS, SHAPE, NOISE_SIZE, NOISE, DESIGN, SCAN, CHOOSE, FINISHED };

static void start_task(fb_learning *learning, int task) {
    learning->task = (uint8_t)task;
    learning->part = 0;
}

static void start_heart(fb_learning *learning, int heart) {
    memset(learning->scratch.energy, 0, sizeof learning->scratch.energy);
    learning->heart = (uint8_t)heart;
    learning->round = 0;
    start_task(learning, ENVELOPE);
}

void fb_learning_begin(fb_learning *learning, fb_tick start) {
    learning->start = start;
    learning->beats[0].count = 0;
    start_heart(learning, 0);
}

static void start_round(fb_learning *learning) {
    bool enough = learning->beats[learning->heart].count >= LEAST_BEATS;
    learning->quiet_blocks = 0;
    start_task(learning, enough && learning->round < ROUNDS ? SHAPE : CHOOSE);
}

/* Moves on by `parts`, and to the next task after `total`. */
static void advance(fb_learning *learning, int parts, int total) {
    learning->part = (uint8_t)(learning->part + parts);
    if (learning->part >= total) {
        start_task(learning, learning->task + 1);
    }
}

FB_OUTLINE void average_row(const fb_learning *learning, const fb_history *history,
                            int32_t *shape_q4) {
    const fb_learned_beats *beats = &learning->beats[learning->heart];
    int16_t cuts[FB_LEARN_BEATS][FB_SHAPE_TICKS];
    for (int beat = 0; beat < beats->count; beat++) {
        fb_tick centre = learning->start + fb_round_shift32(beats->ticks_q8[beat], 8);
        fb_history_read(history, learning->part, centre - FB_SHAPE_CENTRE, FB_SHAPE_TICKS,
                        cuts[beat]);
    }
    for (int at = 0; at < FB_SHAPE_TICKS; at++) {
        int32_t values[FB_LEARN_BEATS];
        for (int beat = 0; beat < beats->count; beat++) {
            values[beat] = cuts[beat][at] * 16;
        }
        shape_q4[at] = fb_trimmed_mean(values, beats->count);
    }
}

static bool is_between_beats(const fb_learned_beats *beats, int32_t first) {
    for (int beat = 0; beat < beats->count; beat++) {
        int32_t tick = beats->ticks_q8[beat] >> 8;
        if (tick + FB_MATERNAL_QRS_REACH > first &&
            first + FB_BLOCK + FB_MATERNAL_QRS_REACH > tick) {
            return false;
        }
    }
    return true;
}

/* One pass over the blocks between beats finds their usual size, and the next learns them. */
FB_OUTLINE void measure_noise(fb_learning *learning, fb_maternal *heart,
                              const fb_history *history) {
    if (learning->task == NOISE && learning->part == 0) {
        int quiet = learning->quiet_blocks;
        int64_t size = quiet > 0 ? fb_quartile(learning->scratch.sizes, quiet, 3) : 0;
        learning->usual_power = size * size;
        memset(heart->noise_q16, 0, sizeof heart->noise_q16);
    }
    for (int block = learning->part; block < learning->part + BLOCKS_PER_STEP; block++) {
        fb_tick start = learning->start + block * FB_BLOCK;
        int64_t covariance[FB_TRIANGLE(FB_ROWS)];
        if (!is_between_beats(&learning->beats[learning->heart], block * FB_BLOCK)) {
            continue;
        }
        if (learning->task == NOISE) {
            fb_maternal_learn_noise(heart, history, start, learning->usual_power);
        } else {
            learning->scratch.sizes[learning->quiet_blocks++] =
                fb_root(fb_maternal_covariance(history, start, covariance));
        }
    }
}

/* The first round's beats are moved to the shape's centroid, so that the second is centred. */
static void design(fb_learning *learning, fb_maternal *heart, int rows) {
    learning->centroid_q8 =
        learning->round ? 0 : fb_shape_centroid_q4(heart->shape.q4[0], rows) * 16;
    fb_maternal_design(heart, heart->noise_q16, rows, 0, &learning->scratch.filter);
    heart->snr_q8 = learning->scratch.filter.height_q8;
    fb_maternal_rewind(heart, learning->start);
    learning->beats[learning->heart].count = 0;
}

static void scan(fb_learning *learning, fb_maternal *heart, const fb_history *history) {
    fb_learned_beats *beats = &learning->beats[learning->heart];
    for (int block = 0; block < BLOCKS_PER_STEP; block++) {
        fb_maternal_beat beat;
        if (fb_maternal_find(heart, history, &learning->scratch.filter, &beat)) {
            beats->ticks_q8[beats->count++] = (int32_t)(beat.tick - learning->start) * 256 +
                                              beat.offset_q8 + learning->centroid_q8;
        }
    }
}

/* Whether beats are a heart of their own: steady, and no wave of the first. */
static bool is_another_heart(const int32_t *beats_q8, int count, const int32_t *first_q8,
                             int firsts) {
    int32_t intervals[FB_LEARN_BEATS], offsets[FB_LEARN_BEATS];
    for (int i = 0, before = 0; i < count; i++) {
        while (before + 1 < firsts &&
               first_q8[before + 1] < beats_q8[i] + FB_MATERNAL_QRS_REACH * 256) {
            before++;
        }
        offsets[i] = beats_q8[i] - first_q8[before];
        intervals[i] = i > 0 ? beats_q8[i] - beats_q8[i - 1] : 0;
    }
    int32_t usual = fb_quartile(intervals + 1, count - 1, 2),
            offset = fb_quartile(offsets, count, 2);
    int steady = 0, locked = 0;
    for (int i = 0; i < count; i++) {
        steady += i > 0 && fb_abs(intervals[i] - usual) < usual / 6;
        locked += fb_abs(offsets[i] - offset) < (LEARNING_SAME_PLACE_TICKS * 256);
    }
    return 2 * steady >= count && 2 * locked <= count;
}

static void choose(fb_learning *learning, fb_maternal *maternal, fb_maternal *heart, int rows) {
    fb_learned_beats *first = &learning->beats[0], *beats = &learning->beats[learning->heart];
    fb_maternal_rewind(heart, learning->start);
    heart->weight = beats->count;
    heart->misfits_q8 = 0;
    start_task(learning, FINISHED);
    if (beats->count < LEAST_BEATS || heart->snr_q8 < LEARNING_LEAST_SNR_Q8) {
        beats->count = 0;
        return;
    }
    int32_t bandwidth_q8 = fb_shape_bandwidth_q8(maternal->shape.q4[0], rows);
    if (learning->heart == 0 && bandwidth_q8 > LEARNING_NARROW_Q8) {
        learning->other.ignored = maternal->ignored;
        start_heart(learning, 1);
    } else if (learning->heart == 1 &&
               fb_shape_bandwidth_q8(heart->shape.q4[0], rows) * 16 <=
                   bandwidth_q8 * LEARNING_WIDER_Q4 &&
               is_another_heart(beats->ticks_q8, beats->count, first->ticks_q8, first->count)) {
        *maternal = *heart;
        *first = *beats;
    }
}

int fb_learning_step(fb_learning *learning, fb_maternal *maternal, const fb_history *history) {
    fb_maternal *heart = learning->heart ? &learning->other : maternal;
    fb_learned_beats *first = &learning->beats[0], *beats = &learning->beats[learning->heart];
    switch (learning->task) {
    case ENVELOPE:
        fb_envelope_add(learning->scratch.energy, history, learning->part, learning->start);
        advance(learning, 1, history->rows);
        return COST_ENVELOPE;
    case GUESS:
        beats->count = fb_envelope_beats(learning->scratch.energy, first->ticks_q8, first->count,
                                         beats->ticks_q8);
        start_round(learning);
        return COST_GUESS;
    case SHAPE:
        average_row(learning, history, heart->shape.q4[learning->part]);
        advance(learning, 1, history->rows);
        return COST_SHAPE_ROW;
    case NOISE_SIZE:
    case NOISE:
        measure_noise(learning, heart, history);
        advance(learning, BLOCKS_PER_STEP, BLOCKS);
        return COST_NOISE_BLOCKS;
    case DESIGN:
        design(learning, heart, history->rows);
        start_task(learning, SCAN);
        return COST_DESIGN;
    case SCAN:
        scan(learning, heart, history);
        advance(learning, BLOCKS_PER_STEP, BLOCKS);
        if (learning->task != SCAN) {
            learning->round++;
            start_round(learning);
        }
        return COST_SCAN_BLOCKS;
    case CHOOSE:
        choose(learning, maternal, heart, history->rows);
        return COST_CHOOSE;
    default:
        return 0;
    }
}
