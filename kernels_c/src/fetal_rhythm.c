#include "fetalbeat/internal/fetal_rhythm.h"

#include "numeric.h"
#include "parameters.h"

/* A mean miss is 16/SPREAD_GAIN_Q4 of the spread. */
#define SPREAD_GAIN_Q4 20
#define LOG_ONE_Q8 4259 /* of 2^24 */
#define ONE_OVER_PI_Q8 81
#define RANGE_Q8 549 /* the log of the longest interval over the shortest */

/* The density of each way to explain an interval, times its share, a frame: Q24. */
FB_INLINE int32_t explain(const fb_rhythm *rhythm, int32_t interval, int32_t *parts_q24) {
    int32_t spread = rhythm->spread_q4, total = 0;
    int32_t top_q12 = 2 * ONE_OVER_PI_Q8 * 256 / spread;
    FB_UNROLLED
    for (int lag = 0; lag < FB_RHYTHM_LAGS; lag++) {
        /* Student's t with three degrees of freedom. From eight spreads on it rounds to 0. */
        int32_t miss = (interval - rhythm->intervals[lag]) * 16;
        parts_q24[lag] = 0;
        if (miss * miss < 64 * spread * spread) {
            int32_t near_q10 = spread * spread * 1024 / (spread * spread + miss * miss);
            parts_q24[lag] =
                (near_q10 * near_q10 >> 8) * (top_q12 * rhythm->shares_q12[lag] >> 8) >> 4;
            total += parts_q24[lag];
        }
    }
    /* Cauchy's, about the mean of the last two. */
    int32_t usual = (rhythm->intervals[0] + rhythm->intervals[1]) / 2;
    int32_t width = usual * RHYTHM_OTHER_WIDTH_Q8 >> 8, miss = interval - usual;
    int32_t density_q18 = ONE_OVER_PI_Q8 * 1024 * width / (width * width + miss * miss);
    parts_q24[FB_RHYTHM_LAGS] = (density_q18 * rhythm->shares_q12[FB_RHYTHM_LAGS] >> 6) + 1;
    return total + parts_q24[FB_RHYTHM_LAGS];
}

int32_t fb_rhythm_chance_q8(const fb_rhythm *rhythm, int32_t interval) {
    int32_t parts_q24[FB_RHYTHM_LAGS + 1];
    /* A first interval is as likely in each octave. */
    int32_t density_q24 = rhythm->spread_q4 == 0 ? (1 << 30) / (interval * RANGE_Q8 / 4)
                                                 : explain(rhythm, interval, parts_q24);
    return fb_min(fb_log_q8((uint32_t)(density_q24 * RHYTHM_PLACE_FRAMES)) - LOG_ONE_Q8, 0);
}

int32_t fb_rhythm_expected(const fb_rhythm *rhythm) {
    int best = 0;
    for (int lag = 1; lag < FB_RHYTHM_LAGS; lag++) {
        best = rhythm->shares_q12[lag] > rhythm->shares_q12[best] ? lag : best;
    }
    return rhythm->intervals[best];
}

static void remember(fb_rhythm *rhythm, int32_t interval, int32_t spread_q4) {
    for (int lag = FB_RHYTHM_LAGS - 1; lag > 0; lag--) {
        rhythm->intervals[lag] = rhythm->intervals[lag - 1];
    }
    rhythm->intervals[0] = (int16_t)interval;
    rhythm->spread_q4 =
        (int16_t)fb_clamp(spread_q4, (RHYTHM_LEAST_SPREAD_FRAMES * 16), interval * 3 / 2);
}

void fb_rhythm_learn(fb_rhythm *rhythm, int32_t interval) {
    if (rhythm->spread_q4 == 0) {
        int16_t first = (int16_t)interval;
        *rhythm = (fb_rhythm){{first, first, first, first}, {2048, 700, 500, 300, 548}, 0};
        remember(rhythm, interval, interval * RHYTHM_FIRST_SPREAD_Q10 / 64);
        return;
    }
    int32_t parts_q24[FB_RHYTHM_LAGS + 1], total = explain(rhythm, interval, parts_q24);
    int32_t change_q14 = 0,
            free_q12 = 4096 - FB_RHYTHM_LAGS * RHYTHM_LEAST_SHARE_Q12 - RHYTHM_LEAST_OTHER_Q12;
    for (int way = 0; way <= FB_RHYTHM_LAGS; way++) {
        int32_t blame_q8 = parts_q24[way] * 256 / total;
        int32_t least = way < FB_RHYTHM_LAGS ? RHYTHM_LEAST_SHARE_Q12 : RHYTHM_LEAST_OTHER_Q12;
        rhythm->shares_q12[way] =
            (int16_t)(rhythm->shares_q12[way] +
                      (least + (blame_q8 * free_q12 >> 8) - rhythm->shares_q12[way]) /
                          RHYTHM_MEMORY_BEATS);
        if (way < FB_RHYTHM_LAGS) {
            int32_t miss_q4 = fb_abs(interval - rhythm->intervals[way]) * SPREAD_GAIN_Q4;
            change_q14 +=
                blame_q8 * (fb_min(miss_q4, 4 * rhythm->spread_q4) + 8 - rhythm->spread_q4);
        }
    }
    remember(rhythm, interval, rhythm->spread_q4 + change_q14 / (256 * RHYTHM_MEMORY_BEATS));
}

void fb_rhythm_coast(fb_rhythm *rhythm) {
    remember(rhythm, fb_rhythm_expected(rhythm), rhythm->spread_q4 * RHYTHM_COAST_Q4 / 16);
}
