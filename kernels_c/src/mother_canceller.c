#include "fetalbeat/internal/mother_canceller.h"

#include <string.h>

#include "numeric.h"

#define LONGEST_TICKS 400 /* between beats, a pause after an ectopic one included */
#define RETRY_TICKS 256   /* after finding no heart */
/* Without a fetus, what was learned as the mother may be noise, or the fetus itself. */
#define PATIENCE_TICKS (30 * FB_TICK_RATE_HZ)
/* Patience is short if her intervals change by a fifth, half her beats misfit, or cancelling makes
 * a quarter of the signal larger. */
#define SHORT_PATIENCE_TICKS (5 * FB_TICK_RATE_HZ)
#define ROUGH_Q10 200
#define MISFITS_Q8 128
#define HARM_Q8 64
/* No heart is sharper, slower (40 bpm), lower over the noise, or more uneven than these. */
#define SHARPEST_Q8 256
#define SLOWEST_FRAMES 750
#define LOWEST_Q8 (6 * 256)
#define ROUGHEST_Q10 300
/* A lower heart must keep that time in three changes of four, and not only in half. */
#define LOW_Q8 (10 * 256)
/* A heart over 110 bpm may be a fetus's, unless its complex is plain and larger than a fetus's:
 * 30 uV, or 200 uV if it is narrow as well. Over 165 bpm it may be one in any case. */
#define FETAL_FRAMES 273
#define PLAIN_Q8 (12 * 256)
#define FETAL_SIZE_Q4 (30 * 80)
#define LARGEST_FETUS_Q4 (200 * 80)
#define NARROW_Q8 140
#define FASTEST_FRAMES 182
/* Noise passes for a low heart whose beats vary in size and time. So her rate is shown only if her
 * height is over LOWEST_Q8 by so many times the share of misfits, and times her roughness, up to a
 * limit. */
#define MISFIT_HEIGHT 12
#define ROUGH_HEIGHT 8
#define MOST_ROUGH_Q10 224
/* So that catching up after learning is spread over some blocks. */
#define SCANS_PER_STEP 6

void fb_canceller_init(fb_canceller_state *state, int abdominal, int leads) {
    memset(state, 0, sizeof *state);
    state->abdominal = (uint8_t)abdominal;
    fb_template_init(&state->cycle, leads);
}

static int32_t size_q4(const fb_shape *shape, int first, int stop) {
    int32_t most = 0;
    for (int row = first; row < stop; row++) {
        for (int at = 0; at < FB_SHAPE_TICKS; at++) {
            most = fb_max(most, fb_abs(shape->q4[row][at]));
        }
    }
    return most;
}

fb_owner fb_canceller_owner(const fb_canceller_state *state) {
    const fb_shape *shape = &state->mother.shape;
    int32_t sharpness_q8 = fb_shape_sharpness_q8(shape, FB_ROWS);
    int32_t interval = fb_rate_usual_interval(&state->rate, 2);
    if (sharpness_q8 > SHARPEST_Q8 || interval > SLOWEST_FRAMES ||
        state->mother.height_q8 < LOWEST_Q8 ||
        fb_rate_roughness_q10(&state->rate, state->mother.height_q8 < LOW_Q8 ? 3 : 2) >
            ROUGHEST_Q10) {
        return FB_OWNER_NONE;
    }
    int32_t size = size_q4(shape, 0, state->abdominal);
    bool on_chest = size_q4(shape, state->abdominal, FB_ROWS) > size;
    bool small = size < (sharpness_q8 > NARROW_Q8 ? LARGEST_FETUS_Q4 : FETAL_SIZE_Q4) ||
                 state->mother.height_q8 < PLAIN_Q8;
    bool either = interval < FASTEST_FRAMES || (interval < FETAL_FRAMES && small && !on_chest);
    return either ? FB_OWNER_EITHER : FB_OWNER_HERS;
}

bool fb_canceller_is_hers(const fb_canceller_state *state, bool beside_fetus) {
    fb_owner owner = fb_canceller_owner(state);
    int32_t least_q8 =
        LOWEST_Q8 + MISFIT_HEIGHT * state->mother.misfits_q8 +
        ROUGH_HEIGHT * fb_min(fb_rate_roughness_q10(&state->rate, 3), MOST_ROUGH_Q10);
    return state->mother.height_q8 >= least_q8 &&
           (owner == FB_OWNER_HERS || (owner == FB_OWNER_EITHER && beside_fetus));
}

static void learn(fb_canceller_state *state, fb_history *history) {
    int32_t beats_q8[FB_LEARN_BEATS];
    state->heard = state->cycle.done;
    state->learned = history->end;
    int count = fb_mother_learn(&state->mother, history, state->cycle.done, beats_q8);
    fb_template_learn(&state->cycle, history, beats_q8, count);
    state->state = count > 0 ? FB_MOTHER_KNOWN : FB_MOTHER_ABSENT;
    if (count == 0) {
        fb_template_advance(&state->cycle, history, state->cycle.done + RETRY_TICKS);
    }
}

static bool is_doubtful(const fb_canceller_state *state, fb_tick now) {
    bool poor = state->mother.misfits_q8 > MISFITS_Q8 ||
                fb_rate_roughness_q10(&state->rate, 2) > ROUGH_Q10 ||
                state->cycle.harm_q8 > HARM_Q8 || fb_canceller_owner(state) != FB_OWNER_HERS;
    return now - state->learned > (poor ? SHORT_PATIENCE_TICKS : PATIENCE_TICKS);
}

/* After learning, the scan passes again over beats that it has given. */
static bool note(fb_rate *rate, const fb_maternal_beat *beat) {
    int64_t frame = 2 * beat->tick + fb_round_shift32(beat->offset_q8, 7);
    bool is_new = rate->count == 0 || frame - rate->beats[0] >= FB_MATERNAL_REFRACTORY * 3 / 2;
    if (is_new) {
        fb_rate_beat(rate, frame);
    }
    return is_new;
}

int fb_canceller_step(fb_canceller_state *state, fb_history *history, bool proven, bool ended) {
    fb_tick waiting = history->end - state->cycle.done;
    bool scanned =
        state->state < FB_MOTHER_KNOWN || history->end - state->mother.next < 4 * FB_BLOCK;
    if (!ended && scanned && waiting >= FB_LEARN_TICKS + FB_SHAPE_TICKS / 2) {
        learn(state, history);
    } else if (proven) {
        state->learned = history->end;
    } else if (state->state == FB_MOTHER_KNOWN && is_doubtful(state, history->end)) {
        state->state = FB_MOTHER_DOUBTED;
    }
    int added = 0;
    fb_tick stop = ended ? history->end + FB_MATERNAL_REFRACTORY
                         : fb_min64(history->end - FB_BLOCK - FB_SHAPE_TICKS / 2,
                                    state->mother.next + SCANS_PER_STEP * FB_BLOCK);
    while (state->state >= FB_MOTHER_KNOWN && state->mother.next < stop) {
        fb_maternal_beat beat;
        if (fb_mother_scan(&state->mother, history, &beat)) {
            added += note(&state->rate, &beat);
            if (state->state == FB_MOTHER_KNOWN) {
                fb_template_beat(&state->cycle, history, &beat);
                state->heard = beat.tick;
            }
        }
    }
    if (ended || state->state == FB_MOTHER_KNOWN) {
        fb_tick until = fb_min64(fb_mother_known(&state->mother) - FB_CYCLE_BEFORE,
                                 state->heard + LONGEST_TICKS);
        fb_template_advance(&state->cycle, history, ended ? history->end : until);
    }
    return added;
}
