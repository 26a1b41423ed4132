#include "fetalbeat/internal/chain.h"

#include "numeric.h"

#define SAME_BEAT_FRAMES 120
#define P_WAVE_FRAMES 100
#define LONGEST_PAUSE_FRAMES 800
/* What is left of the mother comes back to within 4 ms. Two hearts seldom keep that close. */
#define REPEAT_FRAMES 2
#define REPEAT_CYCLES 4
/* Noise can be made to look this high, by a shape and a train that were chosen to suit it. */
#define CHANCE_Q8 640
#define HIGHEST_Q8 1920
#define HIGHEST_EXPECTED_Q8 2560
#define CONSPICUOUS_Q8 1024
/* A change of interval tells against a beat: by this much a 1024th, and no more than the limit. */
#define PROOF_COST_Q8 7
#define DEAREST_PROOF_Q8 960
#define SUPPORT_COST_Q8 6
#define DEAREST_SUPPORT_Q8 768
#define UNKNOWN_CHANGE_Q10 24
#define FORETOLD_Q10 100
#define LOCKED_BEATS 12

static void place(fb_chain *chain, const fb_rate *mother) {
    int32_t pause = fb_min(fb_rate_usual_interval(mother, 1) * 13 / 8, LONGEST_PAUSE_FRAMES);
    int cycle = mother->count - 1;
    for (int i = 0; i < chain->count && mother->count > 1; i++) {
        fb_link *link = &chain->links[i];
        while (cycle > 0 && mother->beats[cycle - 1] - P_WAVE_FRAMES <= link->frame) {
            cycle--;
        }
        int32_t after = fb_limit(link->frame - mother->beats[cycle] + P_WAVE_FRAMES, INT16_MAX);
        int32_t interval = fb_rate_interval(mother, fb_max(cycle - 1, 0));
        link->after_mother = (int16_t)after;
        link->cycle = (uint8_t)cycle;
        link->eighth = (uint8_t)(fb_max(after, 0) * 8 / interval % 8);
        link->may_be_hers = link->covered || fb_max(interval, after) > pause;
        for (int k = i - 1; k >= 0 && chain->links[k].cycle <= cycle + REPEAT_CYCLES; k--) {
            fb_link *other = &chain->links[k];
            if (fb_abs(other->after_mother - after) <= REPEAT_FRAMES) {
                other->may_be_hers = link->may_be_hers = true;
            }
        }
    }
}

static void weigh(fb_link *link, int32_t change_q10, bool follows_clear) {
    int32_t height_q8 = fb_min(link->evidence_q8, HIGHEST_Q8);

    /* A hum gives high peaks too, but in every slot. */
    int32_t proof_q8 = height_q8 - fb_max(CHANCE_Q8, link->rival_q8 * 5 / 4);
    proof_q8 = fb_clamp(proof_q8, -HIGHEST_Q8, link->may_be_hers ? 0 : HIGHEST_Q8);
    link->proof_q8 = (int16_t)(proof_q8 - fb_min(change_q10 * PROOF_COST_Q8, DEAREST_PROOF_Q8));

    /* Under her QRS, a peak counts only if the beats before it foretold it. */
    bool hidden = link->covered && !(follows_clear && change_q10 <= FORETOLD_Q10);
    int32_t least_q8 = fb_max(fb_min(link->expected_q8, HIGHEST_EXPECTED_Q8) / 2, CHANCE_Q8);
    int32_t support_q8 = fb_min(height_q8 - least_q8 * 3 / 4, hidden ? 0 : HIGHEST_Q8);
    link->support_q8 =
        (int16_t)(support_q8 - fb_min(change_q10 * SUPPORT_COST_Q8, DEAREST_SUPPORT_Q8));
    link->clear = !hidden && height_q8 >= least_q8;
    link->absent = !link->covered && link->expected_q8 >= CONSPICUOUS_Q8 && height_q8 < least_q8;
}

void fb_chain_join(fb_chain *chain, const fb_beat *beats, int n, const fb_rate *mother,
                   int64_t now) {
    fb_link *links = chain->links;
    int stop = chain->count;
    while (stop > 0 && n > 0 && links[stop - 1].frame > beats[0].frame - SAME_BEAT_FRAMES) {
        stop--;
    }
    chain->count = 0;
    for (int i = fb_max(stop + n - FB_CHAIN_BEATS, 0); i < stop; i++) {
        if (links[i].frame >= now - FB_CHAIN_FRAMES) {
            links[chain->count++] = links[i];
        }
    }
    for (int i = 0; i < n; i++) {
        links[chain->count++] = (fb_link){.frame = beats[i].frame,
                                          .evidence_q8 = beats[i].peak.evidence_q8,
                                          .expected_q8 = beats[i].peak.expected_q8,
                                          .rival_q8 = beats[i].rival_q8,
                                          .covered = beats[i].peak.covered,
                                          .may_be_hers = true};
    }
    place(chain, mother);
    for (int i = 0; i < chain->count; i++) {
        int32_t change_q10 =
            i < 2 ? UNKNOWN_CHANGE_Q10
                  : fb_rate_change_q10((int32_t)(links[i - 1].frame - links[i - 2].frame),
                                       (int32_t)(links[i].frame - links[i - 1].frame));
        weigh(&links[i], change_q10, i > 0 && links[i - 1].clear);
    }
}

bool fb_chain_is_locked(const fb_chain *chain) {
    unsigned eighths = 0;
    for (int i = fb_max(chain->count - LOCKED_BEATS, 0); i < chain->count; i++) {
        eighths |= 1u << chain->links[i].eighth;
    }
    bool locked = false;
    for (int turn = 0; turn < 8; turn++) {
        locked = locked || ((eighths << 8 | eighths) >> turn & 0xfc) == 0;
    }
    return locked && chain->count >= LOCKED_BEATS / 2;
}
