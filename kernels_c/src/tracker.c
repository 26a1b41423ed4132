#include "fetalbeat/internal/tracker.h"

#include <string.h>

#include "numeric.h"

#define TICKS FB_SHAPE_TICKS
#define COVER_TICKS 8
#define MEMORY 6
#define ROUNDS 2
/* A shape that was fitted to these very beats has a head start. */
#define HEAD_START_Q8 512
/* These put bursts of energy on the scale of the matched filter's peaks. */
#define BURST_GAIN 140
#define BURST_FLOOR_Q8 2200

/* A fetal QRS lasts about 50 ms. What lies further out is mostly noise. */
static const uint8_t TAPER_Q4[TICKS] = {0,  0,  0,  0,  4,  8,  12, 15, 16, 16,
                                        16, 16, 16, 16, 16, 15, 13, 10, 7,  3};

void fb_tracker_init(fb_tracker *tracker, int leads, fb_tick start) {
    memset(&tracker->shape, 0, sizeof tracker->shape);
    tracker->leads = leads;
    tracker->first = tracker->next = start;
    tracker->count = tracker->weight = tracker->best_lead = 0;
}

static int place_of(const fb_tracker *tracker, fb_tick block) {
    return (int)((uint32_t)(block - tracker->first) / FB_BLOCK % FB_TRACKER_BLOCKS);
}

static fb_tick window_start(const fb_tracker *tracker, const fb_history *history) {
    int held = (int)(tracker->next - (history->end - history->length)) / FB_BLOCK - 1;
    return fb_max64(tracker->next - fb_clamp(held, 0, FB_TRACKER_BLOCKS) * FB_BLOCK,
                    tracker->first);
}

static bool is_covered(const fb_tracker *tracker, int place, int tick) {
    return fb_abs(tick - tracker->mother_tick[place]) <= COVER_TICKS;
}

static void design(const fb_tracker *tracker, const fb_shape *shape, fb_tick block,
                   fb_matched *filter) {
    const fb_noise *noise = &tracker->noise[place_of(tracker, block)];
    fb_matched_design(filter, shape, tracker->leads, noise->whitener_q22, &noise->predictors);
}

static void add_matches(fb_tracker *tracker, const fb_history *history, const fb_matched *filter,
                        fb_tick block, int32_t *out_q8) {
    int place = place_of(tracker, block);
    fb_matched_run(filter, history, block, out_q8);
    for (int first = 0; first < FB_BLOCK; first += FB_SLOT) {
        const int32_t *slot = out_q8 + 1 + first;
        int32_t top = 0;
        int best = 0;
        for (int at = 0; at < FB_SLOT; at++) {
            if (slot[at] > top && slot[at] > slot[at - 1] && slot[at] >= slot[at + 1]) {
                top = slot[at];
                best = at;
            }
        }
        int frame = 2 * best + 1 + (top ? fb_round_shift32(fb_peak_offset_q8(slot + best), 7) : 0);
        fb_train_add(&tracker->train,
                     (fb_peak){fb_saturate16(top), fb_saturate16(filter->height_q8), (uint8_t)frame,
                               is_covered(tracker, place, first + best)});
    }
}

static void add_bursts(fb_tracker *tracker, fb_tick block) {
    int place = place_of(tracker, block);
    const fb_noise *noise = &tracker->noise[place];
    for (int slot = 0; slot < FB_SLOTS; slot++) {
        bool covered = is_covered(tracker, place, slot * FB_SLOT + noise->burst_tick[slot]);
        int32_t evidence_q8 =
            covered ? 0 : fb_max(noise->burst_q4[slot] * BURST_GAIN - BURST_FLOOR_Q8, 0);
        fb_train_add(&tracker->train,
                     (fb_peak){(int16_t)evidence_q8, 0, (uint8_t)(2 * noise->burst_tick[slot] + 1),
                               covered});
    }
}

void fb_tracker_step(fb_tracker *tracker, const fb_history *history, const fb_rate *mother,
                     int32_t *evidence_q8) {
    int place = place_of(tracker, tracker->next);
    int32_t nearest = INT8_MAX;
    for (int n = 0; n < mother->count && nearest > 0; n++) {
        int32_t tick = fb_limit((mother->beats[n] >> 1) - tracker->next, INT8_MAX);
        nearest = fb_abs(tick - FB_SLOT) <= fb_abs(nearest - FB_SLOT) ? tick : nearest;
    }
    tracker->mother_tick[place] = (int8_t)nearest;
    fb_noise_measure(&tracker->noise[place], history, tracker->leads, tracker->next);
    if (tracker->weight > 0) {
        fb_matched filter;
        design(tracker, &tracker->shape, tracker->next, &filter);
        add_matches(tracker, history, &filter, tracker->next, evidence_q8);
    } else {
        memset(evidence_q8, 0, (FB_BLOCK + 2) * sizeof *evidence_q8);
    }
    tracker->next += FB_BLOCK;
}

static void trace(fb_tracker *tracker, fb_tick from) {
    tracker->count = fb_train_best(&tracker->train, from, tracker->beats, &tracker->score_q8);
}

void fb_tracker_trace(fb_tracker *tracker, const fb_history *history) {
    if (tracker->weight > 0) {
        trace(tracker, window_start(tracker, history));
    }
}

/* One lead's mean beat, `shift` ticks later, clear of the mother's. A beat weighs less by as much
 * as it is larger than most. Returns the size of the mean over that of a beat. */
static int32_t mean_beat(const fb_tracker *tracker, const fb_history *history, int lead, int shift,
                         int32_t *mean_q4) {
    int16_t cuts[FB_TRAIN_BEATS][TICKS];
    int32_t sizes[FB_TRAIN_BEATS], sorted[FB_TRAIN_BEATS];
    int count = 0;
    for (int n = 0; n < tracker->count; n++) {
        if (!tracker->beats[n].peak.covered) {
            /* Half ticks go up and down in turn. */
            fb_tick centre = ((tracker->beats[n].frame + n % 2) >> 1) + shift;
            fb_history_read(history, lead, centre - FB_SHAPE_CENTRE, TICKS, cuts[count]);
            sorted[count] = sizes[count] = fb_root(fb_dot16(cuts[count], cuts[count], TICKS)) + 1;
            count++;
        }
    }
    memset(mean_q4, 0, TICKS * sizeof *mean_q4);
    if (count == 0) {
        return 0;
    }
    int32_t usual = fb_quartile(sorted, count, 2), total = 0;
    for (int n = 0; n < count; n++) {
        int32_t weight = fb_min(usual * 256 / sizes[n], 256);
        weight = weight * weight >> 8;
        total += weight;
        for (int at = 0; at < TICKS; at++) {
            mean_q4[at] += weight * cuts[n][at]; /* 34 products under 2^23 */
        }
    }
    for (int at = 0; at < TICKS; at++) {
        mean_q4[at] = mean_q4[at] / (total / 16 + 1) * TAPER_Q4[at] / 16;
    }
    return fb_root(fb_dot32(mean_q4, mean_q4, TICKS)) * 16 / (usual + 4);
}

void fb_tracker_learn(fb_tracker *tracker, const fb_history *history) {
    /* A shape that has drifted off its centre is led back. */
    int shift = fb_limit(fb_shape_balance_q4(&tracker->shape, tracker->leads) / 24, 1);
    int32_t best = 0;
    int kept = tracker->best_lead;
    tracker->weight = fb_min(tracker->weight + 1, MEMORY);
    for (int lead = 0; lead < tracker->leads; lead++) {
        int32_t latest[TICKS];
        int32_t share = mean_beat(tracker, history, lead, shift, latest) * (lead == kept ? 5 : 4);
        if (share > best) {
            best = share;
            tracker->best_lead = lead;
        }
        int32_t *shape = tracker->shape.q4[lead];
        for (int at = 0; at < TICKS; at++) {
            shape[at] += (latest[at] - shape[at]) / tracker->weight;
        }
    }
}

/* Goes over the whole window again: with a shape, or by bursts of energy if it is NULL.
 * The noise changes little from one block to the next, so a `rough` pass fits every second one. */
static void retrace(fb_tracker *tracker, const fb_history *history, const fb_shape *shape,
                    bool rough) {
    fb_tick start = window_start(tracker, history);
    fb_train_init(&tracker->train, start);
    fb_matched filter;
    for (fb_tick block = start; block < tracker->next; block += FB_BLOCK) {
        if (!shape) {
            add_bursts(tracker, block);
            continue;
        }
        if (!rough || (block - start) % (2 * FB_BLOCK) == 0) {
            design(tracker, shape, block, &filter);
        }
        int32_t out_q8[FB_BLOCK + 2];
        add_matches(tracker, history, &filter, block, out_q8);
    }
    trace(tracker, start);
}

bool fb_tracker_search(fb_tracker *tracker, const fb_history *history) {
    fb_shape guess = {{{0}}};
    retrace(tracker, history, NULL, true);
    for (int round = 0; round < ROUNDS; round++) {
        int shift = fb_shape_balance_q4(&guess, tracker->leads) / 16;
        for (int lead = 0; lead < tracker->leads; lead++) {
            (void)mean_beat(tracker, history, lead, shift, guess.q4[lead]);
        }
        retrace(tracker, history, &guess, round < ROUNDS - 1);
    }
    if (tracker->weight > 0) {
        fb_peak peaks[FB_TRAIN_SLOTS];
        memcpy(peaks, tracker->train.peaks, sizeof peaks);
        int32_t score_q8 = tracker->score_q8, slots = tracker->train.count;
        retrace(tracker, history, &tracker->shape, false);
        if (score_q8 <= tracker->score_q8 + HEAD_START_Q8) {
            return false;
        }
        fb_train_init(&tracker->train, tracker->train.start);
        for (int slot = 0; slot < slots; slot++) {
            fb_train_add(&tracker->train, peaks[slot]);
        }
        trace(tracker, tracker->train.start);
    }
    tracker->shape = guess;
    tracker->weight = 1;
    return true;
}
