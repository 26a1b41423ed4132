#include "fetalbeat/internal/fetus_follow.h"

#include "numeric.h"

#define FIRST_SEARCH_TICKS 1000
#define LEARN_TICKS 256
/* A search is dear, so it comes every 2 s at first and while there is hope, else every 4 s. */
#define SEARCH_TICKS 480
#define EAGER_SEARCHES 4
/* The high-pass filter's tail draws a complex's energy this far behind its R peak. */
#define TAIL_FRAMES 1

void fb_fetus_init(fb_fetus *fetus, int leads, fb_tick start) {
    fb_tracker_init(&fetus->tracker, leads, start);
    fb_trust_init(&fetus->trust, 2 * start);
    fetus->learned = fetus->searched = start + FIRST_SEARCH_TICKS - SEARCH_TICKS;
    fetus->searches = 0;
}

void fb_fetus_review(fb_fetus *fetus, const fb_history *history,
                     const fb_canceller_state *canceller, bool ended) {
    fb_tracker *tracker = &fetus->tracker;
    fb_trust *trust = &fetus->trust;
    int64_t now = 2 * history->end;
    fb_tracker_trace(tracker, history);
    if (trust->trusted) {
        fetus->searches = 0;
    }
    fb_tick wait =
        fetus->searches < EAGER_SEARCHES || trust->hopeful ? SEARCH_TICKS : 2 * SEARCH_TICKS;
    if (!ended && !trust->trusted && tracker->next - fetus->searched >= wait) {
        if (fb_tracker_search(tracker, history) && trust->locked) {
            trust->chain.count = 0; /* those beats were the mother's */
        }
        fetus->searched = tracker->next;
        fetus->searches = fb_min(fetus->searches + 1, EAGER_SEARCHES);
    } else if (tracker->weight > 0 && tracker->next - fetus->learned >= LEARN_TICKS) {
        /* A trusted shape learns only from beats that are there, or it would fade into the noise.
         */
        if (!trust->trusted || fb_trust_reading(trust, now).status == FB_STATUS_OK) {
            fb_tracker_learn(tracker, history);
        }
        fetus->learned = tracker->next;
    }
    fb_chain_join(&trust->chain, tracker->beats, tracker->count, &canceller->rate, now);
    if (!ended) {
        fb_sharpness sharpness = {fb_shape_sharpness_q8(&tracker->shape, tracker->leads),
                                  fb_shape_sharpness_q8(&canceller->mother.shape, tracker->leads)};
        fb_trust_judge(trust, &canceller->rate, sharpness, 2 * tracker->next);
    }
}

bool fb_fetus_beat(fb_fetus *fetus, const fb_history *history, bool ended, int64_t *frame) {
    int64_t now = 2 * history->end;
    /* The end must add no beat that a longer signal might have placed elsewhere. */
    int64_t from = now - (ended ? FB_TRUST_LAG + 2 * FB_BLOCK : FB_CHAIN_FRAMES);
    if (!fb_trust_beat(&fetus->trust, from, ended ? now - FB_SHAPE_TICKS / 4 : now - FB_TRUST_LAG,
                       frame)) {
        return false;
    }
    int32_t balance_q4 = fb_shape_balance_q4(&fetus->tracker.shape, fetus->tracker.leads);
    *frame += fb_round_shift32(balance_q4, 3) - TAIL_FRAMES;
    return true;
}
