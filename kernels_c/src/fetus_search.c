#include "fetalbeat/internal/fetus_search.h"

#include <string.h>

#include "numeric.h"

/* Noise that seems much smaller than was measured is not believed. */
#define LEAST_SPREAD_Q12 3300
/* A guess has no size, so it is given that of a fetus which can just be followed. */
#define GUESSED_HEIGHT_Q6 180
/* The first passes add this for each peak, halved each time, so that a poor shape yields a train.
 */
#define BONUS_Q8 1000
#define BONUS_PASSES 2
/* A guess is given up after so many passes, or when one has gained too little or too few beats. */
#define MOST_PASSES 4
#define LEAST_RISE_Q8 (2 * 256)
#define LEAST_BEATS 3
/* So is one whose second pass gains less than this a block: half do, and they seldom recover. */
#define PROMISE_Q8 40
/* A lower peak is as often noise, and would blur the shape. */
#define LEARNED_HEIGHT_Q6 80

static int32_t scale_q12(const fb_match *match) {
    return (1 << 24) / fb_max(match->spread_q12, LEAST_SPREAD_Q12);
}

static void match_block(fb_candidate *candidate, const fb_noise *noise, const fb_history *history,
                        int64_t block) {
    fb_peak peaks[FB_BLOCK_SLOTS];
    fb_match_block(&candidate->match, noise, history, block, peaks);
    for (int n = 0; n < FB_BLOCK_SLOTS; n++) {
        int64_t slot = block * FB_BLOCK_SLOTS - FB_MATCH_DELAY + n;
        candidate->train.peaks[slot & (FB_WINDOW_SLOTS - 1)] = peaks[n];
    }
}

static int64_t end_slot(const fb_noise *noise) {
    return noise->blocks * FB_BLOCK_SLOTS - FB_MATCH_DELAY;
}

static int32_t string_peaks(fb_candidate *candidate, const fb_noise *noise) {
    int32_t gain_q8 = 0;
    candidate->train.scale_q12 = scale_q12(&candidate->match);
    while (candidate->train.next < end_slot(noise)) {
        gain_q8 += fb_train_step(&candidate->train, noise);
    }
    return gain_q8;
}

int32_t fb_candidate_step(fb_candidate *candidate, const fb_noise *noise,
                          const fb_history *history) {
    match_block(candidate, noise, history, noise->blocks - 1);
    return string_peaks(candidate, noise);
}

/* A narrow spike of about twice the noise in one lead: each lead upward, then each downward. */
static void guess_shape(fb_shape *shape, const fb_noise *noise, int guess) {
    static const int8_t SPIKE[] = {-2, -9, -19, -16, 24, 64, 14, -30, -20, -6};
    int lead = guess % noise->leads;
    int32_t size = (1 << 15) / noise->usual_gains_q15[lead] * (guess < noise->leads ? 1 : -1);
    for (int at = 0; at < (int)sizeof SPIKE; at++) {
        shape->q4[lead][FB_SHAPE_CENTRE - 5 + at] = SPIKE[at] * size / 8;
    }
}

static void guess_size(fb_candidate *candidate, int64_t first, int64_t stop) {
    int32_t sum_q3 = 0;
    for (int64_t slot = first; slot < stop; slot++) {
        sum_q3 += candidate->train.peaks[slot & (FB_WINDOW_SLOTS - 1)].expected_q3;
    }
    int32_t usual_q6 =
        fb_max(8 * sum_q3 / (int32_t)(stop - first) * scale_q12(&candidate->match) >> 12, 1);
    for (int64_t slot = first; slot < stop; slot++) {
        uint8_t *expected = &candidate->train.peaks[slot & (FB_WINDOW_SLOTS - 1)].expected_q3;
        *expected = (uint8_t)fb_min(*expected * GUESSED_HEIGHT_Q6 / usual_q6, UINT8_MAX);
    }
}

static void move_on(fb_search *search, int leads) {
    search->guess = (search->guess + 1) % (2 * leads);
    search->passes = 0;
}

/* The mean of the last pass's beats from a block on, or the next guess. */
FB_OUTLINE void make_shape(fb_search *search, const fb_noise *noise, const fb_history *history,
                           int64_t block) {
    fb_match *match = &search->candidate.match;
    fb_beat beats[FB_TRAIN_BEATS];
    int count = 0, off_centre = 0;
    if (search->passes > 0) {
        count = fb_train_beats(&search->candidate.train, noise,
                               2 * (block * FB_BLOCK + FB_SHAPE_CENTRE), beats);
        if (count < LEAST_BEATS) {
            move_on(search, noise->leads);
        }
    }
    if (search->passes > 1) {
        off_centre = fb_round_shift32(fb_shape_balance_q4(&match->shape, noise->leads), 3);
    }
    memset(&match->shape, 0, sizeof match->shape);
    memset(match->weights_q8, 0, sizeof match->weights_q8);
    if (search->passes == 0) {
        guess_shape(&match->shape, noise, search->guess);
        return;
    }
    for (int i = 0; i < count; i++) {
        if (beats[i].height_q6 > LEARNED_HEIGHT_Q6) {
            fb_match_learn(match, noise, history, beats[i].frame + off_centre);
        }
    }
}

bool fb_search_pass(fb_search *search, const fb_noise *noise, const fb_history *history) {
    fb_candidate *candidate = &search->candidate;
    int64_t held =
        (fb_noise_next(noise) - (history->end - history->length) - FB_FLATTENER_ORDER) / FB_BLOCK;
    int64_t first = noise->blocks - fb_min64(fb_min64(held, noise->blocks), FB_WINDOW_BLOCKS);
    make_shape(search, noise, history, fb_max64(first, noise->blocks + 1 - FB_WINDOW_BLOCKS));
    fb_match_design(&candidate->match, noise);
    fb_match_rewind(&candidate->match);
    for (int64_t block = first; block < noise->blocks; block++) {
        match_block(candidate, noise, history, block);
    }
    fb_train_init(&candidate->train, first * FB_BLOCK_SLOTS);
    if (search->passes == 0) {
        guess_size(candidate, first * FB_BLOCK_SLOTS, end_slot(noise));
    }
    bool learned = search->passes >= BONUS_PASSES;
    int32_t least_q8 = search->passes > BONUS_PASSES ? search->proof_q8 + LEAST_RISE_Q8
                       : learned ? LEAST_RISE_Q8
                                 : PROMISE_Q8 * (int32_t)(noise->blocks - first);
    candidate->train.bonus_q8 = learned ? 0 : BONUS_Q8 >> search->passes;
    search->proof_q8 = string_peaks(candidate, noise);
    if (++search->passes == MOST_PASSES || (search->passes > 1 && search->proof_q8 < least_q8)) {
        move_on(search, noise->leads);
    }
    return learned;
}
