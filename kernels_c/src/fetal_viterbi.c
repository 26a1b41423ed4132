#include "fetalbeat/internal/fetal_viterbi.h"

#include <string.h>

#include "numeric.h"
#include "parameters.h"

#define SLOT_FRAMES (2 * FB_SLOT)
#define NODES (FB_VITERBI_SLOTS * FB_SLOT_NODES)
#define PRUNE_SLOTS 8

enum { PEAK, MISSED, START };

/* A way to reach a beat in the present slot. */
typedef struct {
    int32_t score_q8;
    uint8_t from; /* a path */
    uint8_t frame;
    uint8_t kind;
} step;

void fb_viterbi_init(fb_viterbi *viterbi, int64_t slot) {
    viterbi->first = viterbi->next = slot;
    viterbi->best = -1;
    viterbi->count = 0;
    for (int i = 0; i < FB_VITERBI_PATHS; i++) {
        viterbi->order[i] = (uint8_t)i;
    }
    memset(viterbi->gains_q4, 0, sizeof viterbi->gains_q4);
}

static const fb_peak *peak_at(const fb_viterbi *viterbi, int64_t slot) {
    return &viterbi->peaks[slot & (FB_VITERBI_SLOTS - 1)];
}

/* The frames from a path's last beat to the start of the next slot. */
static int32_t since(const fb_viterbi *viterbi, uint16_t frame) {
    return (uint16_t)((uint16_t)(viterbi->next * SLOT_FRAMES) - frame);
}

static int32_t to_q6(int32_t value_q3) {
    return value_q3 * 8;
}

static bool is_covered(const fb_peak *peak) {
    return peak->place >= FB_PEAK_COVERED;
}

/* The log of how much likelier a height is with a beat than without. */
static int32_t evidence_q8(int32_t height_q6, int32_t expected_q6, bool covered) {
    int32_t miss = height_q6 - expected_q6;
    int32_t gain = (fb_log_q8((uint32_t)(VITERBI_FREEDOM * 4096 + height_q6 * height_q6)) -
                    fb_log_q8((uint32_t)(VITERBI_FREEDOM * 4096 + miss * miss))) *
                       (VITERBI_FREEDOM + 1) >>
                   1;
    return covered ? fb_max(gain, -VITERBI_COVERED_LOSS_Q8) -
                         fb_max(gain - VITERBI_COVERED_GAIN_Q8, 0) / 2
                   : gain;
}

/* Keeps the two best steps. Returns the score that another must beat. */
static int32_t offer(step *best, step option) {
    if (option.score_q8 > best[0].score_q8) {
        best[1] = best[0];
        best[0] = option;
    } else if (option.score_q8 > best[1].score_q8) {
        best[1] = option;
    }
    return fb_max(best[1].score_q8, best[0].score_q8 - VITERBI_SECOND_Q8);
}

static void steps_to_peak(const fb_viterbi *viterbi, int frame, int32_t gain_q8, bool covered,
                          step *best) {
    int32_t again_q8 = covered ? fb_min(gain_q8, VITERBI_COVERED_AGAIN_Q8) : gain_q8;
    int32_t bar = offer(best, (step){again_q8 - VITERBI_START_Q8, 0, (uint8_t)frame, START});
    uint16_t here = (uint16_t)(viterbi->next * SLOT_FRAMES + frame);
    for (const uint8_t *index = viterbi->order, *end = index + viterbi->count; index < end;
         index++) {
        const fb_path *path = &viterbi->paths[*index];
        if (path->score_q8 + gain_q8 <= bar) {
            break;
        }
        int32_t interval = (uint16_t)(here - path->frame);
        if (interval < FB_SHORTEST_INTERVAL || interval > FB_LONGEST_INTERVAL) {
            continue;
        }
        int32_t score = path->score_q8 + (path->covered ? again_q8 : gain_q8);
        if (score > bar) { /* an interval can only lower it */
            score += fb_rhythm_chance_q8(&path->rhythm, interval);
            bar = score > bar ? offer(best, (step){score, *index, (uint8_t)frame, PEAK}) : bar;
        }
    }
}

static void steps_without_peak(const fb_viterbi *viterbi, int32_t expected_q6, bool covered,
                               step *best) {
    uint16_t now = (uint16_t)(viterbi->next * SLOT_FRAMES);
    int offers = 0;
    for (const uint8_t *index = viterbi->order, *end = index + viterbi->count; index < end;
         index++) {
        const fb_path *path = &viterbi->paths[*index];
        uint16_t frame = (uint16_t)(path->due - now);
        if (frame < SLOT_FRAMES) {
            int32_t score =
                path->score_q8 + evidence_q8(0, expected_q6, covered) - VITERBI_MISSED_Q8;
            offer(best, (step){score, *index, (uint8_t)frame, MISSED});
            if (++offers == FB_SLOT_NODES) {
                break;
            }
        }
    }
}

/* Makes the path that a step leads to, and its node. */
static void take(fb_viterbi *viterbi, step chosen, int64_t node, int32_t excess_q8, bool covered,
                 fb_path *path) {
    int64_t back = viterbi->best < 0 ? 0 : node - viterbi->best;
    if (chosen.kind == START) {
        *path = (fb_path){0};
    } else {
        *path = viterbi->paths[chosen.from];
        back = (node - path->node) & (NODES - 1);
    }
    if (chosen.kind == MISSED) {
        fb_rhythm_coast(&path->rhythm);
        path->missed++;
    } else {
        if (chosen.kind == PEAK) {
            fb_rhythm_learn(&path->rhythm, since(viterbi, path->frame) + chosen.frame);
        }
        path->missed = 0;
        path->covered = covered;
        path->llr_q8 -= excess_q8;
    }
    path->llr_q8 += chosen.score_q8 - path->score_q8;
    path->score_q8 = chosen.score_q8;
    path->frame = (uint16_t)(viterbi->next * SLOT_FRAMES + chosen.frame);
    path->due =
        (uint16_t)(path->frame +
                   (path->missed < VITERBI_MOST_MISSED ? fb_rhythm_expected(&path->rhythm) : 0));
    path->node = (int16_t)(node & (NODES - 1));
    viterbi->nodes[path->node] = (fb_node){(uint8_t)(back > UINT8_MAX ? 0 : back),
                                           (uint8_t)(chosen.frame + SLOT_FRAMES * chosen.kind)};
}

/* If there is no room, the worst path gives way. */
static void keep(fb_viterbi *viterbi, const fb_path *path) {
    uint8_t *order = viterbi->order;
    int place = fb_min(viterbi->count, FB_VITERBI_PATHS - 1);
    uint8_t spare = order[place];
    if (place < viterbi->count && viterbi->paths[spare].score_q8 >= path->score_q8) {
        return;
    }
    viterbi->count = place + 1;
    for (; place > 0 && viterbi->paths[order[place - 1]].score_q8 < path->score_q8; place--) {
        order[place] = order[place - 1];
    }
    order[place] = spare;
    viterbi->paths[spare] = *path;
}

/* Makes the scores count from the best, and drops the paths that cannot go on. */
static void prune(fb_viterbi *viterbi, int32_t rise_q8, int32_t llr_q8) {
    int kept = 0;
    for (int i = 0, count = viterbi->count; i < count; i++) {
        uint8_t index = viterbi->order[i];
        fb_path *path = &viterbi->paths[index];
        path->score_q8 -= rise_q8;
        path->llr_q8 -= llr_q8;
        if (since(viterbi, path->frame) <= FB_LONGEST_INTERVAL &&
            path->score_q8 > -VITERBI_BEAM_Q8) {
            viterbi->order[i] = viterbi->order[kept];
            viterbi->order[kept++] = index;
        }
    }
    viterbi->count = kept;
}

int32_t fb_viterbi_step(fb_viterbi *viterbi, fb_peak next) {
    int slot = (int)(viterbi->next & (FB_VITERBI_SLOTS - 1)), taken = 0;
    const fb_peak *peak = &next;
    viterbi->peaks[slot] = next;
    bool covered = is_covered(peak);
    int32_t height = to_q6(peak->height_q3);
    int32_t expected = to_q6(peak->expected_q3);
    int32_t gain_q8 = 0;
    step best[FB_SLOT_NODES] = {{-VITERBI_BEAM_Q8, 0, 0, START}, {-VITERBI_BEAM_Q8, 0, 0, START}};
    steps_without_peak(viterbi, expected, covered, best);
    if (height >= VITERBI_LEAST_SNR_Q6) {
        gain_q8 = evidence_q8(height, expected, covered);
        steps_to_peak(viterbi, peak->place % SLOT_FRAMES, gain_q8, covered, best);
    }
    fb_path grown[FB_SLOT_NODES];
    int32_t bar = fb_max(best[0].score_q8 - VITERBI_SECOND_Q8, -VITERBI_BEAM_Q8);
    for (; taken < FB_SLOT_NODES && best[taken].score_q8 > bar; taken++) {
        take(viterbi, best[taken], viterbi->next * FB_SLOT_NODES + taken,
             fb_max(gain_q8 - VITERBI_LARGE_Q8, 0) * 3 / 4, covered, &grown[taken]);
    }
    for (int i = 0; i < taken; i++) {
        keep(viterbi, &grown[i]);
    }
    int32_t rise_q8 = fb_max(best[0].score_q8, 0);
    int32_t llr_q8 = taken > 0 && rise_q8 > 0 ? grown[0].llr_q8 : 0;
    viterbi->best = rise_q8 > 0 ? viterbi->next * FB_SLOT_NODES : viterbi->best;
    int16_t *gain_q4 = &viterbi->gains_q4[slot / FB_BLOCK_SLOTS % FB_WINDOW_BLOCKS];
    *gain_q4 = fb_saturate16((slot % FB_BLOCK_SLOTS ? *gain_q4 : 0) + (llr_q8 >> 4));
    viterbi->next++;
    if (rise_q8 > 0 || slot % PRUNE_SLOTS == 0) {
        prune(viterbi, rise_q8, llr_q8);
    }
    return llr_q8;
}

static int64_t oldest_slot(const fb_viterbi *viterbi) {
    return fb_max64(viterbi->first, viterbi->next - FB_VITERBI_SLOTS);
}

int64_t fb_viterbi_window(const fb_viterbi *viterbi) {
    return (viterbi->next + FB_BLOCK_SLOTS - FB_WINDOW_SLOTS) * SLOT_FRAMES;
}

int fb_viterbi_beats(const fb_viterbi *viterbi, int64_t from, fb_beat *beats) {
    int count = 0;
    int64_t oldest = oldest_slot(viterbi) * FB_SLOT_NODES;
    for (int64_t at = viterbi->best; at >= oldest && count < FB_WINDOW_BEATS;) {
        fb_node node = viterbi->nodes[at & (NODES - 1)];
        int slot = (int)(at & (NODES - 1)) / FB_SLOT_NODES, kind = node.place / SLOT_FRAMES;
        const fb_peak *peak = &viterbi->peaks[slot];
        int32_t height = kind == MISSED ? 0 : to_q6(peak->height_q3);
        int64_t frame = (at >> 1) * SLOT_FRAMES + node.place % SLOT_FRAMES;
        if (frame < from) {
            break;
        }
        bool detected =
            height >= VITERBI_DETECTED_SNR_Q6 && to_q6(peak->expected_q3) >= VITERBI_VISIBLE_SNR_Q6;
        beats[count++] =
            (fb_beat){frame, (int16_t)height, detected, is_covered(peak), kind == START};
        at = node.back ? at - node.back : -1;
    }
    for (int i = 0; i < count / 2; i++) {
        fb_beat later = beats[i];
        beats[i] = beats[count - 1 - i];
        beats[count - 1 - i] = later;
    }
    return count;
}

int32_t fb_viterbi_llr_q8(const fb_viterbi *viterbi, int blocks) {
    int32_t sum_q4 = 0,
            last = (int32_t)((viterbi->next - 1) & (FB_VITERBI_SLOTS - 1)) / FB_BLOCK_SLOTS;
    for (int i = 0; i < blocks; i++) {
        sum_q4 += viterbi->gains_q4[(last - i) & (FB_WINDOW_BLOCKS - 1)];
    }
    return sum_q4 * 16;
}

int fb_viterbi_peaks_over(const fb_viterbi *viterbi, int64_t from, int64_t until,
                          int32_t height_q6) {
    int count = 0;
    for (int64_t slot = from >> 4; slot <= until >> 4; slot++) {
        count += to_q6(peak_at(viterbi, slot)->height_q3) >= height_q6;
    }
    return count;
}

int32_t fb_viterbi_snr_q6(const fb_viterbi *viterbi, int slots) {
    int32_t sum_q3 = 0;
    for (int i = 1; i <= slots; i++) {
        sum_q3 += viterbi->next - i < viterbi->first
                      ? 0
                      : peak_at(viterbi, viterbi->next - i)->expected_q3;
    }
    return to_q6(sum_q3 / slots);
}

bool fb_viterbi_can_hide(const fb_viterbi *viterbi, int64_t from, int64_t until) {
    from += FB_SHORTEST_INTERVAL;
    until -= FB_SHORTEST_INTERVAL;
    bool can = from >> 4 < oldest_slot(viterbi);
    for (int64_t slot = from >> 4; slot <= until >> 4 && !can; slot++) {
        const fb_peak *peak = peak_at(viterbi, slot);
        can = to_q6(peak->expected_q3) < VITERBI_HIGH_SNR_Q6 ||
              16 * peak->height_q3 > VITERBI_HINT_Q4 * peak->expected_q3;
    }
    return can;
}

bool fb_viterbi_has_gap(const fb_viterbi *viterbi, int64_t from, int64_t until) {
    bool lost = false;
    for (int64_t slot = (from + FB_SHORTEST_INTERVAL) >> 4;
         slot <= (until - FB_SHORTEST_INTERVAL) >> 4 && !lost; slot++) {
        lost = peak_at(viterbi, slot)->expected_q3 == 0;
    }
    return lost;
}

bool fb_viterbi_hints_under_qrs(const fb_viterbi *viterbi, int64_t from, int64_t until) {
    bool hints = false;
    for (int64_t slot = (from + FB_SHORTEST_INTERVAL) >> 4;
         slot <= (until - FB_SHORTEST_INTERVAL) >> 4 && !hints; slot++) {
        const fb_peak *peak = peak_at(viterbi, slot);
        hints =
            is_covered(peak) && 16 * peak->height_q3 > VITERBI_COVERED_HINT_Q4 * peak->expected_q3;
    }
    return hints;
}
