#include "fetalbeat/internal/trust.h"

#include "numeric.h"

/* Trust is earned by this much proof, and more for each doubt: about five strong beats. */
#define PROOF_Q8 (18 * 256)
#define SLOW_FRAMES 255  /* 118 bpm */
#define SLOW_DOUBT_Q8 16 /* for each frame beyond that; and each beat needs up to 1.0 more */
#define SHARP_Q8 148     /* a mean frequency of 23 Hz */
#define BLUNTEST_Q8 104  /* 16 Hz */
#define CHANCE_HERS_PERCENT 40
#define STEADY_MOTHER_Q10 150
#define ROUGH_MOTHER_Q10 400
#define ROUGH_DOUBT_Q8 24
#define FASTEST_MOTHER_FRAMES 182 /* 165 bpm */

/* It is lost by this much lack of support, by half of the last beats being absent, or by silence.
 */
#define LOSS_Q8 (8 * 256)
#define WATCHED_BEATS 8
#define SILENCE_FRAMES 1750

/* A beat is a peak that was found. A slot with less than this only carried the train along. */
#define LEAST_EVIDENCE_Q8 128
#define SAME_BEAT_FRAMES 100
#define AGREEMENT_Q10 80
#define HALVING_FRAMES 2500
#define NOISY_Q8 (4 * 256)

/* A rate that jumps by a tenth, or returns after a lapse, needs new proof. */
#define JUMP_Q10 100
#define JUMP_PROOF_Q8 (8 * 256)
#define LAPSE_FRAMES 750
#define LAPSE_PROOF_Q8 (6 * 256)

void fb_trust_init(fb_trust *trust, int64_t start) {
    trust->chain.count = 0;
    trust->given = trust->lost = trust->shown = start - 1;
    trust->shown_bpm_x10 = 0;
    trust->trusted = trust->hopeful = trust->locked = false;
}

static int last_clear(const fb_chain *chain) {
    int last = chain->count - 1;
    while (last >= 0 && !chain->links[last].clear) {
        last--;
    }
    return last;
}

/* The least and the most that the links from some one on add up to, and where the most starts. */
typedef struct {
    int32_t least_q8;
    int32_t most_q8;
    int first;
} sums;

static sums sum_back(const fb_chain *chain, bool proof, int64_t after) {
    sums found = {0, 0, chain->count};
    int32_t sum = 0;
    for (int i = chain->count - 1; i >= 0 && chain->links[i].frame > after; i--) {
        sum += proof ? chain->links[i].proof_q8 : chain->links[i].support_q8;
        found.least_q8 = fb_min(found.least_q8, sum);
        if (sum > found.most_q8) {
            found.most_q8 = sum;
            found.first = i;
        }
    }
    return found;
}

/* The proof that two or more links need beyond the usual, or INT16_MAX * 256 if none will do. */
static int32_t doubt_q8(const fb_link *links, int count, const fb_rate *mother,
                        fb_sharpness sharpness) {
    int32_t interval = (int32_t)(links[count - 1].frame - links[0].frame) / (count - 1);
    int32_t maternal = fb_rate_usual_interval(mother, 2);
    /* The sharper and faster of two hearts is the fetus's, even if it is the larger. */
    bool swapped = interval > maternal && sharpness.maternal_q8 * 7 > sharpness.fetal_q8 * 8;
    if (swapped || maternal < FASTEST_MOTHER_FRAMES ||
        fb_rate_roughness_q10(mother, 2) > FB_RATE_ROUGHEST_Q10) {
        return INT16_MAX * 256;
    }
    /* A slow train of blunt complexes may be an adult's, or a tapping electrode. */
    int32_t bluntness = fb_max(SHARP_Q8 - sharpness.fetal_q8, 0);
    int32_t doubt = bluntness * bluntness * (interval > SLOW_FRAMES ? 12 : 4);
    int32_t slowness = fb_max(interval - SLOW_FRAMES, 0);
    doubt += slowness * SLOW_DOUBT_Q8 + count * fb_min(slowness * 12, 256);
    /* One that keeps step with the mother may be what is left of her. */
    int hers = 0;
    for (int i = 0; i < count; i++) {
        hers += links[i].may_be_hers;
    }
    doubt += fb_max(100 * hers / count - CHANCE_HERS_PERCENT, 0) * 256;
    /* So may any train, while some of her beats go unfound. */
    int32_t roughness =
        fb_clamp(fb_rate_roughness_q10(mother, 3), STEADY_MOTHER_Q10, ROUGH_MOTHER_Q10);
    return doubt + (roughness - STEADY_MOTHER_Q10) * ROUGH_DOUBT_Q8;
}

void fb_trust_judge(fb_trust *trust, const fb_rate *mother, fb_sharpness sharpness, int64_t until) {
    const fb_chain *chain = &trust->chain;
    int last = last_clear(chain), absent = 0;
    for (int i = fb_max(chain->count - WATCHED_BEATS, 0); i < chain->count; i++) {
        absent += chain->links[i].absent;
    }
    bool alive = last >= 0 && until - chain->links[last].frame <= SILENCE_FRAMES &&
                 absent < WATCHED_BEATS / 2 && sharpness.fetal_q8 >= BLUNTEST_Q8;
    sums support = sum_back(chain, false, INT64_MIN);
    trust->locked = fb_chain_is_locked(chain);
    if (trust->trusted) {
        trust->trusted = alive && support.least_q8 >= -LOSS_Q8;
        trust->lost = last < 0 ? trust->lost : chain->links[last].frame;
        uint16_t bpm_x10 = fb_trust_reading(trust, until).fetal_bpm_x10;
        if (bpm_x10 != 0) {
            trust->shown = until;
            trust->shown_bpm_x10 = bpm_x10;
        }
        return;
    }
    trust->shown_bpm_x10 = 0;
    sums proof = sum_back(chain, true, trust->lost);
    trust->hopeful = proof.most_q8 >= PROOF_Q8 / 3;
    trust->trusted =
        alive && proof.most_q8 >= PROOF_Q8 &&
        proof.most_q8 >= PROOF_Q8 + doubt_q8(chain->links + proof.first, chain->count - proof.first,
                                             mother, sharpness);
    /* The first links have no rhythm behind them to speak for them. */
    int first = fb_min(support.first, proof.first);
    if (trust->trusted && first > 2) {
        trust->given = fb_max64(trust->given, chain->links[first].frame - 1);
    }
}

bool fb_trust_beat(fb_trust *trust, int64_t from, int64_t until, int64_t *frame) {
    int last = trust->trusted ? last_clear(&trust->chain) : -1;
    for (int i = 0; i <= last && trust->chain.links[i].frame < until; i++) {
        const fb_link *link = &trust->chain.links[i];
        if (link->frame > trust->given && link->frame >= from &&
            link->evidence_q8 >= LEAST_EVIDENCE_Q8) {
            *frame = link->frame;
            trust->given = link->frame + SAME_BEAT_FRAMES;
            return true;
        }
    }
    return false;
}

/* Whether three intervals in a row were about half of this one, or less, a moment ago.
 * Beats are then being missed: a heart slows by degrees. If it really did halve, that soon shows.
 */
static bool has_just_halved(const fb_chain *chain, int32_t interval, int64_t now) {
    const fb_link *links = chain->links;
    int run = 0;
    for (int i = chain->count - 1; i > 0 && now - links[i].frame <= HALVING_FRAMES && run < 3;
         i--) {
        bool is_short = (links[i].frame - links[i - 1].frame) * 9 <= interval * 5;
        run = is_short && links[i].clear && links[i - 1].clear ? run + 1 : 0;
    }
    return run == 3;
}

/* Whether the rate breaks with the last one, and has too little proof of its own.
 * When a heart stops, the train goes on in noise or in what is left of the mother, and looks so.
 */
static bool has_strayed(const fb_trust *trust, uint16_t bpm_x10, int64_t now) {
    if (trust->shown_bpm_x10 == 0) {
        return false;
    }
    bool jumped = fb_rate_change_q10(trust->shown_bpm_x10, bpm_x10) > JUMP_Q10;
    bool lapsed = now - trust->shown > LAPSE_FRAMES;
    int32_t needed_q8 = jumped ? JUMP_PROOF_Q8 : LAPSE_PROOF_Q8;
    return (jumped || lapsed) &&
           sum_back(&trust->chain, true, now - FB_RATE_AGE).most_q8 < needed_q8;
}

fb_reading fb_trust_reading(const fb_trust *trust, int64_t now) {
    const fb_link *links = trust->chain.links;
    int32_t intervals[FB_CHAIN_BEATS], evidence_q8 = 0, expected_q8 = 0;
    int beats = 0, n = 0, agreeing = 0;
    bool fresh = false;
    for (int i = trust->chain.count - 1;
         trust->trusted && i > 0 && now - links[i].frame <= FB_RATE_AGE; i--) {
        beats++;
        evidence_q8 += fb_min(links[i].evidence_q8, 8 * 256);
        expected_q8 += links[i].expected_q8;
        if (links[i].clear && links[i - 1].clear) {
            intervals[n++] = (int32_t)(links[i].frame - links[i - 1].frame);
            fresh = fresh || now - links[i].frame <= FB_TRUST_LAG;
        }
    }
    uint16_t bpm_x10 = n > 0 ? fb_rate_of_median(intervals, n) : 0;
    for (int i = 0; i < n; i++) {
        agreeing += fb_rate_change_q10(intervals[i], intervals[n / 2]) <= AGREEMENT_Q10;
    }
    if (fresh && 3 * agreeing >= beats && !has_just_halved(&trust->chain, intervals[n / 2], now) &&
        !has_strayed(trust, bpm_x10, now)) {
        /* From peaks of twice the noise to peaks of seven times. */
        int32_t quality = fb_clamp((evidence_q8 / beats - 2 * 256) * 100 / (5 * 256), 1, 100);
        return (fb_reading){.fetal_bpm_x10 = bpm_x10, .quality = (uint8_t)quality};
    }
    return (fb_reading){.status = trust->locked                    ? FB_STATUS_SAME_AS_MOTHER
                                  : expected_q8 < beats * NOISY_Q8 ? FB_STATUS_NOISY
                                                                   : FB_STATUS_SEARCHING};
}
