#include "fetalbeat/internal/fetal_output.h"

#include "numeric.h"
#include "parameters.h"

/* The high-pass filter's tail draws a complex's energy this far behind its R peak. */
#define TAIL_FRAMES 1
/* stream.h promises no beat from over 15 s back. */
#define OLDEST_FRAMES (29 * FB_INPUT_RATE_HZ / 2)

/* A single beat under a maternal QRS, between two that were detected, in a steady rhythm. */
static bool is_under_qrs(const fb_beat *beats, int i, int count) {
    if (i < 2 || i + 1 >= count || !beats[i].covered || !beats[i - 1].detected ||
        !beats[i + 1].detected) {
        return false;
    }
    int32_t before = (int32_t)(beats[i - 1].frame - beats[i - 2].frame);
    return fb_rate_change_q10(2 * before, (int32_t)(beats[i + 1].frame - beats[i - 1].frame)) <=
           TRACKER_STEADY_Q10;
}

/* Notes a beat as given, and says whether one may have been hidden before it. `follows` says that
 * the sequence has no beat between the two. An interval under 1.4 times a recent one hides none. */
static bool give(fb_tracker *tracker, int64_t frame, bool follows) {
    int32_t interval = fb_limit(frame - tracker->given, 1 << 20), *last = tracker->given_intervals;
    bool hidden = (!follows || (last[0] > 0 && 5 * interval > 7 * fb_max(last[0], last[1]))) &&
                  (fb_viterbi_can_hide(&tracker->viterbi, tracker->given, frame) ||
                   fb_viterbi_hints_under_qrs(&tracker->viterbi, tracker->given, frame));
    tracker->given = frame;
    last[1] = last[0];
    last[0] = hidden ? last[0] : interval;
    return hidden;
}

int fb_tracker_beats(fb_tracker *tracker, const fb_history *history, bool ended,
                     fb_fetal_beat *out) {
    if (!tracker->accepted) {
        return 0;
    }
    fb_beat beats[FB_WINDOW_BEATS];
    int count = fb_viterbi_beats(&tracker->viterbi, tracker->given - FB_LONGEST_INTERVAL, beats),
        n = 0;
    int64_t now = 2 * (history->end - tracker->noise.start),
            until = ended ? now
                          : fb_min64(now - TRACKER_FINAL_FRAMES,
                                     tracker->next_block * 2 * FB_BLOCK - TRACKER_LEARN_FRAMES);
    /* Older beats that only the end of the signal brings to light might not have stood. */
    int64_t from = ended ? now - TRACKER_FINAL_FRAMES - 2 * FB_BLOCK : now - OLDEST_FRAMES;
    for (int i = 0; i < count && beats[i].frame < until; i++) {
        int64_t frame = beats[i].frame;
        if (frame >= fb_max64(tracker->given + FB_SHORTEST_INTERVAL, from) &&
            (beats[i].detected || is_under_qrs(beats, i, count))) {
            bool follows = i > 0 && !beats[i].starts && beats[i - 1].frame == tracker->given;
            int32_t centroid_q4 =
                fb_shape_centroid_q4(tracker->qrs.shape_q8[0], tracker->noise.leads);
            out[n].frame =
                2 * tracker->noise.start + frame + fb_round_shift32(centroid_q4, 3) - TAIL_FRAMES;
            out[n++].after_hidden = give(tracker, frame, follows);
        }
    }
    return n;
}

fb_reading fb_tracker_reading(const fb_tracker *tracker, int64_t now) {
    if (tracker->accepted && tracker->quality > 0 && tracker->rate.bpm_x10 > 0 &&
        now - 2 * tracker->noise.start - tracker->rate.frame <= RATE_FRESH_FRAMES) {
        return (fb_reading){.fetal_bpm_x10 = tracker->rate.bpm_x10, .quality = tracker->quality};
    }
    if (tracker->accepted) {
        return (fb_reading){.status = tracker->noisy ? FB_STATUS_NOISY : FB_STATUS_SEARCHING};
    }
    return (fb_reading){.status = tracker->locked ? FB_STATUS_SAME_AS_MOTHER : FB_STATUS_SEARCHING};
}
