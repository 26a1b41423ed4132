/* A Viterbi search in which each surviving path carries its own model of the rhythm (per-survivor
 * processing). So steady, lively and patterned rhythms need no separate runs. */

#include "viterbi.h"

#include <math.h>
#include <stdlib.h>

#define PI 3.14159265f
#define LAGS 4
#define LONGEST_GAP 1.6f   /* with missed beats in it, over the longest interval */
#define FIRST_SPREAD 0.02f /* these three are shares of the interval */
#define MAX_SPREAD 0.1f
#define OTHER_WIDTH 0.25f
#define MIN_COST 0.5f /* of any interval */
#define BEAM 1.25f    /* times the cost of a start */
#define MIN_GAIN (-4) /* below this, a peak is no better than a missed beat */
#define SPREAD_OVER_MISS 1.4f

typedef struct {
    float intervals[LAGS];  /* the latest first */
    float shares[LAGS + 1]; /* how often each explained the next interval, and how often none did */
    float spread;           /* 0 before the first interval */
} rhythm;

typedef struct {
    float score;
    int from; /* a path; for a start, the end of the sequence before, or -1 */
    int missed;
} step;

typedef struct {
    step step;
    float tick, snr, peak_llr;
    float due; /* the likeliest next interval */
    rhythm rhythm;
} path;

typedef struct {
    const float *snrs, *expected;
    const hs_model *model;
    path *paths;
    int count;
    int oldest; /* the first path that a new peak can continue */
    int clear;  /* the first that is too recent for that */
    int best;   /* of those before `clear`, or -1 */
} search;

static float smaller(float a, float b) {
    return a < b ? a : b;
}

static float larger(float a, float b) {
    return a > b ? a : b;
}

static float peak_llr(const hs_model *model, float snr, float expected) {
    float miss = snr - expected, freedom = model->freedom;
    float variance = 1 + model->size_spread * model->size_spread * expected * expected;
    float ratio = (freedom + snr * snr) / (freedom + miss * miss / variance);
    return ((freedom + 1) * logf(ratio) - logf(variance)) / 2;
}

/* Student's t with three degrees of freedom. */
static float student_t(float miss, float spread) {
    float share = spread / (spread * spread + miss * miss);
    return 2 / PI * share * share * spread;
}

/* The density of an interval, and each explanation's part in it. */
static float interval_density(const rhythm *known, float interval, float *parts) {
    float mean = (known->intervals[0] + known->intervals[1]) / 2;
    float width = OTHER_WIDTH * mean, miss = interval - mean;
    float total = parts[LAGS] = known->shares[LAGS] / PI * width / (width * width + miss * miss);
    for (int lag = 0; lag < LAGS; lag++) {
        parts[lag] =
            known->shares[lag] * student_t(interval - known->intervals[lag], known->spread);
    }
    for (int lag = 0; lag < LAGS; lag++) {
        total += parts[lag];
    }
    return total;
}

static int likeliest_lag(const rhythm *known) {
    int best = 0;
    for (int lag = 1; lag < LAGS; lag++) {
        best = known->shares[lag] > known->shares[best] ? lag : best;
    }
    return best;
}

static void remember(rhythm *known, float interval) {
    for (int lag = LAGS - 1; lag > 0; lag--) {
        known->intervals[lag] = known->intervals[lag - 1];
    }
    known->intervals[0] = interval;
}

static void learn(rhythm *known, float interval, const hs_model *model) {
    if (known->spread == 0) {
        *known = (rhythm){{interval, interval, interval, interval},
                          {0.5f, 0.17f, 0.12f, 0.08f, 0.13f},
                          larger(FIRST_SPREAD * interval, model->min_spread)};
        return;
    }
    float parts[LAGS + 1], total = interval_density(known, interval, parts), change = 0;
    float unfixed = 1 - LAGS * model->min_repeat - model->min_other;
    for (int way = 0; way <= LAGS; way++) {
        float responsibility = parts[way] / total;
        float share =
            (way < LAGS ? model->min_repeat : model->min_other) + responsibility * unfixed;
        known->shares[way] += (share - known->shares[way]) / model->memory;
        if (way < LAGS) {
            float miss = SPREAD_OVER_MISS * fabsf(interval - known->intervals[way]);
            change += responsibility * (smaller(miss, 4 * known->spread) - known->spread);
        }
    }
    float spread = smaller(known->spread + change / model->memory, MAX_SPREAD * interval);
    known->spread = larger(spread, model->min_spread);
    remember(known, interval);
}

/* Continues the rhythm's pattern across a gap. Returns how many intervals fit it best, and where
 * each of them ends. */
static int continue_rhythm(const rhythm *known, float gap, float *ends) {
    int period = likeliest_lag(known) + 1, count = 0;
    for (float end = 0; count <= HS_MAX_MISSED; count++) {
        float next = known->intervals[period - 1 - count % period];
        if (end + next / 2 > gap) {
            break;
        }
        ends[count] = end += next;
    }
    return count;
}

/* `best` is in order of score, and `worst` is its last place. */
static void offer(step *best, int worst, step option) {
    if (option.score > best[worst].score) {
        for (; worst > 0 && best[worst - 1].score < option.score; worst--) {
            best[worst] = best[worst - 1];
        }
        best[worst] = option;
    }
}

static float log_probability(const hs_model *model, float density) {
    return smaller(logf(density * model->place), -MIN_COST);
}

static void offer_with_missed(const search *state, int from, float gap, float score, step *best) {
    const path *last = &state->paths[from];
    float ends[HS_MAX_MISSED + 1];
    int count = continue_rhythm(&last->rhythm, gap, ends);
    if (count < 2 || count > state->model->max_missed + 1) {
        return;
    }
    float stretch = gap / ends[count - 1];
    score += log_probability(state->model,
                             student_t(gap - ends[count - 1], last->rhythm.spread * (float)count));
    for (int n = 0; n < count - 1 && score > best[state->model->paths - 1].score; n++) {
        int at = (int)(last->tick + ends[n] * stretch + 0.5f);
        float snr = larger(state->snrs[at], 0);
        score += smaller(peak_llr(state->model, snr, state->expected[at]), 0);
        score -= state->model->missed_cost;
    }
    offer(best, state->model->paths - 1, (step){score, from, count - 1});
}

static void offer_steps(const search *state, float tick, float gain, step *best) {
    const hs_model *model = state->model;
    for (int from = state->clear - 1; from >= state->oldest; from--) {
        const path *last = &state->paths[from];
        float score = last->step.score + gain, gap = tick - last->tick, parts[LAGS + 1];
        if (score - MIN_COST <= best[state->model->paths - 1].score) {
            continue;
        }
        if (gap <= model->longest) {
            float density = last->rhythm.spread > 0
                                ? interval_density(&last->rhythm, gap, parts)
                                : 1 / (gap * logf(model->longest / model->shortest));
            offer(best, state->model->paths - 1,
                  (step){score + log_probability(model, density), from, 0});
        }
        if (model->max_missed > 0 && last->rhythm.spread > 0 && gap > last->due + model->shortest) {
            offer_with_missed(state, from, gap, score, best);
        }
    }
}

static void take(search *state, step chosen, path next) {
    next.step = chosen;
    if (chosen.missed >= 0) {
        const path *last = &state->paths[chosen.from];
        float gap = next.tick - last->tick, ends[HS_MAX_MISSED + 1];
        next.rhythm = last->rhythm;
        if (chosen.missed == 0) {
            learn(&next.rhythm, gap, state->model);
        } else {
            int count = continue_rhythm(&last->rhythm, gap, ends);
            for (int n = 0; n < count; n++) {
                remember(&next.rhythm, (ends[n] - (n ? ends[n - 1] : 0)) * gap / ends[count - 1]);
            }
        }
        next.due = next.rhythm.intervals[likeliest_lag(&next.rhythm)];
    }
    state->paths[state->count++] = next;
}

static float score_of(const search *state, int index) {
    return index < 0 ? 0 : state->paths[index].step.score;
}

static void move_to(search *state, float tick) {
    const path *paths = state->paths;
    for (; state->clear < state->count && tick - paths[state->clear].tick >= state->model->shortest;
         state->clear++) {
        if (score_of(state, state->clear) > score_of(state, state->best)) {
            state->best = state->clear;
        }
    }
    const hs_model *model = state->model;
    float reach = model->longest * (model->max_missed > 0 ? LONGEST_GAP : 1);
    while (state->oldest < state->clear && tick - paths[state->oldest].tick > reach) {
        state->oldest++;
    }
}

static void add_peak(search *state, float tick, float snr, float expected) {
    const hs_model *model = state->model;
    float gain = peak_llr(model, snr, expected) + model->bonus;
    if (gain < MIN_GAIN) {
        return;
    }
    move_to(state, tick);
    float ended = score_of(state, state->best);
    /* A path that is further behind would do better to start again. */
    float pruned = ended - BEAM * model->start_cost + larger(gain, 0);
    step best[HS_MAX_PATHS];
    for (int n = 0; n < model->paths; n++) {
        best[n] = (step){pruned, -1, -1};
    }
    if (gain > 0) {
        offer(best, state->model->paths - 1,
              (step){ended + gain - model->start_cost, state->best, -1});
    }
    offer_steps(state, tick, gain, best);
    for (int n = 0; n < model->paths && best[n].score > pruned; n++) {
        take(state, best[n], (path){.tick = tick, .snr = snr, .peak_llr = gain - model->bonus});
    }
}

static int trace_back(const search *state, hs_beat *beats) {
    int count = 0;
    for (int at = state->best; at >= 0; at = state->paths[at].step.from) {
        count++;
    }
    for (int at = state->best, n = count; at >= 0; at = state->paths[at].step.from) {
        const path *own = &state->paths[at];
        float gain = own->step.score - score_of(state, own->step.from);
        beats[--n] = (hs_beat){own->tick, own->snr, own->peak_llr, gain, own->step.missed};
    }
    return count;
}

int hs_best_sequences(const float *snrs, const float *expected, int ticks, const hs_model *model,
                      hs_beat *beats) {
    path *paths = malloc(((size_t)ticks / 2 + 1) * (size_t)model->paths * sizeof *paths);
    if (!paths) {
        return -1;
    }
    search state = {snrs, expected, model, paths, .best = -1};
    for (int at = 1; at < ticks - 1; at++) {
        float left = snrs[at - 1], top = snrs[at], right = snrs[at + 1];
        if (top >= model->min_snr && top > left && top >= right) {
            float offset = (left - right) / (2 * ((left - top) + (right - top)));
            add_peak(&state, (float)at + offset, top + (right - left) * offset / 4, expected[at]);
        }
    }
    move_to(&state, INFINITY);
    int count = trace_back(&state, beats);
    free(paths);
    return count;
}
