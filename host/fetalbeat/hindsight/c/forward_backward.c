#include "forward_backward.h"

#include <float.h>
#include <math.h>
#include <stddef.h>
#include <stdlib.h>

#define INTERVALS HS_STEADY_INTERVALS
#define LONGEST (HS_STEADY_SHORTEST + INTERVALS - 1)
#define RING 128 /* steps; a power of two above the longest interval */
/* The probabilities that an interval is a given step from the last, and that it is anything at all.
 */
#define CHANGE 0.25f
#define JUMP 0.03f

/* The masses that are on their way to each coming step, by the interval that brings them. */
typedef struct {
    float coming[RING][INTERVALS];
    double log_scale;
} sweep;

static void begin(sweep *state) {
    state->log_scale = 0;
    for (int step = 0; step < RING; step++) {
        for (int n = 0; n < INTERVALS; n++) {
            state->coming[step][n] = step < HS_STEADY_SHORTEST + n ? 1.0f : 0.0f;
        }
    }
}

static float sum_of(const float *values) {
    float sums[3] = {0};
    _Static_assert(INTERVALS % 3 == 0, "three sums at once");
    for (int n = 0; n < INTERVALS; n += 3) {
        for (int part = 0; part < 3; part++) {
            sums[part] += values[n + part];
        }
    }
    return sums[0] + sums[1] + sums[2];
}

/* Once round the ring is at most four beats, over which a float can hold the growth. */
static void rescale(sweep *state) {
    float mass = 0;
    for (int step = 0; step < RING; step++) {
        mass += sum_of(state->coming[step]);
    }
    for (int step = 0; step < RING; step++) {
        for (int n = 0; n < INTERVALS; n++) {
            state->coming[step][n] *= 1 / mass;
        }
    }
    state->log_scale += log(mass);
}

/* Puts a beat at this step. `leaving` gets the masses by the interval that follows it. */
static void advance(sweep *state, int step, float ratio, float *leaving) {
    if (step % RING == 0) {
        rescale(state);
    }
    const float *own = state->coming[step % RING];
    float mass = sum_of(own);
    float any = ratio * mass * JUMP / INTERVALS, beside = ratio * (1 - JUMP) * CHANGE;
    float same = ratio * (1 - JUMP) * (1 - 2 * CHANGE);
    leaving[0] = any + same * own[0] + beside * own[1];
    for (int n = 1; n < INTERVALS - 1; n++) {
        leaving[n] = any + same * own[n] + beside * (own[n - 1] + own[n + 1]);
    }
    leaving[INTERVALS - 1] = any + same * own[INTERVALS - 1] + beside * own[INTERVALS - 2];
    for (int n = 0; n < INTERVALS; n++) {
        state->coming[(unsigned)(step + HS_STEADY_SHORTEST + n) % RING][n] = leaving[n];
    }
}

typedef struct {
    float leaving[INTERVALS];
    double log_scale;
} record;

double hs_beat_posteriors(const float *ratios, int steps, float *posteriors) {
    record *forward = malloc(((size_t)steps + 1) * sizeof *forward);
    if (!forward) {
        return NAN;
    }
    sweep state;
    begin(&state);
    for (int step = 0; step < steps; step++) {
        advance(&state, step, ratios[step], forward[step].leaving);
        forward[step].log_scale = state.log_scale;
    }
    double beyond = DBL_MIN;
    for (int n = 0; n < INTERVALS; n++) {
        for (int after = 0; after < HS_STEADY_SHORTEST + n; after++) {
            beyond += state.coming[(steps + after) % RING][n];
        }
    }
    double total = state.log_scale + log(beyond), log_scale = NAN, scale = 0;
    begin(&state); /* the model is the same backwards */
    for (int step = steps - 1; step >= 0; step--) {
        const float *after = state.coming[(steps - 1 - step) % RING];
        float products[INTERVALS];
        for (int n = 0; n < INTERVALS; n++) {
            products[n] = forward[step].leaving[n] * after[n];
        }
        if (forward[step].log_scale + state.log_scale != log_scale) {
            log_scale = forward[step].log_scale + state.log_scale;
            scale = exp(log_scale - total);
        }
        posteriors[step] = (float)(sum_of(products) * scale);
        advance(&state, steps - 1 - step, ratios[step], products);
    }
    free(forward);
    return total - log(INTERVALS * (HS_STEADY_SHORTEST + LONGEST) / 2.0); /* the ways to begin */
}
