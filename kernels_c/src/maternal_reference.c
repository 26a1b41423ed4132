#include "fetalbeat/internal/maternal_reference.h"

/* Stable for chest leads of up to about 3 mV. */
#define LMS_STEP (FB_ADAPTIVE_STEP_ONE >> 31)
#define NLMS_STEP (FB_ADAPTIVE_STEP_ONE >> 4)
/* The energy of a small QRS, so that little is learned between the mother's beats. */
#define NLMS_EPSILON (UINT32_C(1) << 22)
/* Forgets in about a minute. */
#define LEAKY_DECAY (INT32_C(1) << 17)

static const fb_adaptive_settings RULES[] = {
    {.step_q60 = LMS_STEP},
    {.step_q60 = NLMS_STEP, .epsilon = NLMS_EPSILON, .normalized = true},
    {.step_q60 = LMS_STEP, .decay_q31 = LEAKY_DECAY},
};

bool fb_reference_init(fb_reference *state, const fb_settings *settings) {
    if (settings->rule >= sizeof RULES / sizeof *RULES || settings->abdominal > FB_MAX_ABDOMINAL ||
        settings->chest > FB_MAX_CHEST) {
        return false;
    }
    fb_adaptive_settings rule = RULES[settings->rule];
    rule.taps = FB_REFERENCE_TAPS;
    rule.references = settings->chest;
    state->abdominal = settings->abdominal;
    state->chest = settings->chest;
    bool ready = state->abdominal > 0;
    for (int lead = 0; ready && lead < state->abdominal; lead++) {
        ready = fb_adaptive_init(&state->filters[lead], &rule, state->memory[lead],
                                 sizeof state->memory[lead] / sizeof(int32_t));
    }
    return ready;
}

void fb_reference_tick(fb_reference *state, const int16_t *in, unsigned lead_states,
                       int16_t *residual) {
    bool chest_bad = lead_states >> (2 * state->abdominal) != 0;
    for (int lead = 0; lead < state->abdominal; lead++) {
        bool lead_bad = (lead_states >> (2 * lead) & 3) != FB_LEAD_OK;
        fb_adaptive_hold(&state->filters[lead], chest_bad || lead_bad);
        int16_t left = fb_adaptive_push(&state->filters[lead], in[lead], in + state->abdominal);
        residual[lead] = lead_bad ? 0 : left;
    }
}
