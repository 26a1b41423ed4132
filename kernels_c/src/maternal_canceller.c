#include "fetalbeat/internal/maternal_canceller.h"

#include <string.h>

#include "numeric.h"
#include "parameters.h"
#include "step_costs.h"

enum { SCAN, LEARN_QRS, LEARN_CYCLE };

typedef enum { NO_HEART, EITHER_HEART, MATERNAL_HEART } identity;

void fb_canceller_init(fb_canceller_state *state, int abdominal, int leads) {
    memset(state, 0, sizeof *state);
    state->abdominal = (uint8_t)abdominal;
    /* Rows that something else cancels lose the maternal QRS as it converges. */
    state->maternal.ignored = leads == 0 ? (uint8_t)((1 << abdominal) - 1) : 0;
    fb_template_init(&state->cycle, leads);
}

static identity identify(const fb_canceller_state *state) {
    const int32_t *shape = state->maternal.shape.q4[0];
    int32_t snr_q8 = state->maternal.snr_q8, bandwidth_q8 = fb_shape_bandwidth_q8(shape, FB_ROWS);
    int32_t interval = fb_rate_usual_interval(&state->rate, 2);
    if (bandwidth_q8 > CANCELLER_NARROWEST_Q8 || interval > CANCELLER_SLOWEST_FRAMES ||
        snr_q8 < CANCELLER_LEAST_SNR_Q8 ||
        fb_rate_roughness_q10(&state->rate, snr_q8 < CANCELLER_LOW_SNR_Q8 ? 3 : 2) >
            FB_RATE_ROUGHEST_Q10) {
        return NO_HEART;
    }
    if (interval >= CANCELLER_FETAL_FRAMES) {
        return MATERNAL_HEART;
    }
    int32_t size_q4 = fb_shape_peak(shape, state->abdominal);
    bool on_chest = fb_shape_peak(shape, FB_ROWS) > size_q4;
    bool small = size_q4 < (bandwidth_q8 > CANCELLER_NARROW_Q8 ? CANCELLER_LARGEST_FETUS_Q4
                                                               : CANCELLER_FETAL_SIZE_Q4) ||
                 snr_q8 < CANCELLER_HIGH_SNR_Q8;
    return interval < CANCELLER_FASTEST_FRAMES || (small && !on_chest) ? EITHER_HEART
                                                                       : MATERNAL_HEART;
}

bool fb_canceller_is_maternal(const fb_canceller_state *state, bool beside_fetus) {
    int32_t least_q8 = CANCELLER_LEAST_SNR_Q8 + CANCELLER_MISFIT_SNR * state->maternal.misfits_q8 +
                       (CANCELLER_ROUGH_SNR / 4) *
                           fb_min(fb_rate_roughness_q10(&state->rate, 3), CANCELLER_MOST_ROUGH_Q10);
    return state->maternal.snr_q8 >= least_q8 &&
           identify(state) >= (beside_fetus ? EITHER_HEART : MATERNAL_HEART);
}

static int learn(fb_canceller_state *state, fb_history *history) {
    const fb_learned_beats *beats = &state->learning.beats[0];
    if (state->task == LEARN_QRS) {
        int cost = fb_learning_step(&state->learning, &state->maternal, history);
        if (cost > 0) {
            return cost;
        }
        state->task = LEARN_CYCLE;
        state->part = 0;
    }
    if (beats->count == 0) {
        state->cycle.beat.tick = state->cycle.done - FB_CYCLE_TICKS;
        state->cycle.done += CANCELLER_RETRY_TICKS;
        fb_rate_break(&state->rate);
    } else if (fb_template_learn(&state->cycle, history, beats->ticks_q8, beats->count,
                                 state->part++)) {
        return COST_CYCLE_PIECE;
    }
    state->state = beats->count > 0 ? FB_MATERNAL_KNOWN : FB_MATERNAL_ABSENT;
    state->last_beat = state->cycle.done;
    state->confirmed = history->end;
    state->task = SCAN;
    return COST_SMALL;
}

static bool is_doubtful(const fb_canceller_state *state, fb_tick now) {
    return now - state->confirmed > CANCELLER_PATIENCE_TICKS ||
           (now - state->confirmed > CANCELLER_SHORT_PATIENCE_TICKS &&
            (state->maternal.misfits_q8 > CANCELLER_MISFITS_Q8 ||
             state->cycle.harm_q8 > CANCELLER_HARM_Q8 ||
             fb_rate_roughness_q10(&state->rate, 2) > CANCELLER_ROUGH_Q10 ||
             identify(state) != MATERNAL_HEART));
}

static bool is_gap(const fb_history *history, fb_tick block) {
    return fb_history_bad(history, block, FB_BLOCK) == (1u << history->rows) - 1;
}

/* Returns whether a beat is new: after learning, the scan passes again over some that it gave. */
static bool scan(fb_canceller_state *state, const fb_history *history) {
    fb_rate *rate = &state->rate;
    fb_maternal_beat beat;
    fb_tick block = state->maternal.next;
    bool is_new = false;
    if (fb_maternal_scan(&state->maternal, history, &beat)) {
        int64_t frame = 2 * beat.tick + fb_round_shift32(beat.offset_q8, 7);
        is_new = rate->count == 0 || frame - rate->beats[0] >= FB_MATERNAL_REFRACTORY * 3 / 2;
        if (is_new) {
            fb_rate_beat(rate, frame);
        }
        if (state->state == FB_MATERNAL_KNOWN) {
            state->beat = beat;
            state->last_beat = beat.tick;
        }
    }
    if (is_gap(history, block) && rate->count > 0 && 2 * block > rate->beats[0]) {
        fb_rate_break(rate);
    }
    return is_new;
}

int fb_canceller_step(fb_canceller_state *state, fb_history *history, bool beside_fetus, bool ended,
                      bool *added) {
    *added = false;
    if (state->task != SCAN) {
        return learn(state, history);
    }
    if (state->beat.match_q8 > 0) {
        fb_template_beat(&state->cycle, history, &state->beat);
        state->beat.match_q8 = 0;
        return COST_MATERNAL_BEAT;
    }
    fb_tick until = fb_min64(fb_maternal_known(&state->maternal) - FB_CYCLE_BEFORE,
                             state->last_beat + CANCELLER_LONGEST_TICKS);
    if (state->state == FB_MATERNAL_KNOWN && state->cycle.done < fb_min64(until, history->end)) {
        fb_template_advance(&state->cycle, history, fb_min64(until, history->end));
        return COST_SUBTRACT;
    }
    fb_tick stop = history->end + (ended ? FB_MATERNAL_REFRACTORY : -FB_BLOCK - FB_SHAPE_TICKS / 2);
    if (state->state >= FB_MATERNAL_KNOWN && state->maternal.next < stop) {
        if (beside_fetus) {
            state->confirmed = history->end;
        } else if (!ended && state->state == FB_MATERNAL_KNOWN &&
                   is_doubtful(state, history->end)) {
            state->state = FB_MATERNAL_DOUBTED;
        }
        *added = scan(state, history);
        return COST_MATERNAL_SCAN;
    }
    if (ended && state->cycle.done < history->end) {
        fb_template_advance(&state->cycle, history, history->end);
        return COST_SUBTRACT;
    }
    if (history->end - state->cycle.done >= FB_LEARN_TICKS + FB_SHAPE_TICKS / 2) {
        if (is_gap(history, state->cycle.done)) { /* it waits for signal to learn from */
            fb_template_advance(&state->cycle, history, state->cycle.done + FB_BLOCK);
            return COST_SMALL;
        }
        fb_learning_begin(&state->learning, state->cycle.done);
        state->task = LEARN_QRS;
        return COST_SMALL;
    }
    return 0;
}
