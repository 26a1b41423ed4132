/* A Viterbi search in which each surviving path carries its own model of the rhythm (per-survivor
 * processing). So steady, lively and patterned rhythms need no separate runs. */

#include "hindsight_train.h"

#include <math.h>
#include <stdlib.h>

#define PI 3.14159265f
#define LAGS 4
#define LONGEST_GAP 1.6f   /* with unseen beats in it, over the longest interval */
#define FIRST_SPREAD 0.02f /* these three are shares of the interval */
#define MOST_SPREAD 0.1f
#define OTHER_WIDTH 0.25f
#define LEAST_COST 0.5f /* of any interval */
#define BEAM 1.25f      /* times the cost of a start */
#define LEAST_GAIN (-4) /* below this, a peak is no better than an unseen beat */
#define SPREAD_OVER_MISS 1.4f

typedef struct {
    float intervals[LAGS];  /* the latest first */
    float shares[LAGS + 1]; /* how often each explained the next interval, and how often none did */
    float spread;           /* 0 before the first interval */
} rhythm;

typedef struct {
    float score;
    int from; /* a path; for a start, the end of the train before, or -1 */
    int unseen;
} step;

typedef struct {
    step step;
    float tick, height, evidence;
    float due; /* the likeliest next interval */
    rhythm rhythm;
} path;

typedef struct {
    const float *heights, *expected;
    const hs_rules *rules;
    path *paths;
    int count;
    int oldest; /* the first path that a new peak can continue */
    int clear;  /* the first that is too recent for that */
    int best;   /* of those before `clear`, or -1 */
} search;

static float least(float a, float b) {
    return a < b ? a : b;
}

static float most(float a, float b) {
    return a > b ? a : b;
}

static float evidence(const hs_rules *rules, float height, float expected) {
    float miss = height - expected, freedom = rules->freedom;
    float variance = 1 + rules->size_spread * rules->size_spread * expected * expected;
    float ratio = (freedom + height * height) / (freedom + miss * miss / variance);
    return ((freedom + 1) * logf(ratio) - logf(variance)) / 2;
}

/* Student's t with three degrees of freedom. */
static float near(float miss, float spread) {
    float share = spread / (spread * spread + miss * miss);
    return 2 / PI * share * share * spread;
}

/* The density of an interval, and each explanation's part in it. */
static float explain(const rhythm *known, float interval, float *parts) {
    float usual = (known->intervals[0] + known->intervals[1]) / 2;
    float width = OTHER_WIDTH * usual, miss = interval - usual;
    float total = parts[LAGS] = known->shares[LAGS] / PI * width / (width * width + miss * miss);
    for (int lag = 0; lag < LAGS; lag++) {
        parts[lag] = known->shares[lag] * near(interval - known->intervals[lag], known->spread);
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

static void learn(rhythm *known, float interval, const hs_rules *rules) {
    if (known->spread == 0) {
        *known = (rhythm){{interval, interval, interval, interval},
                          {0.5f, 0.17f, 0.12f, 0.08f, 0.13f},
                          most(FIRST_SPREAD * interval, rules->least_spread)};
        return;
    }
    float parts[LAGS + 1], total = explain(known, interval, parts), change = 0;
    float unfixed = 1 - LAGS * rules->least_repeat - rules->least_other;
    for (int way = 0; way <= LAGS; way++) {
        float blame = parts[way] / total;
        float share = (way < LAGS ? rules->least_repeat : rules->least_other) + blame * unfixed;
        known->shares[way] += (share - known->shares[way]) / rules->memory;
        if (way < LAGS) {
            float miss = SPREAD_OVER_MISS * fabsf(interval - known->intervals[way]);
            change += blame * (least(miss, 4 * known->spread) - known->spread);
        }
    }
    float spread = least(known->spread + change / rules->memory, MOST_SPREAD * interval);
    known->spread = most(spread, rules->least_spread);
    remember(known, interval);
}

/* Continues the rhythm's pattern across a gap. Returns how many intervals fit it best, and where
 * each of them ends. */
static int continue_rhythm(const rhythm *known, float gap, float *ends) {
    int period = likeliest_lag(known) + 1, count = 0;
    for (float end = 0; count <= HS_MOST_UNSEEN; count++) {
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

static float log_chance(const hs_rules *rules, float density) {
    return least(logf(density * rules->place), -LEAST_COST);
}

static void offer_with_unseen(const search *state, int from, float gap, float score, step *best) {
    const path *last = &state->paths[from];
    float ends[HS_MOST_UNSEEN + 1];
    int count = continue_rhythm(&last->rhythm, gap, ends);
    if (count < 2 || count > state->rules->most_unseen + 1) {
        return;
    }
    float stretch = gap / ends[count - 1];
    score +=
        log_chance(state->rules, near(gap - ends[count - 1], last->rhythm.spread * (float)count));
    for (int n = 0; n < count - 1 && score > best[state->rules->paths - 1].score; n++) {
        int at = (int)(last->tick + ends[n] * stretch + 0.5f);
        float height = most(state->heights[at], 0);
        score += least(evidence(state->rules, height, state->expected[at]), 0);
        score -= state->rules->unseen_cost;
    }
    offer(best, state->rules->paths - 1, (step){score, from, count - 1});
}

static void offer_steps(const search *state, float tick, float gain, step *best) {
    const hs_rules *rules = state->rules;
    for (int from = state->clear - 1; from >= state->oldest; from--) {
        const path *last = &state->paths[from];
        float score = last->step.score + gain, gap = tick - last->tick, parts[LAGS + 1];
        if (score - LEAST_COST <= best[state->rules->paths - 1].score) {
            continue;
        }
        if (gap <= rules->longest) {
            float density = last->rhythm.spread > 0
                                ? explain(&last->rhythm, gap, parts)
                                : 1 / (gap * logf(rules->longest / rules->shortest));
            offer(best, state->rules->paths - 1,
                  (step){score + log_chance(rules, density), from, 0});
        }
        if (rules->most_unseen > 0 && last->rhythm.spread > 0 &&
            gap > last->due + rules->shortest) {
            offer_with_unseen(state, from, gap, score, best);
        }
    }
}

static void take(search *state, step chosen, path next) {
    next.step = chosen;
    if (chosen.unseen >= 0) {
        const path *last = &state->paths[chosen.from];
        float gap = next.tick - last->tick, ends[HS_MOST_UNSEEN + 1];
        next.rhythm = last->rhythm;
        if (chosen.unseen == 0) {
            learn(&next.rhythm, gap, state->rules);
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
    for (; state->clear < state->count && tick - paths[state->clear].tick >= state->rules->shortest;
         state->clear++) {
        if (score_of(state, state->clear) > score_of(state, state->best)) {
            state->best = state->clear;
        }
    }
    const hs_rules *rules = state->rules;
    float reach = rules->longest * (rules->most_unseen > 0 ? LONGEST_GAP : 1);
    while (state->oldest < state->clear && tick - paths[state->oldest].tick > reach) {
        state->oldest++;
    }
}

static void add_peak(search *state, float tick, float height, float expected) {
    const hs_rules *rules = state->rules;
    float gain = evidence(rules, height, expected) + rules->bonus;
    if (gain < LEAST_GAIN) {
        return;
    }
    move_to(state, tick);
    float ended = score_of(state, state->best);
    /* A path that is further behind would do better to start again. */
    float hopeless = ended - BEAM * rules->start_cost + most(gain, 0);
    step best[HS_MOST_PATHS];
    for (int n = 0; n < rules->paths; n++) {
        best[n] = (step){hopeless, -1, -1};
    }
    if (gain > 0) {
        offer(best, state->rules->paths - 1,
              (step){ended + gain - rules->start_cost, state->best, -1});
    }
    offer_steps(state, tick, gain, best);
    for (int n = 0; n < rules->paths && best[n].score > hopeless; n++) {
        take(state, best[n],
             (path){.tick = tick, .height = height, .evidence = gain - rules->bonus});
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
        beats[--n] = (hs_beat){own->tick, own->height, own->evidence, gain, own->step.unseen};
    }
    return count;
}

int hs_best_trains(const float *heights, const float *expected, int ticks, const hs_rules *rules,
                   hs_beat *beats) {
    path *paths = malloc(((size_t)ticks / 2 + 1) * (size_t)rules->paths * sizeof *paths);
    if (!paths) {
        return -1;
    }
    search state = {heights, expected, rules, paths, .best = -1};
    for (int at = 1; at < ticks - 1; at++) {
        float left = heights[at - 1], top = heights[at], right = heights[at + 1];
        if (top >= rules->least_height && top > left && top >= right) {
            float offset = (left - right) / (2 * ((left - top) + (right - top)));
            add_peak(&state, (float)at + offset, top + (right - left) * offset / 4, expected[at]);
        }
    }
    move_to(&state, INFINITY);
    int count = trace_back(&state, beats);
    free(paths);
    return count;
}
