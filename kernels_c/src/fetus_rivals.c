#include "fetalbeat/internal/fetus_rivals.h"

#include "fetalbeat/internal/fetus_rate.h"
#include "numeric.h"

#define LEAST_BEATS 4
/* What is left of her keeps step with her, and beats of hers that have another shape lie in her
 * pauses. A train is hers if this share of its pairs of beats lie within 12 ms of the same place in
 * her cycle. A beat less than HER_QRS_FRAMES before hers counts as part of it. */
#define LOCKED_PERCENT 35
#define SAME_PLACE_FRAMES 6
#define HER_QRS_FRAMES 32
#define LONGEST_PAUSE_FRAMES 750
/* While her intervals change by less than this, what she leaves is in every cycle. So a steady
 * train that skips cycles, as in heart block, is not hers. */
#define STEADY_Q10 80
/* Beside a heart that may be either's, the fetus is the faster one, or, if that heart is plain, the
 * sharper by this much. */
#define PLAIN_Q8 (12 * 256)
#define SHARPER_Q4 22
/* A train that is being followed is watched over this long, 5 s, for joining her. A fetus can beat
 * near her rate, so more of its pairs must be alike. */
#define JOINED_FRAMES 2500
#define JOINED_PERCENT 88
/* A unit of her muscles can fire at over 176 a minute. A heart that fast keeps far better time.
 * Over the next 20 frames, down to 158, the jitter that is allowed grows by one for each. */
#define MUSCLE_FRAMES 170
#define MUSCLE_REACH_FRAMES 20
#define MUSCLE_JITTER_Q10 16
/* A peak this high, against the train's usual one, is as good as its own. */
#define ECHO_Q4 13
/* A blunter complex is an adult's, or the movement of an electrode. */
#define BLUNTEST_Q8 120
/* Each step of sharpness under SHARP_Q8 asks for BLUNT_Q8 more proof, and a train that is irregular
 * or under 90 bpm for UNUSUAL_Q8 more. */
#define SHARP_Q8 150
#define BLUNT_Q8 200
#define SLOW_FRAMES 333
#define UNUSUAL_Q8 (8 * 256)
/* Her P and T waves can make a train that keeps its places only to about 30 ms. Each percent of
 * such pairs over what chance gives asks for NEAR_Q8 more proof, and with ALL_NEAR_PERCENT a train
 * is hers. A faster train has two places, so half as many pairs are alike, and it is doubted twice
 * as far. */
#define NEAR_PLACE_FRAMES 16
#define CHANCE_PERCENT 13
#define NEAR_Q8 (2 * 256)
#define MOST_NEAR_Q8 (16 * 256)
#define ALL_NEAR_PERCENT 60
/* A train under 125 bpm that stands higher than a faint "mother" may be the mother herself. */
#define MATERNAL_FRAMES 240

/* In percent. */
typedef struct {
    int locked; /* pairs of beats equally far after her last, or before her next */
    int near;   /* the same, loosely */
    int paused; /* beats in an interval of hers that is half as long again as usual */
} ties;

FB_OUTLINE ties ties_to_her(const fb_beat *beats, int count, fb_tick start, const fb_rate *mother) {
    int32_t after[FB_TRAIN_BEATS], before[FB_TRAIN_BEATS];
    int32_t pause = fb_min(fb_rate_usual_interval(mother, 1) * 3 / 2, LONGEST_PAUSE_FRAMES);
    int n = 0, alike_after = 0, alike_before = 0, near = 0, paused = 0, her = mother->count - 1;
    for (int i = 0; i < count && mother->count > 1; i++) {
        int64_t frame = 2 * start + beats[i].frame;
        while (her > 1 && mother->beats[her - 1] < frame + HER_QRS_FRAMES) {
            her--;
        }
        if (beats[i].seen) {
            after[n] = fb_limit(frame - mother->beats[her], 1 << 20);
            before[n] = after[n] < HER_QRS_FRAMES
                            ? after[n]
                            : fb_limit(frame - mother->beats[her - 1], 1 << 20);
            paused += after[n] - before[n] > pause;
            for (int j = 0; j < n; j++) {
                int32_t one = fb_abs(after[n] - after[j]), other = fb_abs(before[n] - before[j]);
                alike_after += one <= SAME_PLACE_FRAMES;
                alike_before += other <= SAME_PLACE_FRAMES;
                near += fb_min(one, other) <= NEAR_PLACE_FRAMES;
            }
            n++;
        }
    }
    int pairs = fb_max(n * (n - 1) / 2, 1);
    return (ties){100 * fb_max(alike_after, alike_before) / pairs, 100 * near / pairs,
                  100 * paused / fb_max(n, 1)};
}

static int32_t mean_interval(const fb_beat *beats, int count) {
    return count < 2 ? FB_LONGEST_INTERVAL
                     : (int32_t)(beats[count - 1].frame - beats[0].frame) / (count - 1);
}

static bool is_faster(int32_t interval, const fb_rate *mother) {
    return interval * 16 <= fb_rate_usual_interval(mother, 2) * 15;
}

static bool is_muscle(const fb_beat *beats, int count, int32_t usual) {
    int32_t changes[FB_TRAIN_BEATS], jitter_q10 = 1024;
    for (int lag = 1; lag <= 2; lag++) {
        int n = 0;
        for (int i = lag + 1; i < count; i++) {
            changes[n++] =
                fb_rate_change_q10((int32_t)(beats[i].frame - beats[i - 1].frame),
                                   (int32_t)(beats[i - lag].frame - beats[i - lag - 1].frame));
        }
        jitter_q10 = fb_min(jitter_q10, fb_quartile(changes, n, 2));
    }
    return usual < MUSCLE_FRAMES + MUSCLE_REACH_FRAMES &&
           jitter_q10 > MUSCLE_JITTER_Q10 + fb_max(usual - MUSCLE_FRAMES, 0);
}

/* In a hum or a tremor, a train leaves out most of the peaks. */
static bool is_hum(const fb_train *train, const fb_beat *beats, int count) {
    int32_t heights_q6[FB_TRAIN_BEATS];
    for (int i = 0; i < count; i++) {
        heights_q6[i] = beats[i].height_q6;
    }
    int32_t like_q6 = fb_quartile(heights_q6, count, 2) * ECHO_Q4 >> 4;
    return fb_train_peaks_over(train, beats[0].frame, beats[count - 1].frame, like_q6) > 2 * count;
}

bool fb_has_joined_her(const fb_candidate *candidate, const fb_noise *noise,
                       const fb_rate *mother) {
    fb_beat beats[FB_TRAIN_BEATS];
    int count = fb_train_beats(&candidate->train, noise,
                               noise->blocks * 2 * FB_BLOCK - JOINED_FRAMES, beats);
    if (count < LEAST_BEATS) {
        return false;
    }
    int32_t mean = mean_interval(beats, count);
    return fb_rate_change_q10(mean, fb_rate_usual_interval(mother, 2)) < STEADY_Q10 &&
           ties_to_her(beats, count, noise->start, mother).locked > JOINED_PERCENT;
}

int32_t fb_doubt_q8(const fb_candidate *candidate, const fb_noise *noise, const fb_rate *mother) {
    fb_beat beats[FB_TRAIN_BEATS];
    int count = fb_train_beats(&candidate->train, noise, 0, beats);
    int near = ties_to_her(beats, count, noise->start, mother).near;
    int32_t mean = mean_interval(beats, count);
    bool unusual = mean > SLOW_FRAMES || fb_is_irregular(beats, count);
    return fb_clamp((near - CHANCE_PERCENT) * NEAR_Q8, 0, MOST_NEAR_Q8 << is_faster(mean, mother)) +
           unusual * UNUSUAL_Q8 +
           BLUNT_Q8 *
               fb_max(SHARP_Q8 - fb_shape_sharpness_q8(&candidate->match.shape, noise->leads), 0);
}

static bool is_left_of_her(const fb_beat *beats, int count, int32_t usual, fb_tick start,
                           const fb_canceller_state *canceller) {
    const fb_rate *mother = &canceller->rate;
    if (2 * usual > 3 * fb_rate_usual_interval(mother, 2) &&
        fb_rate_roughness_q10(mother, 3) < STEADY_Q10 && !fb_is_irregular(beats, count) &&
        fb_canceller_owner(canceller) == FB_OWNER_HERS) {
        return false;
    }
    ties tied = ties_to_her(beats, count, start, mother);
    return tied.locked > LOCKED_PERCENT ||
           tied.near > ALL_NEAR_PERCENT >> is_faster(usual, mother) || tied.paused > 50;
}

/* Whether the train can be the mother, and what is being cancelled the fetus or noise. */
static bool may_be_swapped(const fb_candidate *candidate, int leads, int32_t usual,
                           const fb_canceller_state *canceller) {
    const fb_mother *mother = &canceller->mother;
    fb_owner owner = fb_canceller_owner(canceller);
    bool plain = mother->height_q8 >= PLAIN_Q8;
    bool higher =
        4 * fb_train_clearness_q6(&candidate->train, FB_WINDOW_SLOTS / 2) > mother->height_q8;
    if (owner == FB_OWNER_NONE || (!plain && higher && usual > MATERNAL_FRAMES)) {
        return true;
    }
    bool sharper = 16 * fb_shape_sharpness_q8(&candidate->match.shape, leads) >
                   SHARPER_Q4 * fb_shape_sharpness_q8(&mother->shape, leads);
    return owner == FB_OWNER_EITHER && !is_faster(usual, &canceller->rate) && !(plain && sharper);
}

fb_rival fb_rival_of(const fb_candidate *candidate, const fb_noise *noise,
                     const fb_canceller_state *canceller) {
    fb_beat beats[FB_TRAIN_BEATS];
    int32_t intervals[FB_TRAIN_BEATS];
    int count = fb_train_beats(&candidate->train, noise, 0, beats);
    if (count < LEAST_BEATS) {
        return FB_RIVAL_NOISE;
    }
    for (int i = 1; i < count; i++) {
        intervals[i - 1] = (int32_t)(beats[i].frame - beats[i - 1].frame);
    }
    int32_t usual = fb_quartile(intervals, count - 1, 2);
    if (is_muscle(beats, count, usual) || is_hum(&candidate->train, beats, count)) {
        return FB_RIVAL_NOISE;
    }
    if (is_left_of_her(beats, count, usual, noise->start, canceller) ||
        may_be_swapped(candidate, noise->leads, usual, canceller)) {
        return FB_RIVAL_LEFTOVER;
    }
    bool blunt = fb_shape_sharpness_q8(&candidate->match.shape, noise->leads) < BLUNTEST_Q8;
    return blunt ? FB_RIVAL_NOISE : FB_RIVAL_NONE;
}
