#include "fetalbeat/internal/train.h"

#include "numeric.h"

#define LAGS FB_TRAIN_LAGS
#define RECENT FB_TRAIN_RECENT
#define SLOT_FRAMES (2 * FB_SLOT)
#define SHORTEST_FRAMES 122
#define LONGEST_FRAMES 620
/* A peak gains by its height over that of the usual peak of noise, but one artefact must not
 * outweigh the rhythm. Beside strong beats the bar is higher, or noise would double a slow rate. */
#define NOISE_PEAK_Q8 384
#define HIGHEST_Q8 1920
/* A change of interval costs by its ratio, up to a limit, so that the train can jump. */
#define COST_PER_OCTAVE_Q8 2688
#define DEAREST_Q8 1536
#define OVERDUE_PER_FRAME_Q8 3
#define NEVER (-(1 << 29))
#define NONE 255
/* After this many slots, both rings are where they began. */
#define LAP (FB_TRAIN_SLOTS * RECENT)

void fb_train_init(fb_train *train, fb_tick start) {
    train->start = start;
    train->count = 0;
}

static const fb_peak *peak_at(const fb_train *train, int32_t slot) {
    return &train->peaks[(uint32_t)slot % FB_TRAIN_SLOTS];
}

static int32_t frame_at(const fb_train *train, int32_t slot) {
    return slot * SLOT_FRAMES + peak_at(train, slot)->frame - 1;
}

static int32_t gain_q8(const fb_peak *peak) {
    return fb_min(peak->evidence_q8, HIGHEST_Q8) -
           fb_clamp(peak->expected_q8 / 4, NOISE_PEAK_Q8, 2 * NOISE_PEAK_Q8);
}

static int32_t overdue_q8(int32_t frames) {
    return fb_max(frames, 0) * OVERDUE_PER_FRAME_Q8;
}

FB_INLINE int32_t change_cost_q8(int32_t log, int32_t earlier_log) {
    return fb_min(fb_abs(log - earlier_log), DEAREST_Q8);
}

/* The logarithm of an interval, in units of cost. A parabola bends the octave's straight line. */
static int16_t logarithm(int32_t frames) {
    int octave = fb_bit_length((uint32_t)frames) - 1;
    int32_t part_q10 = (frames << 10 >> octave) - 1024;
    part_q10 += part_q10 * (1024 - part_q10) * 355 >> 20;
    return (int16_t)(((octave - 6) * 1024 + part_q10) * COST_PER_OCTAVE_Q8 >> 10);
}

/* Keeps the count and the scores small, however long the signal. */
static void rebase(fb_train *train) {
    int32_t base = train->scores_q8[0][LAGS / 2];
    for (int slot = 0; slot < RECENT; slot++) {
        for (int lag = 0; lag < LAGS; lag++) {
            train->scores_q8[slot][lag] -= train->scores_q8[slot][lag] > NEVER ? base : 0;
        }
    }
    train->count -= LAP;
    train->start += LAP * FB_SLOT;
}

void fb_train_add(fb_train *train, fb_peak peak) {
    if (train->count == 2 * LAP) {
        rebase(train);
    }
    int32_t slot = train->count++;
    train->peaks[slot % FB_TRAIN_SLOTS] = peak;
    for (int lag = 0; lag < LAGS; lag++) {
        int32_t before = slot - FB_TRAIN_NEAREST - lag;
        int32_t frames = before < 0 ? 0 : frame_at(train, slot) - frame_at(train, before);
        int32_t best = NEVER, log = 0;
        int back = NONE;
        if (frames >= SHORTEST_FRAMES && frames <= LONGEST_FRAMES) {
            log = logarithm(frames);
            if (before < RECENT) {
                best =
                    gain_q8(peak_at(train, before)) - overdue_q8(frame_at(train, before) - frames);
            }
            const int32_t *scores = train->scores_q8[before % RECENT];
            const int16_t *logs = train->logs[before % RECENT];
            /* Starting just under a likely winner spares most comparisons, and changes none. */
            best = fb_max(best, scores[lag] - change_cost_q8(log, logs[lag]) - 1);
            FB_UNROLLED
            for (int other = 0; other < LAGS; other++) {
                if (scores[other] > best) {
                    int32_t option = scores[other] - change_cost_q8(log, logs[other]);
                    back = option > best ? other : back;
                    best = fb_max(option, best);
                }
            }
            best += gain_q8(&peak);
        }
        train->scores_q8[slot % RECENT][lag] = best;
        train->logs[slot % RECENT][lag] = (int16_t)log;
        train->back[slot % FB_TRAIN_SLOTS][lag] = (uint8_t)back;
    }
}

int fb_train_best(const fb_train *train, fb_tick from, fb_beat *beats, int32_t *score_q8) {
    int32_t slot = -1, best = NEVER;
    int lag = NONE;
    for (int32_t last = train->count - 1; last >= fb_max(train->count - RECENT, 0); last--) {
        int32_t frame = frame_at(train, last);
        const int32_t *scores = train->scores_q8[last % RECENT];
        for (int other = 0; other < LAGS; other++) {
            if (scores[other] > best) {
                int32_t due = 2 * frame - frame_at(train, last - FB_TRAIN_NEAREST - other);
                int32_t option = scores[other] - overdue_q8(train->count * SLOT_FRAMES - due);
                if (option > best) {
                    best = option;
                    slot = last;
                    lag = other;
                }
            }
        }
    }
    *score_q8 = best;
    int32_t oldest = fb_max(train->count - FB_TRAIN_SLOTS, 0);
    oldest = (int32_t)fb_max64(oldest, (from - train->start) / FB_SLOT);
    int count = 0;
    while (slot >= oldest && count < FB_TRAIN_BEATS) {
        int32_t rival_q8 =
            fb_min(slot - 2 >= oldest ? peak_at(train, slot - 2)->evidence_q8 : INT16_MAX,
                   slot + 2 < train->count ? peak_at(train, slot + 2)->evidence_q8 : INT16_MAX);
        beats[count++] = (fb_beat){2 * train->start + frame_at(train, slot), *peak_at(train, slot),
                                   (int16_t)rival_q8};
        if (lag == NONE) {
            break;
        }
        int earlier = train->back[slot % FB_TRAIN_SLOTS][lag];
        slot -= FB_TRAIN_NEAREST + lag;
        lag = earlier;
    }
    for (int i = 0; i < count / 2; i++) {
        fb_beat swapped = beats[i];
        beats[i] = beats[count - 1 - i];
        beats[count - 1 - i] = swapped;
    }
    return count;
}
