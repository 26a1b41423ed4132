#include "fetalbeat/internal/fetal_verdict.h"

#include "numeric.h"
#include "parameters.h"

/* Two beats are at one place in the maternal cycle, tightly or loosely, within 12 and 32 ms. */
#define TIGHT_FRAMES 6
#define LOOSE_FRAMES 16
/* A beat less than this before a maternal one counts as part of that QRS. */
#define MATERNAL_QRS_FRAMES 32
#define LONGEST_PAUSE_FRAMES 750
#define RECENT_FRAMES 1000
#define ALIKE_Q10 64

/* The log of (value + floor) / floor. */
static int16_t compress(int32_t value, int32_t floor) {
    return (int16_t)(fb_log_q8((uint32_t)(fb_max(value, 0) + floor)) - fb_log_q8((uint32_t)floor));
}

static int16_t share(int32_t part, int32_t whole) {
    return (int16_t)(256 * part / fb_max(whole, 1));
}

static void describe_heights(const fb_beat *beats, int count, int16_t *features) {
    int32_t heights_q6[FB_WINDOW_BEATS], undetected = 0, covered = 0;
    for (int i = 0; i < count; i++) {
        heights_q6[i] = beats[i].height_q6;
        undetected += !beats[i].detected;
        covered += beats[i].covered;
    }
    int32_t median_q6 = fb_quartile(heights_q6, count, 2);
    features[FB_FEATURE_SNR] = compress(median_q6, 64);
    features[FB_FEATURE_HEIGHT_SPREAD] =
        compress(share(heights_q6[count * 3 / 4] - heights_q6[count / 4], median_q6 + 64), 64);
    features[FB_FEATURE_UNDETECTED] = share(undetected, count);
    features[FB_FEATURE_COVERED] = share(covered, count);
}

/* The jitter is how far an interval lies from the last but one, from the last, or from their trend,
 * whichever is least. So bigeminy and a deceleration count as steady. Returns the median interval.
 */
static int32_t describe_rhythm(const fb_beat *beats, int count, int16_t *features) {
    int32_t intervals[FB_WINDOW_BEATS], changes_q10[FB_WINDOW_BEATS];
    int32_t span = 0, median_q10 = 2048, upper_q10 = 2048;
    for (int i = 1; i < count; i++) {
        intervals[i - 1] = (int32_t)(beats[i].frame - beats[i - 1].frame);
        span += beats[i].starts ? 0 : intervals[i - 1];
    }
    for (int way = 0; way < 3; way++) {
        int n = count - 3;
        for (int i = 0; i < n; i++) {
            int32_t trend = fb_max(2 * intervals[i + 1] - intervals[i], 1);
            changes_q10[i] =
                fb_rate_change_q10(way < 2 ? intervals[i + way] : trend, intervals[i + 2]);
        }
        median_q10 = fb_min(median_q10, fb_quartile(changes_q10, n, 2));
        upper_q10 = fb_min(upper_q10, changes_q10[n * 3 / 4]);
        if (way == 1) {
            features[FB_FEATURE_IRREGULARITY] = compress(changes_q10[n * 7 / 8], 16);
        }
    }
    int32_t interval = fb_quartile(intervals, count - 1, 2);
    features[FB_FEATURE_SPAN] = share(span, 2 * FB_BLOCK * FB_WINDOW_BLOCKS);
    features[FB_FEATURE_JITTER] = compress(median_q10, 8);
    features[FB_FEATURE_UPPER_JITTER] = compress(upper_q10, 8);
    features[FB_FEATURE_INTERVAL] = compress(interval - FB_SHORTEST_INTERVAL, FB_SHORTEST_INTERVAL);
    return interval;
}

/* How the last beats bear the rate out, and how far it is from the window's. */
static void describe_rate(const fb_beat *beats, int count, int32_t bpm_x10, int32_t usual,
                          int16_t *features) {
    int32_t shown = 600 * FB_INPUT_RATE_HZ / fb_max(bpm_x10, 300), heights_q6 = 0, recent = 0,
            alike = 0;
    for (int i = count - 1; i > 0 && beats[count - 1].frame - beats[i].frame < RECENT_FRAMES; i--) {
        int32_t interval = (int32_t)(beats[i].frame - beats[i - 1].frame);
        heights_q6 += fb_min(beats[i].height_q6, 8 * 64);
        alike += beats[i].detected && fb_rate_change_q10(interval, shown) < ALIKE_Q10;
        recent++;
    }
    features[FB_FEATURE_RECENT_HEIGHT] = compress(heights_q6 / recent, 64);
    features[FB_FEATURE_RATE_CHANGE] = compress(fb_rate_change_q10(shown, usual), 32);
    features[FB_FEATURE_RATE_SUPPORT] = share(alike, recent);
}

/* The maternal residual is phase-locked to the maternal beats; a fetus is not. Maternal beats of
 * another shape, which the canceller missed, lie in what seem to be pauses. */
FB_OUTLINE void describe_locking(const fb_beat *beats, int count, int64_t origin,
                                 const fb_rate *maternal, int16_t *features) {
    int32_t after[FB_WINDOW_BEATS], before[FB_WINDOW_BEATS];
    int32_t pause = fb_min(fb_rate_usual_interval(maternal, 1) * 3 / 2, LONGEST_PAUSE_FRAMES);
    int n = 0, tight_after = 0, tight_before = 0, loose = 0, paused = 0, last = maternal->count - 1;
    for (int i = 0; i < count && maternal->count > 1; i++) {
        int64_t frame = origin + beats[i].frame;
        while (last > 1 && maternal->beats[last - 1] < frame + MATERNAL_QRS_FRAMES) {
            last--;
        }
        if (beats[i].detected) {
            after[n] = fb_limit(frame - maternal->beats[last], 1 << 20);
            before[n] = after[n] < MATERNAL_QRS_FRAMES
                            ? after[n]
                            : fb_limit(frame - maternal->beats[last - 1], 1 << 20);
            paused += after[n] - before[n] > pause;
            for (int j = 0; j < n; j++) {
                int32_t one = fb_abs(after[n] - after[j]), other = fb_abs(before[n] - before[j]);
                tight_after += one <= TIGHT_FRAMES;
                tight_before += other <= TIGHT_FRAMES;
                loose += fb_min(one, other) <= LOOSE_FRAMES;
            }
            n++;
        }
    }
    int pairs = n * (n - 1) / 2;
    features[FB_FEATURE_TIGHT_LOCKING] =
        compress(share(fb_max(tight_after, tight_before), pairs), 32);
    features[FB_FEATURE_LOOSE_LOCKING] = compress(share(loose, pairs), 32);
    features[FB_FEATURE_IN_PAUSES] = share(paused, n);
}

void fb_verdict_features(const fb_verdict_input *input, const fb_beat *beats, int count,
                         const fb_rate *maternal, int16_t *features_q8) {
    describe_heights(beats, count, features_q8);
    describe_locking(beats, count, input->origin, maternal, features_q8);
    int32_t interval = describe_rhythm(beats, count, features_q8);
    int32_t maternal_interval = fb_rate_usual_interval(maternal, 2);
    describe_rate(beats, count, input->bpm_x10, interval, features_q8);
    features_q8[FB_FEATURE_RECENT_LLR] = compress(input->recent_llr_q8, 4 * 256);
    features_q8[FB_FEATURE_RECENT_SNR] = compress(input->recent_snr_q6, 64);
    /* Only up to 200 uV, which no fetus's QRS passes. */
    features_q8[FB_FEATURE_MATERNAL_SIZE] =
        compress(fb_min(input->maternal_qrs.peak_q4, 16000), 400);
    features_q8[FB_FEATURE_LLR] = compress(input->llr_q8, 16 * 256);
    features_q8[FB_FEATURE_WINDOW_LLR] = compress(input->window_llr_q8, 16 * 256);
    features_q8[FB_FEATURE_LEFT_OUT_PEAKS] = compress(share(input->high_peaks, count), 256);
    features_q8[FB_FEATURE_BANDWIDTH] = (int16_t)fb_min(input->qrs.bandwidth_q8, 512);
    features_q8[FB_FEATURE_DURATION] = compress(input->qrs.duration_q4, 16);
    features_q8[FB_FEATURE_RELATIVE_SIZE] =
        (int16_t)(compress(input->qrs.peak_q4, 16) - compress(input->maternal_qrs.peak_q4, 16));
    features_q8[FB_FEATURE_LONG_LOCKING] = compress(input->locking_q8, 32);
    features_q8[FB_FEATURE_RATE_DIFFERENCE] =
        compress(fb_rate_change_q10(interval, maternal_interval), 32);
    features_q8[FB_FEATURE_MATERNAL_INTERVAL] =
        compress(maternal_interval - FB_SHORTEST_INTERVAL, FB_SHORTEST_INTERVAL);
    features_q8[FB_FEATURE_MATERNAL_JITTER] = compress(fb_rate_roughness_q10(maternal, 2), 64);
    features_q8[FB_FEATURE_MATERNAL_UPPER_JITTER] =
        compress(fb_rate_roughness_q10(maternal, 3), 64);
    features_q8[FB_FEATURE_MATERNAL_SNR] = compress(input->maternal_snr_q8, 256);
    features_q8[FB_FEATURE_MATERNAL_BANDWIDTH] =
        (int16_t)fb_min(input->maternal_qrs.bandwidth_q8, 512);
    features_q8[FB_FEATURE_MATERNAL_MISFITS] = (int16_t)input->maternal_misfits_q8;
    features_q8[FB_FEATURE_LEADS] = compress(fb_min(input->leads, 4) - 1, 1);
}

fb_odds fb_verdict_odds(const fb_verdict_weights *weights, const int16_t *features_q8) {
    int16_t units_q8[FB_VERDICT_UNITS];
    int32_t odds_q8[2];
    for (int unit = 0; unit < FB_VERDICT_UNITS; unit++) {
        int32_t sum_q8 =
            (int32_t)(fb_dot16(weights->hidden_q10[unit], features_q8, FB_FEATURES) >> 10);
        units_q8[unit] = (int16_t)fb_clamp(sum_q8 + weights->biases_q8[unit], 0, INT16_MAX);
    }
    for (int i = 0; i < 2; i++) {
        odds_q8[i] =
            (int32_t)(fb_dot16(weights->outputs_q10[i], units_q8, FB_VERDICT_UNITS) >> 10) +
            weights->output_biases_q8[i];
    }
    return (fb_odds){odds_q8[0], odds_q8[1]};
}

bool fb_verdict_is_locked(const int16_t *features_q8) {
    return features_q8[FB_FEATURE_LOOSE_LOCKING] > compress(128, 32); /* half the pairs */
}

const fb_verdict_weights *fb_verdict_fitted(void) {
    static const fb_verdict_weights FITTED = VERDICT_WEIGHTS;
    return &FITTED;
}
