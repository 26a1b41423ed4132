/* Pan and Tompkins, IEEE TBME 1985;32:230, describe one lead. Here each lead has a detector, and
 * the one whose RR intervals change least is reported. */
#include "fetalbeat/internal/classic_best_lead.h"

#include "fixed.h"

#define FLOOR_COUNTS 5
#define SHORTEST_TICKS 50
#define LONGEST_TICKS (2 * FB_TICK_RATE_HZ)
#define MAX_IRREGULARITY 256
#define TRUSTED_IRREGULARITY 50
#define SWITCH_MARGIN 4

bool fb_best_lead_init(fb_best_lead *state, unsigned leads) {
    static const fb_pan_tompkins_settings SETTINGS = {
        .rate_hz = FB_TICK_RATE_HZ, .floor = FLOOR_COUNTS, .heart = FB_HEART_FETAL};
    bool ready = leads >= 1 && leads <= FB_MAX_ABDOMINAL;
    state->count = (uint8_t)leads;
    state->best = 0;
    state->reported = 0u - SHORTEST_TICKS;
    for (unsigned i = 0; ready && i < leads; i++) {
        fb_lead_beats *lead = &state->leads[i];
        lead->last = 0;
        lead->interval = 0;
        lead->irregularity = MAX_IRREGULARITY / 2;
        ready = fb_pan_tompkins_init(&lead->detector, &SETTINGS, lead->memory,
                                     sizeof lead->memory / sizeof *lead->memory);
    }
    return ready;
}

static void note_beat(fb_lead_beats *lead, uint32_t beat) {
    uint32_t since = beat - lead->last;
    int32_t interval = since < LONGEST_TICKS ? fb_max((int32_t)since, 1) : LONGEST_TICKS;
    int32_t change =
        fb_min(fb_abs(interval - lead->interval) * MAX_IRREGULARITY / interval, MAX_IRREGULARITY);
    lead->irregularity += fb_round_shift32(change - lead->irregularity, 2);
    lead->interval = interval;
    lead->last = beat;
}

/* After a change of lead, the same beat may come twice. */
static bool is_new(fb_best_lead *state, uint32_t beat) {
    if ((int32_t)(beat - state->reported) < SHORTEST_TICKS) {
        return false;
    }
    state->reported = beat;
    return true;
}

bool fb_best_lead_tick(fb_best_lead *state, const int16_t *in, uint32_t *beat) {
    bool found = false;
    for (uint8_t i = 0; i < state->count; i++) {
        fb_lead_beats *lead = &state->leads[i];
        uint32_t at;
        if (fb_pan_tompkins_push(&lead->detector, in[i], &at)) {
            note_beat(lead, at);
            if (lead->irregularity + SWITCH_MARGIN < state->leads[state->best].irregularity) {
                state->best = i;
            }
            if (i == state->best && !found && is_new(state, at)) {
                *beat = at;
                found = true;
            }
        } else if (lead->detector.path.next - lead->last == 2 * LONGEST_TICKS) {
            lead->irregularity = MAX_IRREGULARITY;
        }
    }
    return found;
}

bool fb_best_lead_flush(fb_best_lead *state, uint32_t *beat) {
    while (fb_pan_tompkins_flush(&state->leads[state->best].detector, beat)) {
        if (is_new(state, *beat)) {
            return true;
        }
    }
    return false;
}

uint8_t fb_best_lead_quality(const fb_best_lead *state) {
    return (uint8_t)fb_max(
        100 - 100 * state->leads[state->best].irregularity / TRUSTED_IRREGULARITY, 0);
}
