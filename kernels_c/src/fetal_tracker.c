#include "fetalbeat/internal/fetal_tracker.h"

#include <string.h>

#include "numeric.h"
#include "parameters.h"
#include "step_costs.h"

#define SLOT_FRAMES (2 * FB_SLOT)
#define BLOCK_FRAMES (2 * FB_BLOCK)
#define HIGH_PEAK_Q4 13   /* of the median beat */
#define BETTER_LEAD_Q8 57 /* the log of 1.25 */

/* The work on a block, in order. */
enum { MEASURE, WHITEN, CANDIDATES, FOLLOW, LEARN, JUDGE, ADOPT };

void fb_tracker_init(fb_tracker *tracker, int leads, fb_tick start) {
    fb_noise_init(&tracker->noise, leads, start);
    fb_candidates_init(&tracker->candidates, leads);
    tracker->given = -FB_LONGEST_INTERVAL;
    tracker->given_intervals[0] = tracker->given_intervals[1] = 0;
    tracker->llr_q8 = 0;
    tracker->task = MEASURE;
    tracker->until_verdict = tracker->best_lead = 0;
    tracker->holding = tracker->replaying = tracker->accepted = tracker->locked = false;
}

bool fb_tracker_is_idle(const fb_tracker *tracker) {
    return tracker->task == MEASURE;
}

bool fb_tracker_is_judging(const fb_tracker *tracker) {
    return tracker->task == JUDGE;
}

const int32_t *fb_tracker_outputs_q8(const fb_tracker *tracker) {
    return tracker->holding ? tracker->outputs_q8 + 1 + FB_SLOT : NULL;
}

static int32_t recent_llr_q8(const fb_tracker *tracker) {
    return fb_viterbi_llr_q8(&tracker->viterbi, TRACKER_RECENT_BLOCKS);
}

static int32_t recent_snr_q6(const fb_tracker *tracker) {
    return fb_viterbi_snr_q6(&tracker->viterbi, TRACKER_RECENT_BLOCKS * FB_BLOCK_SLOTS);
}

static bool is_clear(const fb_tracker *tracker) {
    return recent_snr_q6(tracker) >= TRACKER_NOISY_SNR_Q6;
}

/* Whether beats would have been detected of late, and none has. */
static bool is_silent(const fb_tracker *tracker) {
    return recent_llr_q8(tracker) <= 0 && is_clear(tracker);
}

/* Whether an accepted fetus has shown a beat of late, as even a slow one does. */
static bool is_followed(const fb_tracker *tracker) {
    return tracker->accepted && fb_viterbi_llr_q8(&tracker->viterbi, 2 * TRACKER_RECENT_BLOCKS) > 0;
}

/* Whether the fetus is followed so well that no candidate is needed. */
static bool is_secure(const fb_tracker *tracker) {
    return tracker->accepted && tracker->llr_q8 >= TRACKER_SECURE_Q8 &&
           recent_llr_q8(tracker) > TRACKER_SECURE_RECENT_Q8;
}

/* The highest local maximum of a slot's outputs, which have a tick more at either side. */
static fb_peak find_peak(const int32_t *outputs_q8, const int32_t *expected_q8, bool covered) {
    int best = 0;
    FB_UNROLLED
    for (int at = 1; at < FB_SLOT; at++) {
        best = outputs_q8[at] > outputs_q8[best] ? at : best;
    }
    const int32_t *top = outputs_q8 + best;
    fb_peak peak = {0, (uint8_t)fb_round_shift32(expected_q8[2 * best / FB_SLOT], 5),
                    covered ? FB_PEAK_COVERED : 0};
    if (top[0] > 0 && top[0] > top[-1] && top[0] >= top[1]) {
        int32_t offset_q8 = fb_peak_offset_q8(top);
        int32_t height_q8 = top[0] + ((top[1] - top[-1]) * offset_q8 >> 10);
        peak.height_q3 = (uint8_t)fb_min(fb_round_shift32(height_q8, 5), UINT8_MAX);
        peak.place +=
            (uint8_t)fb_clamp(2 * best + fb_round_shift32(offset_q8, 7), 0, SLOT_FRAMES - 1);
    }
    return peak;
}

/* Filters the next block, and searches up to a slot before its end. */
static void follow(fb_tracker *tracker) {
    fb_match match;
    int32_t *outputs_q8 = tracker->outputs_q8, *expected_q8 = tracker->expected_q8, gain_q8 = 0;
    fb_match_block(&tracker->qrs, &tracker->noise, &tracker->white, &match);
    memmove(outputs_q8, outputs_q8 + FB_BLOCK, (1 + FB_SLOT) * sizeof *outputs_q8);
    memcpy(outputs_q8 + 1 + FB_SLOT, match.outputs_q8, sizeof match.outputs_q8);
    memcpy(expected_q8, expected_q8 + FB_HALF_SLOTS, 2 * sizeof *expected_q8);
    memcpy(expected_q8 + 2, match.expected_q8, sizeof match.expected_q8);
    int64_t first = tracker->next_block++ * FB_BLOCK_SLOTS - 1;
    for (int n = (int)(tracker->viterbi.next - first); n < FB_BLOCK_SLOTS; n++) {
        int64_t slot = first + n;
        bool covered = fb_noise_of(&tracker->noise, slot >> 2)->phases[slot & 3] == 0;
        gain_q8 += fb_viterbi_step(&tracker->viterbi, find_peak(outputs_q8 + 1 + n * FB_SLOT,
                                                                expected_q8 + 2 * n, covered));
    }
    if (!tracker->replaying) {
        gain_q8 -= is_silent(tracker) ? TRACKER_SILENCE_Q8 : TRACKER_LEAK_Q8;
        tracker->llr_q8 = fb_clamp(tracker->llr_q8 + gain_q8, 0, TRACKER_MOST_Q8);
    }
}

/* The lead in which the template stands highest over the noise, with some hysteresis. */
static void choose_lead(fb_tracker *tracker) {
    int32_t logs_q8[FB_MAX_ABDOMINAL] = {0};
    for (int lead = 0; lead < tracker->noise.leads; lead++) {
        int32_t noise = fb_root(tracker->noise.usual[FB_TRIANGLE(lead) + lead] + (1 << 20));
        logs_q8[lead] = fb_log_q8((uint32_t)fb_shape_peak(tracker->qrs.shape_q8[lead], 1) + 1) -
                        fb_log_q8((uint32_t)noise);
    }
    for (int lead = 0; lead < tracker->noise.leads; lead++) {
        if (logs_q8[lead] > logs_q8[tracker->best_lead] + BETTER_LEAD_Q8) {
            tracker->best_lead = (uint8_t)lead;
        }
    }
}

static void learn_beat(fb_tracker *tracker, const fb_history *history, const fb_block_noise *block,
                       int64_t frame) {
    const fb_noise *noise = &tracker->noise;
    fb_beat_sum sum = {.beats_q8 = 256};
    /* A shape that has drifted off its centre is led back. */
    frame += fb_clamp(fb_shape_centroid_q4(tracker->qrs.shape_q8[0], noise->leads) / 32, -1, 1);
    for (int lead = 0; lead < noise->leads; lead++) {
        int16_t cut[FB_SHAPE_TICKS + 3];
        fb_history_read(history, lead, noise->start + (frame >> 1) - FB_SHAPE_CENTRE - 1,
                        FB_SHAPE_TICKS + 3, cut);
        for (int at = 0; at < FB_SHAPE_TICKS; at++) {
            sum.sums_q8[lead][at] =
                frame & 1 ? 16 * (9 * (cut[at + 1] + cut[at + 2]) - cut[at] - cut[at + 3])
                          : 256 * cut[at + 1];
        }
    }
    int32_t gain_q12[FB_MAX_ABDOMINAL * FB_MAX_ABDOMINAL];
    fb_noise_gain(noise, block, gain_q12);
    /* A weak shape needs more beats to rise from the noise. */
    int32_t snr_q4 = fb_max(tracker->qrs.snr_q8 >> 4, 16);
    fb_match_learn(&tracker->qrs, &sum, gain_q12, noise->leads,
                   fb_clamp(TRACKER_TEMPLATE_ENERGY * 256 / (snr_q4 * snr_q4), TRACKER_LEAST_BEATS,
                            TRACKER_MOST_BEATS));
    choose_lead(tracker);
}

/* Learns the next beat that the search has settled on, if there is one. */
FB_OUTLINE bool learn(fb_tracker *tracker, const fb_history *history) {
    fb_beat beats[FB_WINDOW_BEATS];
    int64_t from = fb_max64(tracker->learned, fb_viterbi_window(&tracker->viterbi));
    if (fb_viterbi_beats(&tracker->viterbi, from, beats) == 0 ||
        beats[0].frame >= tracker->next_block * BLOCK_FRAMES - TRACKER_LEARN_FRAMES) {
        return false;
    }
    int64_t slot = beats[0].frame >> 4;
    const fb_block_noise *block = fb_noise_of(&tracker->noise, slot >> 2);
    tracker->learned = beats[0].frame + FB_SHORTEST_INTERVAL;
    if (beats[0].height_q6 > 0) {
        fb_histogram_add(tracker->qrs.phases, FB_PHASE_BINS, block->phases[slot & 3], 256);
        if (!beats[0].covered) {
            learn_beat(tracker, history, block, beats[0].frame);
        }
    }
    return true;
}

static fb_qrs_measures measure_qrs(const int32_t *shape, int leads, int extra_bits) {
    return (fb_qrs_measures){fb_shape_bandwidth_q8(shape, leads),
                             fb_shape_duration_q4(shape, leads),
                             fb_shape_peak(shape, leads) >> extra_bits};
}

static int count_high_peaks(const fb_viterbi *viterbi, const fb_beat *beats, int count) {
    int32_t heights_q6[FB_WINDOW_BEATS];
    for (int i = 0; i < count; i++) {
        heights_q6[i] = beats[i].height_q6;
    }
    return fb_viterbi_peaks_over(viterbi, beats[0].frame, beats[count - 1].frame,
                                 fb_quartile(heights_q6, count, 2) * HIGH_PEAK_Q4 >> 4);
}

/* The lesser of two scales: the recent beats' SNR from 2 to 7, and the log odds from 0 to 5. */
static uint8_t quality_of(const fb_beat *beats, int count, int64_t now, fb_odds odds) {
    int32_t heights_q6 = 0, recent = 0;
    for (int i = count - 1; i >= 0 && now - beats[i].frame <= FB_RATE_AGE; i--, recent++) {
        heights_q6 += fb_min(beats[i].height_q6, 8 * 64);
    }
    int32_t by_snr = (heights_q6 / fb_max(recent, 1) - 2 * 64) * 100 / (5 * 64);
    return (uint8_t)fb_clamp(fb_min(by_snr, odds.fetal_q8 * 20 >> 8), 1, 100);
}

FB_OUTLINE void judge(fb_tracker *tracker, int64_t now, const fb_canceller_state *canceller) {
    fb_beat beats[FB_WINDOW_BEATS];
    int count = fb_viterbi_beats(&tracker->viterbi, fb_viterbi_window(&tracker->viterbi), beats),
        leads = tracker->noise.leads;
    tracker->noisy = !is_clear(tracker);
    if (count < FB_VERDICT_BEATS || tracker->llr_q8 < TRACKER_LEAST_Q8) {
        tracker->accepted = false;
        return;
    }
    const fb_maternal *maternal = &canceller->maternal;
    /* Lost signal may hide every second beat, so no rate is made of an interval that holds any. */
    for (int i = 1; i < count; i++) {
        beats[i].starts |=
            fb_viterbi_has_gap(&tracker->viterbi, beats[i - 1].frame, beats[i].frame);
    }
    tracker->rate = fb_fetal_rate_of(&tracker->viterbi, beats, count, now);
    fb_verdict_input input = {2 * tracker->noise.start,
                              tracker->llr_q8,
                              fb_viterbi_llr_q8(&tracker->viterbi, FB_WINDOW_BLOCKS),
                              recent_llr_q8(tracker),
                              recent_snr_q6(tracker),
                              tracker->rate.bpm_x10,
                              fb_match_locking_q8(&tracker->qrs, &tracker->noise),
                              count_high_peaks(&tracker->viterbi, beats, count),
                              leads,
                              maternal->snr_q8,
                              maternal->misfits_q8,
                              measure_qrs(tracker->qrs.shape_q8[0], leads, 4),
                              measure_qrs(maternal->shape.q4[0], leads, 0)};
    int16_t features_q8[FB_FEATURES];
    fb_verdict_features(&input, beats, count, &canceller->rate, features_q8);
    if (tracker->observer) {
        tracker->observer(features_q8, beats, count);
    }
    const fb_verdict_weights *weights = tracker->weights;
    fb_odds odds = fb_verdict_odds(weights, features_q8);
    tracker->quality = odds.rate_q8 < weights->show_q8 ? 0 : quality_of(beats, count, now, odds);
    /* Page's cumulative sum, so that one lucky verdict is not enough. */
    bool faster = features_q8[FB_FEATURE_INTERVAL] < features_q8[FB_FEATURE_MATERNAL_INTERVAL];
    int32_t doubt_q8 = fb_canceller_is_maternal(canceller, faster) ? 0
                       : faster                                    ? TRACKER_NO_MOTHER_Q8
                                                                   : TRACKER_NO_MOTHER_SLOWER_Q8;
    tracker->support_q8 =
        fb_max(tracker->support_q8 + odds.fetal_q8 - weights->accept_q8 - doubt_q8, 0);
    tracker->accepted = tracker->accepted ? odds.fetal_q8 >= weights->keep_q8
                                          : tracker->support_q8 >= TRACKER_SUPPORT_Q8;
    tracker->support_q8 = tracker->accepted ? 0 : tracker->support_q8;
    if (tracker->accepted) {
        tracker->locked = false;
    } else if (tracker->llr_q8 >= TRACKER_STRONG_Q8 && odds.fetal_q8 < TRACKER_DROPPED_ODDS_Q8) {
        tracker->locked = fb_verdict_is_locked(features_q8);
        tracker->holding = false;
        tracker->llr_q8 = 0;
    }
}

/* Takes a candidate's template, if it promises more than the one held, and goes back over the
 * window with it. */
static bool adopt(fb_tracker *tracker, const fb_history *history) {
    const fb_noise *noise = &tracker->noise;
    int32_t least_q8 = tracker->accepted
                           ? TRACKER_REPLACE_Q8
                           : fb_max(TRACKER_ADOPT_Q8, tracker->llr_q8 + TRACKER_MARGIN_Q8);
    int32_t llr_q8 = fb_candidates_offer(&tracker->candidates, least_q8, &tracker->qrs);
    if (llr_q8 == 0) {
        return false;
    }
    tracker->llr_q8 = fb_min(llr_q8, TRACKER_MOST_Q8);
    /* The oldest blocks of the history will be overwritten before the replay is through them. */
    int64_t held = (fb_noise_next(noise) - (history->end - history->length)) / FB_BLOCK - 2;
    tracker->next_block =
        noise->blocks - fb_max64(fb_min64(fb_min64(held, noise->blocks), FB_WINDOW_BLOCKS), 1);
    tracker->learned = noise->blocks * BLOCK_FRAMES;
    tracker->support_q8 = 0;
    fb_viterbi_init(&tracker->viterbi, tracker->next_block * FB_BLOCK_SLOTS);
    memset(tracker->outputs_q8, 0, sizeof tracker->outputs_q8);
    tracker->holding = tracker->replaying = true;
    tracker->accepted = false;
    choose_lead(tracker);
    return true;
}

int fb_tracker_step(fb_tracker *tracker, const fb_history *history,
                    const fb_canceller_state *canceller) {
    fb_noise *noise = &tracker->noise;
    switch (tracker->task) {
    case MEASURE:
        fb_noise_step(noise, history, &canceller->rate);
        tracker->task = WHITEN;
        return COST_MEASURE;
    case WHITEN:
        fb_noise_whiten(noise, history, noise->blocks - 1, &tracker->white);
        if (is_secure(tracker)) {
            fb_candidates_pause(&tracker->candidates, &tracker->qrs);
            tracker->task = FOLLOW;
        } else if (tracker->holding && tracker->llr_q8 >= TRACKER_PROMISING_Q8 &&
                   history->end - fb_noise_next(noise) > TRACKER_BACKLOG_TICKS) {
            tracker->task = FOLLOW;
        } else if (noise->blocks > TRACKER_SETTLING_BLOCKS) {
            fb_candidates_begin(&tracker->candidates, noise, history);
            tracker->candidate = 0;
            tracker->task = CANDIDATES;
        } else {
            tracker->task = MEASURE;
        }
        return COST_WHITEN;
    case CANDIDATES:
        fb_candidates_step(&tracker->candidates, tracker->candidate, noise, &tracker->white);
        if (++tracker->candidate == tracker->candidates.count) {
            tracker->task = tracker->holding ? FOLLOW : ADOPT;
        }
        return COST_CANDIDATE;
    case FOLLOW:
        if (tracker->replaying) {
            fb_noise_whiten(noise, history, tracker->next_block, &tracker->white);
        }
        follow(tracker);
        tracker->task = tracker->next_block < noise->blocks ? FOLLOW : LEARN;
        return COST_FOLLOW + tracker->replaying * COST_WHITEN;
    case LEARN:
        if (!learn(tracker, history)) {
            bool due = tracker->replaying || tracker->until_verdict-- == 0;
            tracker->task = due ? JUDGE : MEASURE;
            return COST_SMALL;
        }
        return COST_LEARN;
    case JUDGE:
        judge(tracker, 2 * (history->end - noise->start), canceller);
        tracker->task = is_followed(tracker) || tracker->replaying ? MEASURE : ADOPT;
        tracker->until_verdict =
            tracker->accepted ? TRACKER_VERDICT_BLOCKS - 1 : 2 * TRACKER_VERDICT_BLOCKS - 1;
        tracker->replaying = false;
        return COST_JUDGE;
    default:
        tracker->task =
            noise->blocks >= TRACKER_FIRST_BLOCKS && adopt(tracker, history) ? FOLLOW : MEASURE;
        return COST_SMALL;
    }
}
