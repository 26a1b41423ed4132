#include "fetalbeat/internal/maternal_match.h"

#include "numeric.h"

#define OUTPUTS (FB_BLOCK + 2)
#define ROUNDED 36 /* the tuned correlation works in sixes */
#define TICKS FB_SHAPE_TICKS
/* Blurring so often halves what lies at 27 Hz, where a fetal QRS is strong and a maternal one weak.
 */
#define BLUR_ROUNDS 6
#define TAP_BITS 11
#define LEAST_SHIFT 3 /* only a row with hardly any noise would need less */

typedef int32_t plane[FB_ROWS][TICKS];

static void blur(int32_t *values) {
    for (int round = 0; round < BLUR_ROUNDS; round++) {
        int32_t before = 0, own = values[0];
        FB_UNROLLED
        for (int at = 0; at < TICKS; at++) {
            int32_t after = at + 1 < TICKS ? values[at + 1] : 0;
            values[at] = (before + 2 * own + after) >> 2;
            before = own;
            own = after;
        }
    }
}

/* Whitens across rows in place, from Q4 to Q8, and returns the size of the result. */
static int32_t whiten(plane values, int rows, const int32_t *whitener_q22) {
    int64_t energy = 0; /* 144 squares of at most 2^48 */
    for (int i = rows - 1; i >= 0; i--) {
        const int32_t *weights = whitener_q22 + FB_TRIANGLE(i);
        for (int at = 0; at < TICKS; at++) {
            int64_t sum = 0; /* six products of under 2^43 */
            for (int j = 0; j <= i; j++) {
                sum += (int64_t)weights[j] * values[j][at];
            }
            values[i][at] =
                fb_clamp((int32_t)(sum >> (FB_WHITENER_BITS - 4)), -(1 << 24), (1 << 24) - 1);
        }
        energy += fb_dot32(values[i], values[i], TICKS);
    }
    return fb_root(energy);
}

/* Scales to size 1 and applies the whitener's transpose, in place; the result is Q22. */
static void weigh(plane values, int rows, const int32_t *whitener_q22, int32_t size_q8) {
    int32_t scale = (int32_t)((INT64_C(1) << 30) / fb_max(size_q8, 1));
    for (int j = 0; j < rows; j++) {
        for (int at = 0; at < TICKS; at++) {
            values[j][at] = (values[j][at] * scale) >> 16; /* no value is much above the size */
        }
    }
    for (int j = 0; j < rows; j++) {
        for (int at = 0; at < TICKS; at++) {
            int64_t sum = 0;
            for (int i = j; i < rows; i++) {
                sum += (int64_t)whitener_q22[FB_TRIANGLE(i) + j] * values[i][at];
            }
            values[j][at] = (int32_t)(sum >> 14);
        }
    }
}

void fb_matched_design(fb_matched *filter, const fb_shape *shape, int rows,
                       const int32_t *whitener_q22) {
    fb_shape work = *shape;
    for (int row = 0; row < rows; row++) {
        blur(work.q4[row]);
    }
    weigh(work.q4, rows, whitener_q22, whiten(work.q4, rows, whitener_q22));
    int64_t height_q8 = 0;
    for (int row = 0; row < rows; row++) {
        const int32_t *values = work.q4[row];
        int32_t bits = 0;
        for (int at = 0; at < TICKS; at++) {
            bits |= fb_abs(values[at]);
        }
        /* Taps of 11 bits let 24 products fit 32 bits. */
        int narrowing = fb_max(fb_bit_length((uint32_t)bits) - TAP_BITS, 0);
        int64_t sum = 0;
        for (int at = 0; at < TICKS; at++) {
            filter->taps[row][at] = (int16_t)(values[at] >> narrowing);
            sum += (int64_t)filter->taps[row][at] * shape->q4[row][at];
        }
        filter->shifts[row] = (uint8_t)fb_max(FB_WHITENER_BITS - 8 - narrowing, LEAST_SHIFT);
        height_q8 += sum >> (filter->shifts[row] + 4);
    }
    filter->height_q8 = fb_limit(height_q8, 1 << 28);
    filter->rows = rows;
}

void fb_matched_run(const fb_matched *filter, const fb_history *history, fb_tick start,
                    int32_t *out_q8) {
    int32_t sums[OUTPUTS] = {0}; /* each row adds under 2^28 */
    for (int row = 0; row < filter->rows; row++) {
        int16_t signal[ROUNDED + TICKS - 1];
        int32_t own[ROUNDED];
        fb_history_read(history, row, start - 1 - FB_SHAPE_CENTRE, ROUNDED + TICKS - 1, signal);
        fb_correlate16(filter->taps[row], TICKS, signal, own, ROUNDED);
        int shift = filter->shifts[row];
        for (int at = 0; at < OUTPUTS; at++) {
            sums[at] += own[at] >> shift;
        }
    }
    for (int at = 0; at < OUTPUTS; at++) {
        out_q8[at] = fb_clamp(sums[at], -(1 << 20), 1 << 20);
    }
}
