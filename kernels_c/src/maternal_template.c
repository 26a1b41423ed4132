#include "fetalbeat/internal/maternal_template.h"

#include <string.h>

#include "numeric.h"
#include "parameters.h"

#define CENTRE (4 + FB_CYCLE_BEFORE)
#define LIMIT_Q4 (1 << 19)
#define PIECE FB_CYCLE_PIECE
#define PIECES (FB_CYCLE_TICKS / PIECE)
#define OVERLAP 8 /* ticks that are learned beyond a cycle, for when the next is longer */
/* The fit takes a chunk of ticks around the QRS. */
#define CHUNK 32
#define FIT_BEFORE 15
#define TERMS 3
#define FIT_ROUNDS 4

void fb_template_init(fb_template *state, int leads) {
    memset(state, 0, sizeof *state);
    state->count = (uint8_t)leads;
    state->beat.tick = -FB_CYCLE_TICKS;
}

/* How much of an interval belongs to the beat that ends it. */
static int32_t lead_in(fb_tick interval) {
    return (int32_t)fb_min64(interval * 3 / 8, FB_CYCLE_BEFORE);
}

/* Cubic weights, Q10, of four ticks for a point `fraction_q8` (0..255) after the second. */
static void cubic(int32_t fraction_q8, int32_t *weights) {
    int32_t u = fraction_q8, before = u + 256, after = u - 256, last = u - 512;
    weights[0] = -u * after * last / (6 << 14);
    weights[2] = -before * u * last / (2 << 14);
    weights[3] = before * u * after / (6 << 14);
    weights[1] = 1024 - weights[0] - weights[2] - weights[3];
}

/* The cycle as it lies under this beat, for n ticks from `from` ticks after its centre, and for
 * one more at either side. */
static void expect(const fb_template *state, const fb_template_lead *lead, int from, int n,
                   int32_t *out_q4) {
    int32_t weights[4];
    cubic(-state->beat.offset_q8 & 255, weights);
    const int32_t *cycle = lead->cycle_q4 + CENTRE + from - 2 + (-state->beat.offset_q8 >> 8);
    for (int at = 0; at < n + 2; at++) {
        out_q4[at] = (weights[0] * cycle[at] + weights[1] * cycle[at + 1] +
                      weights[2] * cycle[at + 2] + weights[3] * cycle[at + 3] + 512) >>
                     10;
    }
}

/* Learns PIECE ticks of one lead's cycle, and returns how far the beats spread at its start. */
static int32_t learn_piece(fb_template *state, const fb_history *history, int row, int from,
                           const int32_t *beats_q8, int count) {
    int32_t values[PIECE][TEMPLATE_MEMORY_BEATS];
    int counts[PIECE] = {0};
    for (int beat = 0; beat < count; beat++) {
        const int32_t *ending = beats_q8 + fb_max(beat, 1),
                      *next = beats_q8 + fb_min(beat + 1, count - 1);
        int32_t before = (ending[0] - ending[-1]) >> 8, after = (next[0] - next[-1]) >> 8;
        int32_t centre = beats_q8[beat] >> 8, weights[4];
        int first = fb_max(-lead_in(before) - OVERLAP, -centre);
        int stop = after - lead_in(after) + OVERLAP;
        int16_t cut[PIECE + 3];
        fb_history_read(history, row, state->done + centre + from - 1, PIECE + 3, cut);
        cubic(beats_q8[beat] & 255, weights);
        for (int at = fb_max(first - from, 0); at < fb_min(stop - from, PIECE); at++) {
            values[at][counts[at]++] = (weights[0] * cut[at] + weights[1] * cut[at + 1] +
                                        weights[2] * cut[at + 2] + weights[3] * cut[at + 3]) >>
                                       6;
        }
    }
    int32_t *cycle = state->leads[row].cycle_q4 + CENTRE + from;
    for (int at = 0; at < PIECE; at++) {
        cycle[at] =
            counts[at] < 3 ? 0 : fb_limit(fb_trimmed_mean(values[at], counts[at]), LIMIT_Q4);
    }
    return counts[0] < 3 ? 0 : values[0][counts[0] - 2] - values[0][1];
}

bool fb_template_learn(fb_template *state, const fb_history *history, const int32_t *beats_q8,
                       int count, int part) {
    int row = part / PIECES, piece = part % PIECES;
    state->weight = fb_min(count, TEMPLATE_MEMORY_BEATS);
    if (row == state->count) {
        state->beat.tick = state->done - FB_CYCLE_TICKS;
        state->harm_q8 = 0;
        return false;
    }
    state->spreads[piece] =
        learn_piece(state, history, row, piece * PIECE - FB_CYCLE_BEFORE, beats_q8, state->weight);
    if (piece == PIECES - 1) {
        state->leads[row].error_q4 = fb_quartile(state->spreads, PIECES, 3) / 2;
    }
    return true;
}

/* Finds the extra size, shift and width that suit this beat's QRS. Each is held back by as much
 * as the lead is noisy, so that the fit does not take a fetal beat with it. */
static void fit(const fb_template *state, fb_template_lead *lead, const int16_t *signal) {
    static const int32_t STIFFNESS[TERMS] = {120, 30, 30};
    int32_t expected[CHUNK + 2], terms[TERMS + 1][CHUNK];
    expect(state, lead, -FIT_BEFORE, CHUNK, expected);
    for (int at = 0; at < CHUNK; at++) {
        const int32_t *here = expected + at + 1;
        terms[0][at] = here[0];
        terms[1][at] = (here[1] - here[-1]) >> 1;
        terms[2][at] = here[1] - 2 * here[0] + here[-1];
        terms[TERMS][at] = signal[at] * 16 - here[0];
    }
    int64_t gram[TERMS + 1][TERMS + 1]; /* 32 products of at most 2^44 */
    for (int i = 0; i <= TERMS; i++) {
        for (int j = 0; j <= i; j++) {
            gram[i][j] = gram[j][i] = fb_dot32(terms[i], terms[j], CHUNK);
        }
    }
    /* Gauss-Seidel steps; what each round leaves unexplained is the noise of the next. */
    int32_t *fit_q12 = lead->fit_q12;
    int64_t noise = 0;
    memset(lead->fit_q12, 0, sizeof lead->fit_q12);
    for (int round = 0; round < FIT_ROUNDS; round++) {
        for (int i = 0; i < TERMS; i++) {
            int64_t left = gram[i][TERMS] * 4096;
            for (int j = 0; j < TERMS; j++) {
                left -= j == i ? 0 : gram[i][j] * fit_q12[j];
            }
            fit_q12[i] = fb_limit(left / (gram[i][i] + STIFFNESS[i] * noise + 256), 4096);
        }
        noise = gram[TERMS][TERMS];
        for (int i = 0; i < TERMS; i++) {
            int64_t left = 2 * gram[i][TERMS];
            for (int j = 0; j < TERMS; j++) {
                left -= gram[i][j] * fit_q12[j] >> 12;
            }
            noise -= left * fit_q12[i] >> 12;
        }
        noise = fb_max64(noise, 0);
    }
}

static void subtract(fb_template *state, fb_template_lead *lead, int from, int n, int16_t *signal) {
    int32_t expected[CHUNK + 2];
    expect(state, lead, from, n, expected);
    int32_t *cycle = lead->cycle_q4 + CENTRE + from;
    const int32_t *fit_q12 = lead->fit_q12;
    int32_t total = 0, clipped = 0, growth = 0;
    for (int at = 0; at < n; at++) {
        const int32_t *here = expected + at + 1;
        int32_t error = signal[at] * 16 - here[0];
        int64_t extra = (int64_t)fit_q12[0] * here[0] +
                        (int64_t)fit_q12[1] * ((here[1] - here[-1]) >> 1) +
                        (int64_t)fit_q12[2] * (here[1] - 2 * here[0] + here[-1]);
        int16_t residual = fb_saturate16(fb_round_shift32(error - (int32_t)(extra >> 12), 4));
        growth += fb_abs(residual) - 2 * fb_abs(signal[at]) - 1;
        signal[at] = residual;
        /* A fetal beat or a burst must not enter the cycle whole. */
        int32_t most = lead->error_q4 * 3 + (fb_abs(here[0]) >> 3) + 16;
        clipped += fb_abs(error) > most;
        error = fb_clamp(error, -most, most);
        cycle[at] =
            fb_clamp(cycle[at] + (lead->in_burst ? 0 : error / state->weight), -LIMIT_Q4, LIMIT_Q4);
        total += fb_min(fb_abs(error), LIMIT_Q4);
    }
    state->harm_q8 += ((growth > 0) * 256 - state->harm_q8) >> 4;
    lead->in_burst = 4 * clipped > 3 * n;
    lead->error_q4 += (total - n * lead->error_q4) /
                      (lead->in_burst ? TEMPLATE_BURST_TICKS : TEMPLATE_ERROR_TICKS);
}

void fb_template_advance(fb_template *state, fb_history *history, fb_tick until) {
    fb_tick stop = fb_min64(until, state->beat.tick + FB_CYCLE_AFTER);
    for (fb_tick start = state->done; start < stop; start += CHUNK) {
        int n = (int)fb_min64(stop - start, CHUNK);
        unsigned bad = fb_history_bad(history, start, n);
        for (int row = 0; row < state->count; row++) {
            int16_t signal[CHUNK] = {0};
            if (!(bad >> row & 1)) {
                fb_history_read(history, row, start, n, signal);
                subtract(state, &state->leads[row], (int)(start - state->beat.tick), n, signal);
            }
            fb_history_write(history, row, start, n, signal);
        }
    }
    state->done = fb_max64(state->done, until);
}

void fb_template_beat(fb_template *state, fb_history *history, const fb_maternal_beat *beat) {
    fb_template_advance(state, history, beat->tick - lead_in(beat->tick - state->beat.tick));
    state->beat = *beat;
    state->weight = fb_min(state->weight + 1, TEMPLATE_MEMORY_BEATS);
    for (int row = 0; row < state->count; row++) {
        int16_t signal[CHUNK];
        fb_history_read(history, row, beat->tick - FIT_BEFORE, CHUNK, signal);
        fit(state, &state->leads[row], signal);
    }
}
