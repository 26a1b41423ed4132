#include "fetalbeat/internal/mother_canceller.h"

#include <string.h>

#include "numeric.h"

#define LONGEST_TICKS 400 /* between beats, a pause after an ectopic one included */
#define RETRY_TICKS 256
/* Without a fetus, what was learned as the mother may be noise, or the fetus itself. */
#define PATIENCE_TICKS (30 * FB_TICK_RATE_HZ)
#define SHORT_PATIENCE_TICKS (5 * FB_TICK_RATE_HZ)
#define ROUGH_Q10 200
#define MISFITS_Q8 128
#define HARM_Q8 64
/* So that catching up after learning is spread over some blocks. */
#define SCANS_PER_STEP 6

void fb_canceller_init(fb_canceller_state *state, int leads) {
    memset(state, 0, sizeof *state);
    fb_template_init(&state->cycle, leads);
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
                state->cycle.harm_q8 > HARM_Q8;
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
