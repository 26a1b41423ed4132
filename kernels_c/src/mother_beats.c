#include "fetalbeat/internal/mother_beats.h"

#include <string.h>

#include "numeric.h"

#define BLOCKS (FB_LEARN_TICKS / FB_BLOCK)
#define LEAST_BEATS 3
#define LEAST_MATCH_Q8 160        /* of her height: a fetus of her size matches less */
#define LEAST_HEIGHT_Q8 (8 * 256) /* noise alone can be made to look about half as high */
/* A beat of another size is cancelled, but not learned from. */
#define LEAST_FIT_Q8 180
#define MOST_FIT_Q8 (2 * 256)
#define MEMORY_BEATS 16  /* of her shape */
#define MEMORY_BLOCKS 16 /* of the noise, and of her height */
#define QRS_REACH 16     /* ticks from her beat, beyond which a block is noise alone */
/* A heart whose complex is sharper than this may be a large fetus. Another is then looked for, and
 * taken as the mother if its sharpness is under WIDER_Q4 sixteenths of the first's. */
#define SHARP_Q8 130
#define WIDER_Q4 14
#define SAME_PLACE_Q8 (6 * 256) /* ticks: beats that stay this close are one heart's waves */
#define NO_BEAT (-FB_LEARN_TICKS)

static void read_covariance(const fb_history *history, fb_tick start, int64_t *covariance_q16) {
    int16_t block[FB_ROWS * FB_BLOCK] = {0};
    for (int row = 0; row < history->rows; row++) {
        fb_history_read(history, row, start, FB_BLOCK, block + row * FB_BLOCK);
    }
    fb_covariance(block, FB_BLOCK, history->rows, covariance_q16);
}

static int64_t trace(const int64_t *covariance, int rows) {
    int64_t sum = 0;
    for (int row = 0; row < rows; row++) {
        sum += covariance[FB_TRIANGLE(row) + row];
    }
    return sum;
}

/* Moves the noise towards a block's. A burst counts for no more than a few times `usual`. */
static void learn_noise(fb_mother *mother, const int64_t *block_q16, int rows, int64_t usual) {
    int excess = fb_bit_length((uint64_t)trace(block_q16, rows)) - fb_bit_length((uint64_t)usual);
    int shift = fb_max(excess - 2, 0);
    for (int i = 0; i < FB_TRIANGLE(rows); i++) {
        mother->noise_q16[i] += ((block_q16[i] >> shift) - mother->noise_q16[i]) / MEMORY_BLOCKS;
    }
}

static bool is_clear(int32_t block, int32_t beat) {
    return beat + QRS_REACH <= block || block + FB_BLOCK + QRS_REACH <= beat;
}

FB_OUTLINE void first_noise(fb_mother *mother, const fb_history *history, fb_tick start,
                            const int32_t *beats_q8, int count) {
    memset(mother->noise_q16, 0, sizeof mother->noise_q16);
    int32_t sizes[BLOCKS];
    int clear = 0;
    int64_t usual = 0;
    for (int pass = 0; pass < 2; pass++) {
        for (int block = 0; block < FB_LEARN_TICKS; block += FB_BLOCK) {
            int beat = 0;
            while (beat < count && is_clear(block, beats_q8[beat] >> 8)) {
                beat++;
            }
            if (beat == count) {
                int64_t covariance[FB_TRIANGLE(FB_ROWS)];
                read_covariance(history, start + block, covariance);
                if (pass == 0) {
                    sizes[clear++] = fb_root(trace(covariance, history->rows));
                } else {
                    learn_noise(mother, covariance, history->rows, usual);
                }
            }
        }
        if (pass == 0 && clear > 0) {
            int64_t size = fb_quartile(sizes, clear, 3);
            usual = size * size;
        }
    }
}

FB_OUTLINE void first_shape(fb_mother *mother, const fb_history *history, fb_tick start,
                            const int32_t *beats_q8, int count) {
    for (int row = 0; row < history->rows; row++) {
        int16_t cuts[FB_LEARN_BEATS][FB_SHAPE_TICKS];
        for (int beat = 0; beat < count; beat++) {
            fb_tick centre = start + fb_round_shift32(beats_q8[beat], 8);
            fb_history_read(history, row, centre - FB_SHAPE_CENTRE, FB_SHAPE_TICKS, cuts[beat]);
        }
        for (int at = 0; at < FB_SHAPE_TICKS; at++) {
            int32_t values[FB_LEARN_BEATS];
            for (int beat = 0; beat < count; beat++) {
                values[beat] = cuts[beat][at] * 16;
            }
            mother->shape.q4[row][at] = fb_trimmed_mean(values, count);
        }
    }
}

static void rewind_to(fb_mother *mother, fb_tick start) {
    memset(mother->power_q16, 0, sizeof mother->power_q16);
    mother->held = (fb_maternal_beat){0, 0, 0};
    mother->last = start + NO_BEAT;
    mother->next = start;
}

/* Runs the filter over the next block, and holds its best peak unless a better one is near. */
static bool find(fb_mother *mother, const fb_history *history, const fb_matched *filter,
                 fb_maternal_beat *beat) {
    int32_t out[FB_BLOCK + 2];
    fb_matched_run(filter, history, mother->next, out);
    int best = 1;
    for (int at = 2; at <= FB_BLOCK; at++) {
        best = out[at] > out[best] ? at : best;
    }
    fb_maternal_beat peak = {mother->next + best - 1, fb_peak_offset_q8(out + best),
                             out[best] * 256 / fb_max(filter->height_q8, 256)};
    mother->next += FB_BLOCK;
    bool is_peak = peak.match_q8 >= LEAST_MATCH_Q8 && peak.tick < history->end - 2 &&
                   peak.tick - mother->last >= FB_MATERNAL_REFRACTORY;
    bool rival =
        peak.tick - mother->held.tick < FB_MATERNAL_REFRACTORY && mother->held.match_q8 > 0;
    if (is_peak && rival) {
        is_peak = false;
        if (peak.match_q8 > mother->held.match_q8 ||
            (out[best] >= out[best - 1] && peak.tick == mother->held.tick + 1)) {
            mother->held = peak;
        }
    }
    bool found = mother->held.match_q8 > 0 &&
                 (is_peak || mother->next - mother->held.tick >= FB_MATERNAL_REFRACTORY);
    if (found) {
        *beat = mother->held;
        mother->last = beat->tick;
        mother->held.match_q8 = 0;
    }
    if (is_peak) {
        mother->held = peak;
    }
    return found;
}

static void design(const fb_mother *mother, const int64_t *noise_q16, int rows, unsigned bad,
                   fb_matched *filter) {
    int64_t noise[FB_TRIANGLE(FB_ROWS)];
    memcpy(noise, noise_q16, sizeof noise);
    for (int row = 0; row < rows; row++) {
        /* Her QRS varies, by about a sixth, and that is noise too. */
        const int32_t *shape = mother->shape.q4[row];
        noise[FB_TRIANGLE(row) + row] += fb_dot32(shape, shape, FB_SHAPE_TICKS) / 4;
    }
    int32_t whitener[FB_TRIANGLE(FB_ROWS)];
    fb_whiten(noise, rows, bad, whitener);
    fb_matched_design(filter, &mother->shape, rows, whitener);
}

/* Learns a heart from `count` guesses at its beats, which it replaces. Returns 0 for none. */
static int learn_heart(fb_mother *mother, const fb_history *history, fb_tick start,
                       int32_t *beats_q8, int count) {
    int32_t height_q8 = 0;
    for (int round = 0; round < 2 && count >= LEAST_BEATS; round++) {
        first_shape(mother, history, start, beats_q8, count);
        first_noise(mother, history, start, beats_q8, count);
        int32_t balance = fb_shape_balance_q4(&mother->shape, history->rows) * 16;
        fb_matched filter;
        design(mother, mother->noise_q16, history->rows, 0, &filter);
        height_q8 = filter.height_q8;
        rewind_to(mother, start);
        for (count = 0; mother->next < start + FB_LEARN_TICKS;) {
            fb_maternal_beat beat;
            if (find(mother, history, &filter, &beat)) {
                beats_q8[count++] =
                    (int32_t)(beat.tick - start) * 256 + beat.offset_q8 + (round ? 0 : balance);
            }
        }
    }
    rewind_to(mother, start);
    mother->weight = count;
    mother->misfits_q8 = 0;
    mother->height_q8 = height_q8;
    return count >= LEAST_BEATS && height_q8 >= LEAST_HEIGHT_Q8 ? count : 0;
}

/* Whether a train is a heart of its own: steady, and no wave of the first. */
static bool is_another_heart(const int32_t *beats_q8, int count, const int32_t *first_q8,
                             int firsts) {
    int32_t intervals[FB_LEARN_BEATS], offsets[FB_LEARN_BEATS];
    for (int i = 0, before = 0; i < count; i++) {
        while (before + 1 < firsts && first_q8[before + 1] < beats_q8[i] + QRS_REACH * 256) {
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
        locked += fb_abs(offsets[i] - offset) < SAME_PLACE_Q8;
    }
    return 2 * steady >= count && 2 * locked <= count;
}

/* Tries the `guesses` for a heart that is wider than the one just learned, and takes it if so. */
FB_OUTLINE int prefer_wider(fb_mother *mother, const fb_history *history, fb_tick start,
                            int32_t *beats_q8, int count, int32_t *guesses_q8, int guesses) {
    fb_mother other = *mother;
    int others = learn_heart(&other, history, start, guesses_q8, guesses);
    if (others == 0 ||
        fb_shape_sharpness_q8(&other.shape, history->rows) * 16 >
            fb_shape_sharpness_q8(&mother->shape, history->rows) * WIDER_Q4 ||
        !is_another_heart(guesses_q8, others, beats_q8, count)) {
        return count;
    }
    *mother = other;
    memcpy(beats_q8, guesses_q8, (size_t)others * sizeof *beats_q8);
    return others;
}

int fb_mother_learn(fb_mother *mother, const fb_history *history, fb_tick start,
                    int32_t *beats_q8) {
    int count = fb_envelope_beats(history, start, beats_q8, 0);
    count = learn_heart(mother, history, start, beats_q8, count);
    if (count == 0 || fb_shape_sharpness_q8(&mother->shape, history->rows) <= SHARP_Q8) {
        return count;
    }
    int32_t guesses_q8[FB_LEARN_BEATS];
    memcpy(guesses_q8, beats_q8, (size_t)count * sizeof *beats_q8);
    int guesses = fb_envelope_beats(history, start, guesses_q8, count);
    return prefer_wider(mother, history, start, beats_q8, count, guesses_q8, guesses);
}

static void learn_beat(fb_mother *mother, const fb_history *history, const fb_maternal_beat *beat) {
    bool misfit = beat->match_q8 < LEAST_FIT_Q8 || beat->match_q8 > MOST_FIT_Q8;
    mother->misfits_q8 += (misfit * 256 - mother->misfits_q8) / 8;
    if (misfit) {
        return;
    }
    /* A shape that has drifted off its centre is led back. */
    int lead_back = fb_clamp(fb_shape_balance_q4(&mother->shape, history->rows) / 32, -1, 1);
    fb_tick first = beat->tick + lead_back - FB_SHAPE_CENTRE;
    unsigned bad = fb_history_bad(history, first, FB_SHAPE_TICKS);
    mother->weight = fb_min(mother->weight + 1, MEMORY_BEATS);
    for (int row = 0; row < history->rows; row++) {
        int16_t cut[FB_SHAPE_TICKS];
        fb_history_read(history, row, first, FB_SHAPE_TICKS, cut);
        int32_t *shape = mother->shape.q4[row];
        int32_t most = fb_root(fb_dot32(shape, shape, FB_SHAPE_TICKS) / FB_SHAPE_TICKS) + 64;
        for (int at = 0; at < FB_SHAPE_TICKS && !(bad >> row & 1); at++) {
            shape[at] += fb_clamp(cut[at] * 16 - shape[at], -most, most) / mother->weight;
        }
    }
}

bool fb_mother_scan(fb_mother *mother, const fb_history *history, fb_maternal_beat *beat) {
    int rows = history->rows;
    fb_tick block = mother->next;
    int64_t covariance[FB_TRIANGLE(FB_ROWS)], noise[FB_TRIANGLE(FB_ROWS)];
    read_covariance(history, block, covariance);
    memcpy(noise, mother->noise_q16, sizeof noise);
    for (int row = 0; row < rows; row++) {
        /* A QRS fills two blocks at most, so the least of three shows a lead that turned noisy. */
        int64_t power = covariance[FB_TRIANGLE(row) + row];
        int64_t earlier = fb_min64(mother->power_q16[0][row], mother->power_q16[1][row]);
        noise[FB_TRIANGLE(row) + row] += fb_min64(power, earlier);
        mother->power_q16[1][row] = mother->power_q16[0][row];
        mother->power_q16[0][row] = power;
    }
    fb_matched filter;
    design(mother, noise, rows, fb_history_bad(history, block, FB_BLOCK), &filter);
    mother->height_q8 += (filter.height_q8 - mother->height_q8) / MEMORY_BLOCKS;
    bool found = find(mother, history, &filter, beat);
    if (found) {
        learn_beat(mother, history, beat);
    }
    if (mother->held.match_q8 == 0 && block - FB_BLOCK - mother->last >= QRS_REACH) {
        read_covariance(history, block - FB_BLOCK, covariance);
        learn_noise(mother, covariance, rows, trace(mother->noise_q16, rows) + 65536);
    }
    return found;
}

fb_tick fb_mother_known(const fb_mother *mother) {
    return mother->held.match_q8 > 0 ? mother->held.tick : mother->next;
}
