#include "fetalbeat/internal/fetal_candidates.h"

#include <string.h>

#include "numeric.h"
#include "parameters.h"

#define SEED_TICKS 13
#define SEED_KINDS 4
#define MOST_LLR_Q16 (1000 * 65536)
#define MOST_EXPECTED_Q8 (12 * 256)
#define RESEED_BLOCKS 8
#define KNOWN_EVERY 6 /* seeds */

/* The second and first derivatives of a Gaussian of 6.8 ms. */
static const int8_t SEEDS[2][SEED_TICKS] = {
    {-2, -10, -28, -45, -19, 55, 100, 55, -19, -45, -28, -10, -2},
    {-1, -4, -15, -37, -59, -49, 0, 49, 59, 37, 15, 4, 1}};

void fb_candidates_init(fb_candidates *candidates, int leads) {
    candidates->count = (uint8_t)(SEED_KINDS * fb_min(leads, 4));
    candidates->seed = candidates->until_known = 0;
    for (int i = 0; i < FB_CANDIDATES; i++) {
        candidates->all[i].age = 0;
    }
}

/* The size of a seed after the prediction-error filter. */
static int32_t filtered_size_q12(const int8_t *wave, const fb_noise *noise) {
    int64_t energy = 0;
    for (int at = 0; at < SEED_TICKS; at++) {
        int32_t value_q12 = wave[at] * 4096;
        for (int lag = 0; lag < fb_min(at, FB_AR_ORDER); lag++) {
            value_q12 += wave[at - 1 - lag] * noise->filter_q12[FB_AR_ORDER - 1 - lag];
        }
        energy += (int64_t)value_q12 * value_q12;
    }
    return fb_root(energy);
}

/* An even or an odd spike, either way up, that whitening leaves in one channel alone. */
static void make_seed(fb_fetal_template *qrs, int seed, const fb_noise *noise,
                      const fb_block_noise *block) {
    int channel = seed % noise->leads, kind = seed / noise->leads;
    const int8_t *wave = SEEDS[kind / 2];
    int32_t size_q12 = filtered_size_q12(wave, noise), mix_q8[FB_MAX_ABDOMINAL] = {0};
    int32_t scale_q20 =
        (int32_t)(((int64_t)CANDIDATE_SEED_SNR_Q8 << 22) / size_q12) * (kind % 2 ? -1 : 1);
    for (int lead = channel; lead < noise->leads; lead++) {
        const int16_t *row = block->whitener + FB_TRIANGLE(lead);
        int64_t sum = lead == channel ? INT64_C(65536) << block->shifts[lead] : 0;
        for (int j = 0; j < lead; j++) {
            sum -= (int64_t)row[j] * mix_q8[j];
        }
        mix_q8[lead] = row[lead] > 0 ? fb_limit(sum / row[lead], 1 << 23) : 0;
        for (int at = 0; at < SEED_TICKS; at++) {
            qrs->shape_q8[lead][FB_SHAPE_CENTRE - SEED_TICKS / 2 + at] =
                fb_limit((int64_t)(mix_q8[lead] * wave[at]) * scale_q20 >> 20, FB_MOST_SHAPE_Q8);
        }
    }
    qrs->beats_q8 = CANDIDATE_SEED_BEATS * 256;
}

FB_OUTLINE void reseed(fb_candidates *candidates, fb_candidate *candidate, const fb_noise *noise,
                       const fb_block_noise *block) {
    memset(candidate, 0, sizeof *candidate);
    fb_forward_init(&candidate->forward);
    if (candidates->known.beats_q8 > 0 && candidates->until_known-- == 0) {
        memcpy(candidate->qrs.shape_q8, candidates->known.shape_q8, sizeof candidate->qrs.shape_q8);
        candidate->qrs.beats_q8 = candidates->known.beats_q8;
        candidates->until_known = KNOWN_EVERY - 1;
    } else {
        make_seed(&candidate->qrs, candidates->seed, noise, block);
        candidates->seed = (uint8_t)((candidates->seed + 1) % (SEED_KINDS * noise->leads));
    }
    candidate->qrs.spread_q12 = 4096;
}

static void retire_worst(fb_candidates *candidates) {
    fb_candidate *worst = NULL;
    int32_t least_q16 = CANDIDATE_POOR_Q8 * 256;
    for (fb_candidate *one = candidates->all; one < candidates->all + candidates->count; one++) {
        if (one->age == CANDIDATE_TRIAL_BLOCKS && one->llr_q16 < least_q16) {
            worst = one;
            least_q16 = one->llr_q16;
        }
    }
    if (worst) {
        worst->age = 0;
    }
}

void fb_candidates_begin(fb_candidates *candidates, const fb_noise *noise,
                         const fb_history *history) {
    fb_noise_gain(noise, fb_noise_of(noise, noise->blocks - 1), candidates->gain_q12);
    for (int lead = 0; lead < noise->leads; lead++) {
        fb_history_read(history, lead, fb_noise_next(noise) - FB_BLOCK - FB_SHAPE_CENTRE,
                        FB_BLOCK + FB_SHAPE_TICKS, candidates->residual[lead]);
    }
    if ((noise->blocks & (RESEED_BLOCKS - 1)) == 0) {
        retire_worst(candidates);
    }
}

/* What the template's expected output is scaled by. Noise in a young template makes it seem larger
 * than the beats; and one that has faded still looks for beats as large as a seed. */
static int32_t expected_scale_q8(const fb_fetal_template *qrs, int leads) {
    int32_t snr_q8 = fb_max(qrs->snr_q8, 32);
    int32_t excess_q8 = CANDIDATE_FREEDOM * leads * 65536 / qrs->beats_q8 * 256 / snr_q8;
    return fb_max(snr_q8 - excess_q8, CANDIDATE_SEED_SNR_Q8) * 256 / snr_q8;
}

/* The likelihood ratio of a beat at each tick. A maternal QRS says nothing either way. */
static void score_ticks(const fb_match *match, const fb_block_noise *block, int32_t scale_q8,
                        int32_t *ratios_q8) {
    for (int half = 0; half < FB_HALF_SLOTS; half++) {
        int32_t expected_q8 = fb_min(match->expected_q8[half] * scale_q8 >> 8, MOST_EXPECTED_Q8);
        expected_q8 = block->phases[half / 2] == 0 ? 0 : expected_q8;
        for (int at = half * FB_SLOT / 2; at < (half + 1) * FB_SLOT / 2; at++) {
            int32_t llr_q8 = expected_q8 * (match->outputs_q8[at] - (expected_q8 >> 1)) >> 8;
            int32_t ratio_q8 = fb_exp_q8(fb_min(llr_q8, CANDIDATE_MOST_BEAT_Q8));
            ratios_q8[at] = CANDIDATE_MISSED_Q8 + (ratio_q8 * (256 - CANDIDATE_MISSED_Q8) >> 8);
        }
    }
}

/* Learns from each step that may hold a beat, by its chance; its ticks share that by their ratios.
 */
FB_OUTLINE void learn(const fb_candidates *candidates, fb_fetal_template *qrs, int leads,
                      const fb_block_noise *block, const int32_t *ratios_q8,
                      const int32_t *chances_q15) {
    fb_beat_sum sum;
    sum.beats_q8 = 0;
    for (int at = 0; at < FB_BLOCK; at += 2) {
        if (chances_q15[at / 2] < CANDIDATE_LEARNED_CHANCE_Q15) {
            continue;
        }
        int32_t chance_q8 = chances_q15[at / 2] >> 7;
        int32_t first_q8 = chance_q8 * ratios_q8[at] / (ratios_q8[at] + ratios_q8[at + 1]);
        fb_histogram_add(qrs->phases, FB_PHASE_BINS, block->phases[at / FB_SLOT], chance_q8);
        if (block->phases[at / FB_SLOT] != 0) {
            if (sum.beats_q8 == 0) {
                memset(sum.sums_q8, 0, (size_t)leads * sizeof sum.sums_q8[0]);
            }
            sum.beats_q8 += chance_q8;
            for (int lead = 0; lead < leads; lead++) {
                const int16_t *ticks = candidates->residual[lead] + at;
                for (int i = 0; i < FB_SHAPE_TICKS; i++) {
                    sum.sums_q8[lead][i] +=
                        first_q8 * ticks[i] + (chance_q8 - first_q8) * ticks[i + 1];
                }
            }
        }
    }
    if (sum.beats_q8 > 0) {
        fb_match_learn(qrs, &sum, candidates->gain_q12, leads, CANDIDATE_MEMORY_BEATS);
    }
}

void fb_candidates_step(fb_candidates *candidates, int index, const fb_noise *noise,
                        const fb_white_block *white) {
    fb_candidate *candidate = &candidates->all[index];
    if (candidate->age == 0) {
        reseed(candidates, candidate, noise, white->noise);
    }
    fb_match match;
    int32_t ratios_q8[FB_BLOCK], step_ratios_q8[FB_BLOCK_STEPS], chances_q15[FB_BLOCK_STEPS];
    fb_match_block(&candidate->qrs, noise, white, &match);
    score_ticks(&match, white->noise, expected_scale_q8(&candidate->qrs, noise->leads), ratios_q8);
    for (int step = 0; step < FB_BLOCK_STEPS; step++) {
        step_ratios_q8[step] = (ratios_q8[2 * step] + ratios_q8[2 * step + 1]) >> 1;
    }
    int32_t llr_q16 = candidate->llr_q16 - candidate->llr_q16 / CANDIDATE_MEMORY_BLOCKS +
                      256 * fb_forward_block(&candidate->forward, step_ratios_q8, chances_q15);
    candidate->llr_q16 = fb_min(llr_q16, MOST_LLR_Q16);
    learn(candidates, &candidate->qrs, noise->leads, white->noise, ratios_q8, chances_q15);
    candidate->age += candidate->age < CANDIDATE_TRIAL_BLOCKS;
    candidate->rest -= candidate->rest > 0;
    if (llr_q16 < CANDIDATE_HOPELESS_Q16 ||
        (((noise->blocks + index) & (RESEED_BLOCKS - 1)) == 0 &&
         fb_match_locking_q8(&candidate->qrs, noise) > CANDIDATE_LOCKED_Q8)) {
        candidate->age = 0;
    }
}

void fb_candidates_pause(fb_candidates *candidates, const fb_fetal_template *known) {
    candidates->known = *known;
    for (int i = 0; i < candidates->count; i++) {
        candidates->all[i].llr_q16 = 0;
    }
}

int32_t fb_candidates_offer(fb_candidates *candidates, int32_t least_q8, fb_fetal_template *qrs) {
    fb_candidate *best = NULL;
    for (fb_candidate *one = candidates->all; one < candidates->all + candidates->count; one++) {
        if (one->age > 0 && one->rest == 0 && one->llr_q16 >> 8 > least_q8) {
            best = one;
            least_q8 = one->llr_q16 >> 8;
        }
    }
    if (!best) {
        return 0;
    }
    *qrs = best->qrs;
    best->rest = CANDIDATE_REST_BLOCKS;
    /* One so strong is either followed from now on, or of no use. */
    best->age = least_q8 > CANDIDATE_SPENT_Q8 ? 0 : best->age;
    return least_q8;
}
