#include "fetalbeat/internal/fetus_train.h"

#include <string.h>

#include "numeric.h"

#define SLOT_FRAMES (2 * FB_SLOT)
#define NODES (FB_WINDOW_SLOTS * FB_SLOT_NODES)
/* The noise is Student's t with so many degrees of freedom: a little heavier-tailed than normal. */
#define FREEDOM 26
/* What it costs a train to start, and to pass a beat that has no peak, up to so many in a row. */
#define START_Q8 (12 * 256)
#define UNSEEN_Q8 128
#define MOST_UNSEEN 4
/* What is left of her QRS has wild tails. So under it a beat gains only half of what is over
 * COVERED_GAIN_Q8, less still if the last one lay there too, and loses no more than the third. */
#define COVERED_GAIN_Q8 (6 * 256)
#define COVERED_AGAIN_Q8 256
#define COVERED_LOSS_Q8 (3 * 256)
/* One spike is no heart: only a quarter of a beat's gain above this counts as proof. */
#define PROOF_Q8 (5 * 256)
/* In units of the noise: a peak that may be taken; one that is seen, where beats are at least so
 * high; and beats so high that the lack of one is plain. */
#define LEAST_HEIGHT_Q6 64
#define SEEN_Q6 96
#define VISIBLE_Q6 64
#define PLAIN_Q6 (4 * 64)
/* A peak this high, against a beat, may be one. Under her QRS her fit takes some of it along. */
#define HINT_Q4 7
#define COVERED_HINT_Q4 5
/* A path this far behind the best is dropped, as is a slot's second if it is so far behind its
 * first. */
#define HOPELESS_Q8 (20 * 256)
#define SECOND_Q8 (6 * 256)
#define PRUNE_SLOTS 8
/* The bonus is whole from this interval on, 90 bpm, so that it does not favour faster trains. */
#define BONUS_FRAMES 330

enum { PEAK, UNSEEN, START };

/* A way to reach a beat in the present slot. */
typedef struct {
    int32_t score_q8;
    uint8_t from; /* a path */
    uint8_t frame;
    uint8_t kind;
} step;

void fb_train_init(fb_train *train, int64_t slot) {
    train->first = train->next = slot;
    train->best = -1;
    train->count = 0;
    for (int i = 0; i < FB_TRAIN_PATHS; i++) {
        train->order[i] = (uint8_t)i;
    }
    memset(train->gains_q4, 0, sizeof train->gains_q4);
}

static const fb_peak *peak_at(const fb_train *train, int64_t slot) {
    return &train->peaks[slot & (FB_WINDOW_SLOTS - 1)];
}

/* The frames from a path's last beat to the start of the next slot. */
static int32_t since(const fb_train *train, uint16_t frame) {
    return (uint16_t)((uint16_t)(train->next * SLOT_FRAMES) - frame);
}

static int32_t in_noise_q6(const fb_train *train, int32_t height_q3) {
    return height_q3 * train->scale_q12 >> 9;
}

/* The log of how much likelier a height is with a beat than without. */
static int32_t evidence_q8(int32_t height_q6, int32_t expected_q6, bool covered) {
    int32_t miss = height_q6 - expected_q6;
    int32_t gain = (fb_log_q8((uint32_t)(FREEDOM * 4096 + height_q6 * height_q6)) -
                    fb_log_q8((uint32_t)(FREEDOM * 4096 + miss * miss))) *
                       (FREEDOM + 1) >>
                   1;
    return covered ? fb_max(gain, -COVERED_LOSS_Q8) - fb_max(gain - COVERED_GAIN_Q8, 0) / 2 : gain;
}

/* Keeps the two best steps. Returns the score that another must beat. */
static int32_t offer(step *best, step option) {
    if (option.score_q8 > best[0].score_q8) {
        best[1] = best[0];
        best[0] = option;
    } else if (option.score_q8 > best[1].score_q8) {
        best[1] = option;
    }
    return fb_max(best[1].score_q8, best[0].score_q8 - SECOND_Q8);
}

static void steps_to_peak(const fb_train *train, int frame, int32_t gain_q8, bool covered,
                          step *best) {
    int32_t bonus_q8 = train->bonus_q8,
            again_q8 = covered ? fb_min(gain_q8, COVERED_AGAIN_Q8) : gain_q8;
    int32_t bar = offer(best, (step){gain_q8 + bonus_q8 - START_Q8, 0, (uint8_t)frame, START});
    uint16_t here = (uint16_t)(train->next * SLOT_FRAMES + frame);
    for (const uint8_t *index = train->order, *end = index + train->count; index < end; index++) {
        const fb_path *path = &train->paths[*index];
        if (path->score_q8 + gain_q8 + bonus_q8 <= bar) {
            break;
        }
        int32_t interval = (uint16_t)(here - path->frame);
        if (interval < FB_SHORTEST_INTERVAL || interval > FB_LONGEST_INTERVAL) {
            continue;
        }
        int32_t score = path->score_q8 + (path->covered ? again_q8 : gain_q8) +
                        bonus_q8 * fb_min(interval, BONUS_FRAMES) / BONUS_FRAMES;
        if (score > bar) { /* an interval can only lower it */
            score += fb_rhythm_chance_q8(&path->rhythm, interval);
            bar = score > bar ? offer(best, (step){score, *index, (uint8_t)frame, PEAK}) : bar;
        }
    }
}

static void steps_without_peak(const fb_train *train, int32_t expected_q6, bool covered,
                               step *best) {
    uint16_t now = (uint16_t)(train->next * SLOT_FRAMES);
    int offers = 0;
    for (const uint8_t *index = train->order, *end = index + train->count; index < end; index++) {
        const fb_path *path = &train->paths[*index];
        uint16_t frame = (uint16_t)(path->due - now);
        if (frame < SLOT_FRAMES) {
            int32_t score = path->score_q8 + evidence_q8(0, expected_q6, covered) - UNSEEN_Q8;
            offer(best, (step){score, *index, (uint8_t)frame, UNSEEN});
            if (++offers == FB_SLOT_NODES) {
                break;
            }
        }
    }
}

/* Makes the path that a step leads to, and its node. */
static void take(fb_train *train, step chosen, int64_t node, int32_t excess_q8, bool covered,
                 fb_path *path) {
    int64_t back = train->best < 0 ? 0 : node - train->best;
    if (chosen.kind == START) {
        *path = (fb_path){0};
    } else {
        *path = train->paths[chosen.from];
        back = (node - path->node) & (NODES - 1);
    }
    if (chosen.kind == UNSEEN) {
        fb_rhythm_coast(&path->rhythm);
        path->unseen++;
    } else {
        if (chosen.kind == PEAK) {
            fb_rhythm_learn(&path->rhythm, since(train, path->frame) + chosen.frame);
        }
        path->unseen = 0;
        path->covered = covered;
        path->proof_q8 -= excess_q8;
    }
    path->proof_q8 += chosen.score_q8 - path->score_q8;
    path->score_q8 = chosen.score_q8;
    path->frame = (uint16_t)(train->next * SLOT_FRAMES + chosen.frame);
    path->due = (uint16_t)(path->frame +
                           (path->unseen < MOST_UNSEEN ? fb_rhythm_expected(&path->rhythm) : 0));
    path->node = (int16_t)(node & (NODES - 1));
    train->nodes[path->node] = (fb_node){(uint8_t)(back > UINT8_MAX ? 0 : back),
                                         (uint8_t)(chosen.frame + SLOT_FRAMES * chosen.kind)};
}

/* If there is no room, the worst path gives way. */
static void keep(fb_train *train, const fb_path *path) {
    uint8_t *order = train->order;
    int place = fb_min(train->count, FB_TRAIN_PATHS - 1);
    uint8_t spare = order[place];
    if (place < train->count && train->paths[spare].score_q8 >= path->score_q8) {
        return;
    }
    train->count = place + 1;
    for (; place > 0 && train->paths[order[place - 1]].score_q8 < path->score_q8; place--) {
        order[place] = order[place - 1];
    }
    order[place] = spare;
    train->paths[spare] = *path;
}

/* Makes the scores count from the best, and drops the paths that cannot go on. */
static void prune(fb_train *train, int32_t rise_q8, int32_t proof_q8) {
    int kept = 0;
    for (int i = 0, count = train->count; i < count; i++) {
        uint8_t index = train->order[i];
        fb_path *path = &train->paths[index];
        path->score_q8 -= rise_q8;
        path->proof_q8 -= proof_q8;
        if (since(train, path->frame) <= FB_LONGEST_INTERVAL && path->score_q8 > -HOPELESS_Q8) {
            train->order[i] = train->order[kept];
            train->order[kept++] = index;
        }
    }
    train->count = kept;
}

int32_t fb_train_step(fb_train *train, const fb_noise *noise) {
    int slot = (int)(train->next & (FB_WINDOW_SLOTS - 1)), taken = 0;
    const fb_peak *peak = &train->peaks[slot];
    bool covered = noise->covered[slot];
    int32_t height = in_noise_q6(train, peak->height_q3);
    int32_t expected = in_noise_q6(train, peak->expected_q3);
    int32_t gain_q8 = 0;
    step best[FB_SLOT_NODES] = {{-HOPELESS_Q8, 0, 0, START}, {-HOPELESS_Q8, 0, 0, START}};
    steps_without_peak(train, expected, covered, best);
    if (height >= LEAST_HEIGHT_Q6) {
        gain_q8 = evidence_q8(height, expected, covered);
        steps_to_peak(train, peak->frame, gain_q8, covered, best);
    }
    fb_path grown[FB_SLOT_NODES];
    int32_t bar = fb_max(best[0].score_q8 - SECOND_Q8, -HOPELESS_Q8);
    for (; taken < FB_SLOT_NODES && best[taken].score_q8 > bar; taken++) {
        take(train, best[taken], train->next * FB_SLOT_NODES + taken,
             fb_max(gain_q8 - PROOF_Q8, 0) * 3 / 4, covered, &grown[taken]);
    }
    for (int i = 0; i < taken; i++) {
        keep(train, &grown[i]);
    }
    int32_t rise_q8 = fb_max(best[0].score_q8, 0);
    int32_t proof_q8 = taken > 0 && rise_q8 > 0 ? grown[0].proof_q8 : 0;
    train->best = rise_q8 > 0 ? train->next * FB_SLOT_NODES : train->best;
    int16_t *gain_q4 = &train->gains_q4[slot / FB_BLOCK_SLOTS];
    *gain_q4 = fb_saturate16((slot % FB_BLOCK_SLOTS ? *gain_q4 : 0) + (proof_q8 >> 4));
    train->next++;
    if (rise_q8 > 0 || slot % PRUNE_SLOTS == 0) {
        prune(train, rise_q8, proof_q8);
    }
    return proof_q8;
}

static int64_t oldest_slot(const fb_train *train) {
    return fb_max64(train->first, train->next + FB_MATCH_DELAY - FB_WINDOW_SLOTS);
}

int fb_train_beats(const fb_train *train, const fb_noise *noise, int64_t from, fb_beat *beats) {
    int count = 0;
    int64_t oldest = oldest_slot(train) * FB_SLOT_NODES;
    for (int64_t at = train->best; at >= oldest && count < FB_TRAIN_BEATS;) {
        fb_node node = train->nodes[at & (NODES - 1)];
        int slot = (int)(at & (NODES - 1)) / FB_SLOT_NODES, kind = node.place / SLOT_FRAMES;
        const fb_peak *peak = &train->peaks[slot];
        int32_t height = kind == UNSEEN ? 0 : in_noise_q6(train, peak->height_q3);
        int64_t frame = (at >> 1) * SLOT_FRAMES + node.place % SLOT_FRAMES;
        if (frame < from) {
            break;
        }
        bool seen = height >= SEEN_Q6 && in_noise_q6(train, peak->expected_q3) >= VISIBLE_Q6;
        beats[count++] =
            (fb_beat){frame, (int16_t)height, seen, noise->covered[slot], kind == START};
        at = node.back ? at - node.back : -1;
    }
    for (int i = 0; i < count / 2; i++) {
        fb_beat later = beats[i];
        beats[i] = beats[count - 1 - i];
        beats[count - 1 - i] = later;
    }
    return count;
}

int32_t fb_train_gain_q8(const fb_train *train, int blocks) {
    int32_t sum_q4 = 0,
            last = (int32_t)((train->next - 1) & (FB_WINDOW_SLOTS - 1)) / FB_BLOCK_SLOTS;
    for (int i = 0; i < blocks; i++) {
        sum_q4 += train->gains_q4[(last - i) & (FB_WINDOW_BLOCKS - 1)];
    }
    return sum_q4 * 16;
}

int fb_train_peaks_over(const fb_train *train, int64_t from, int64_t until, int32_t height_q6) {
    int count = 0;
    for (int64_t slot = from >> 4; slot <= until >> 4; slot++) {
        count += in_noise_q6(train, peak_at(train, slot)->height_q3) >= height_q6;
    }
    return count;
}

int32_t fb_train_clearness_q6(const fb_train *train, int slots) {
    int32_t sum_q3 = 0;
    for (int i = 1; i <= slots; i++) {
        sum_q3 += train->next - i < train->first ? 0 : peak_at(train, train->next - i)->expected_q3;
    }
    return in_noise_q6(train, sum_q3 / slots);
}

bool fb_train_can_hide(const fb_train *train, int64_t from, int64_t until) {
    from += FB_SHORTEST_INTERVAL;
    until -= FB_SHORTEST_INTERVAL;
    bool can = from >> 4 < oldest_slot(train);
    for (int64_t slot = from >> 4; slot <= until >> 4 && !can; slot++) {
        const fb_peak *peak = peak_at(train, slot);
        can = in_noise_q6(train, peak->expected_q3) < PLAIN_Q6 ||
              16 * peak->height_q3 > HINT_Q4 * peak->expected_q3;
    }
    return can;
}

bool fb_train_hints_under_her(const fb_train *train, const fb_noise *noise, int64_t from,
                              int64_t until) {
    bool hints = false;
    for (int64_t slot = (from + FB_SHORTEST_INTERVAL) >> 4;
         slot <= (until - FB_SHORTEST_INTERVAL) >> 4 && !hints; slot++) {
        const fb_peak *peak = peak_at(train, slot);
        hints = noise->covered[slot & (FB_WINDOW_SLOTS - 1)] &&
                16 * peak->height_q3 > COVERED_HINT_Q4 * peak->expected_q3;
    }
    return hints;
}
