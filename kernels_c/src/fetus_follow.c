#include "fetalbeat/internal/fetus_follow.h"

#include "fetalbeat/internal/fetus_rate.h"
#include "numeric.h"

#define FIRST_SEARCH_BLOCKS 28 /* 3.6 s: a shorter window holds too few beats */
/* Each block earns a credit, and a pass of the search is paid for by what it costs, which bounds
 * the mean load. Savings are spent only while nothing is trusted. To bound the worst load, no pass
 * is made in every fourth block, or while the residue is far behind, as when the mother is being
 * learned. */
#define PASS_CREDIT 5 /* and one more for each lead */
#define SAVED_CREDIT 320
#define BEHIND_TICKS (12 * FB_BLOCK)
/* Proof, in nats. A search scores the beats that its shape was fitted to, which flatters it by
 * FITTED_Q8 a lead. Old proof leaks away, so much a block, or far more in a clear signal without
 * beats, and no more than the most is kept. */
#define FITTED_Q8 (2 * 256)
#define LEAK_Q8 36
#define SILENCE_Q8 160
#define MOST_PROOF_Q8 (50 * 256)
#define TRUST_Q8 (20 * 256)
#define DISTRUST_Q8 (5 * 256)
#define SURE_Q8 (45 * 256) /* in the window; no other shape is then looked for */
/* A shape that has drifted to be blunter than this is no longer the fetus's. */
#define BLUNTEST_Q8 104
/* A rate needs this much proof from the last 2.3 s. */
#define RECENT_BLOCKS 18
#define RECENT_Q8 (2 * 256)
#define NOISY_Q6 (3 * 64) /* lower beats than this are said to be hidden by noise */
/* The best path seldom changes this far back: for learning, and for good. */
#define LEARN_FRAMES 700
#define FINAL_FRAMES 1300
#define STEADY_Q10 100 /* a change of interval under a tenth */
/* The high-pass filter's tail draws a complex's energy this far behind its R peak. */
#define TAIL_FRAMES 1

void fb_fetus_init(fb_fetus *fetus, int leads, fb_tick start) {
    fb_noise_init(&fetus->noise, leads, start);
    fetus->search.guess = fetus->search.passes = fetus->search.proof_q8 = 0;
    fetus->learned = 0;
    fetus->given = -FB_LONGEST_INTERVAL;
    fetus->given_intervals[0] = fetus->given_intervals[1] = 0;
    fetus->proof_q8 = 0;
    fetus->credit = SAVED_CREDIT;
    fetus->rival = FB_RIVAL_NONE;
    fetus->best_lead = 0;
    fetus->holding = fetus->trusted = false;
}

static bool is_clear(const fb_fetus *fetus) {
    return fb_train_clearness_q6(&fetus->held.train, RECENT_BLOCKS * FB_BLOCK_SLOTS) >= NOISY_Q6;
}

/* Whether beats would have been seen of late, and none has. */
static bool is_silent(const fb_fetus *fetus) {
    return fb_train_gain_q8(&fetus->held.train, RECENT_BLOCKS) <= 0 && is_clear(fetus);
}

void fb_fetus_step(fb_fetus *fetus, const fb_history *history, const fb_rate *mother,
                   int32_t *evidence_q8) {
    fb_noise_step(&fetus->noise, history, mother);
    if (fetus->holding) {
        int32_t gain_q8 = fb_candidate_step(&fetus->held, &fetus->noise, history);
        fetus->proof_q8 =
            fb_clamp(fetus->proof_q8 + gain_q8 - (is_silent(fetus) ? SILENCE_Q8 : LEAK_Q8), 0,
                     MOST_PROOF_Q8);
        if (evidence_q8) {
            fb_match_evidence(&fetus->held.match, evidence_q8);
        }
    }
}

static int64_t settled_frame(const fb_fetus *fetus) {
    return fetus->noise.blocks * 2 * FB_BLOCK - LEARN_FRAMES;
}

/* The lead in which the shape stands highest over the noise, if it beats the last by a quarter. */
static void choose_lead(fb_fetus *fetus) {
    const int32_t *products = fetus->held.match.products_q16;
    for (int lead = 0; lead < fetus->noise.leads; lead++) {
        int best = fetus->best_lead;
        if (4 * products[FB_TRIANGLE(lead) + lead] > 5 * products[FB_TRIANGLE(best) + best]) {
            fetus->best_lead = (uint8_t)lead;
        }
    }
}

/* Each beat was scored before it is learned from, so the shape cannot flatter it. */
FB_OUTLINE void learn(fb_fetus *fetus, const fb_history *history) {
    fb_beat beats[FB_TRAIN_BEATS];
    fb_match *match = &fetus->held.match;
    int count = fb_train_beats(&fetus->held.train, &fetus->noise, fetus->learned, beats);
    for (int i = 0; i < count && beats[i].frame < settled_frame(fetus); i++) {
        fetus->learned = beats[i].frame + FB_SHORTEST_INTERVAL;
        if (beats[i].height_q6 > 0 && !beats[i].covered) {
            int lead_back =
                fb_clamp(fb_shape_balance_q4(&match->shape, fetus->noise.leads) / 32, -1, 1);
            fb_match_learn(match, &fetus->noise, history, beats[i].frame + lead_back);
            fb_match_design(match, &fetus->noise);
            choose_lead(fetus);
        }
    }
}

/* Makes a pass, and holds its candidate if that has more proof than `held_q8`, and no rival.
 * Holding costs little and shows nothing, so most of the flattery is forgiven until it is judged.
 */
static void search(fb_fetus *fetus, const fb_history *history, const fb_canceller_state *canceller,
                   int32_t held_q8) {
    bool learned = fb_search_pass(&fetus->search, &fetus->noise, history);
    int32_t fitted_q8 = FITTED_Q8 * fetus->noise.leads;
    if (!learned || fetus->search.proof_q8 - fitted_q8 / 4 <= fb_max(held_q8, 0)) {
        return;
    }
    fetus->rival = (uint8_t)fb_rival_of(&fetus->search.candidate, &fetus->noise, canceller);
    if (fetus->rival == FB_RIVAL_NONE) {
        fetus->held = fetus->search.candidate;
        fetus->holding = true;
        fetus->proof_q8 = fb_clamp(fetus->search.proof_q8 - fitted_q8, 0, MOST_PROOF_Q8);
        fetus->trusted = false; /* until it is judged */
        fetus->learned = settled_frame(fetus);
        choose_lead(fetus);
    }
}

static bool spend_on_pass(fb_fetus *fetus, fb_tick now) {
    int32_t price = PASS_CREDIT + fetus->noise.leads;
    bool can = fetus->noise.blocks >= FIRST_SEARCH_BLOCKS && (now >> 5 & 3) != 0 &&
               now - fb_noise_next(&fetus->noise) < BEHIND_TICKS &&
               fetus->credit >= (fetus->trusted ? SAVED_CREDIT : price);
    fetus->credit -= can ? price : 0;
    return can;
}

static void judge(fb_fetus *fetus, const fb_canceller_state *canceller) {
    if (fetus->trusted && fb_has_joined_her(&fetus->held, &fetus->noise, &canceller->rate)) {
        fetus->rival = FB_RIVAL_LEFTOVER;
        fetus->trusted = false;
        fetus->proof_q8 = 0;
    } else if (fetus->trusted) {
        fetus->trusted =
            fetus->proof_q8 >= DISTRUST_Q8 &&
            fb_shape_sharpness_q8(&fetus->held.match.shape, fetus->noise.leads) >= BLUNTEST_Q8;
    } else if (fetus->proof_q8 >= TRUST_Q8 &&
               fetus->proof_q8 >=
                   TRUST_Q8 + fb_doubt_q8(&fetus->held, &fetus->noise, &canceller->rate)) {
        fetus->rival = (uint8_t)fb_rival_of(&fetus->held, &fetus->noise, canceller);
        fetus->trusted = fetus->holding = fetus->rival == FB_RIVAL_NONE;
    }
}

void fb_fetus_review(fb_fetus *fetus, const fb_history *history,
                     const fb_canceller_state *canceller) {
    int32_t held_q8 = 0;
    if (fetus->holding) {
        learn(fetus, history);
        held_q8 = fb_train_gain_q8(&fetus->held.train, FB_WINDOW_BLOCKS);
    }
    fetus->credit = fb_min(fetus->credit + 1, SAVED_CREDIT);
    if (fetus->trusted && held_q8 >= SURE_Q8) {
        fetus->search.passes = 0;
    } else if (spend_on_pass(fetus, history->end)) {
        search(fetus, history, canceller, held_q8);
    }
    if (fetus->holding) {
        judge(fetus, canceller);
    }
}

/* A single beat under her QRS, between two that were seen, in a steady rhythm. */
static bool is_under_her(const fb_beat *beats, int i, int count) {
    if (i < 2 || i + 1 >= count || !beats[i].covered || !beats[i - 1].seen || !beats[i + 1].seen) {
        return false;
    }
    int32_t before = (int32_t)(beats[i - 1].frame - beats[i - 2].frame);
    return fb_rate_change_q10(2 * before, (int32_t)(beats[i + 1].frame - beats[i - 1].frame)) <=
           STEADY_Q10;
}

/* Notes a beat as given, and says whether one may have been hidden before it. `follows` says that
 * the train has no beat between the two. An interval under 1.4 times a recent one hides none. */
static bool give(fb_fetus *fetus, int64_t frame, bool follows) {
    int32_t interval = fb_limit(frame - fetus->given, 1 << 20), *last = fetus->given_intervals;
    bool hidden =
        (!follows || 5 * interval > 7 * fb_max(last[0], last[1])) &&
        (fb_train_can_hide(&fetus->held.train, fetus->given, frame) ||
         fb_train_hints_under_her(&fetus->held.train, &fetus->noise, fetus->given, frame));
    fetus->given = frame;
    last[1] = last[0];
    last[0] = hidden ? last[0] : interval;
    return hidden;
}

int fb_fetus_beats(fb_fetus *fetus, const fb_history *history, bool ended, fb_fetal_beat *out) {
    if (!fetus->trusted) {
        return 0;
    }
    fb_beat beats[FB_TRAIN_BEATS];
    int count = fb_train_beats(&fetus->held.train, &fetus->noise,
                               fetus->given - FB_LONGEST_INTERVAL, beats),
        n = 0;
    int64_t now = 2 * (history->end - fetus->noise.start), until = ended ? now : now - FINAL_FRAMES;
    /* Older beats that only the end of the signal brings to light might not have stood. */
    int64_t from = ended ? now - FINAL_FRAMES - 2 * FB_BLOCK : 0;
    for (int i = 0; i < count && beats[i].frame < until; i++) {
        int64_t frame = beats[i].frame;
        if (frame >= fb_max64(fetus->given + FB_SHORTEST_INTERVAL, from) &&
            (beats[i].seen || is_under_her(beats, i, count))) {
            bool follows = i > 0 && !beats[i].starts && beats[i - 1].frame == fetus->given;
            int32_t balance_q4 = fb_shape_balance_q4(&fetus->held.match.shape, fetus->noise.leads);
            out[n].frame =
                2 * fetus->noise.start + frame + fb_round_shift32(balance_q4, 3) - TAIL_FRAMES;
            out[n++].after_hidden = give(fetus, frame, follows);
        }
    }
    return n;
}

fb_reading fb_fetus_reading(const fb_fetus *fetus, int64_t now) {
    const fb_train *train = &fetus->held.train;
    if (fetus->trusted && fb_train_gain_q8(train, RECENT_BLOCKS) >= RECENT_Q8) {
        fb_reading reading = fb_fetus_rate(train, &fetus->noise, now - 2 * fetus->noise.start);
        if (reading.fetal_bpm_x10 > 0) {
            return reading;
        }
    }
    if (fetus->trusted && !is_clear(fetus)) {
        return (fb_reading){.status = FB_STATUS_NOISY};
    }
    return (fb_reading){.status = fetus->rival == FB_RIVAL_LEFTOVER ? FB_STATUS_SAME_AS_MOTHER
                                                                    : FB_STATUS_SEARCHING};
}
