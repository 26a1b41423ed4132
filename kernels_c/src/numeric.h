/* numeric.h: roots, logarithms and order statistics. Its twin is model/numeric.py. */
#ifndef FETALBEAT_NUMERIC_H
#define FETALBEAT_NUMERIC_H

#include "fixed.h"

static inline int64_t fb_min64(int64_t a, int64_t b) {
    return a < b ? a : b;
}

static inline int64_t fb_max64(int64_t a, int64_t b) {
    return a > b ? a : b;
}

static inline int32_t fb_limit(int64_t value, int32_t limit) {
    return value < -limit ? -limit : value > limit ? limit : (int32_t)value;
}

/* The square root of a value from 0 to under 2^62, rounded down from its leading 30 bits. */
static inline int32_t fb_root(int64_t value) {
    int halves = fb_max(fb_bit_length((uint64_t)value) - 29, 0) / 2;
    uint32_t top = (uint32_t)((uint64_t)value >> (2 * halves));
    if (top == 0) {
        return 0;
    }
    uint32_t root = UINT32_C(1) << ((fb_bit_length(top) + 1) / 2);
    for (uint32_t next = (root + top / root) / 2; next < root; next = (root + top / root) / 2) {
        root = next;
    }
    return (int32_t)(root << halves);
}

/* The natural logarithm of a value above 0, within 0.01. */
static inline int32_t fb_log_q8(uint32_t value) {
    int zeros = fb_leading_zeros(value);
    int32_t part = (int32_t)(value << zeros >> 21) - 1024;
    int32_t log2_q10 = (31 - zeros) * 1024 + part + (part * (1024 - part) * 355 >> 20);
    return log2_q10 * 11357 >> 16;
}

/* e to the power of a value under 10, within 0.5% and a unit. */
static inline int32_t fb_exp_q8(int32_t value_q8) {
    int32_t log2_q8 = fb_max(value_q8, -8 * 256) * 23637 >> 14, part = log2_q8 & 255;
    int32_t mantissa_q16 = 65536 + part * 256 - (part * (256 - part) * 88 >> 8);
    int shift = 22 - (log2_q8 >> 8);
    return shift > 31 ? 0 : (int32_t)((uint32_t)mantissa_q16 << 14 >> shift);
}

/* The bits that the largest size among n values needs. */
static inline int fb_bits_of_largest(const int32_t *values, int n) {
    int32_t bits = 0;
    for (int i = 0; i < n; i++) {
        bits |= fb_abs(values[i]);
    }
    return fb_bit_length((uint32_t)bits);
}

/* Adds up to 2^12 to a bin. When the total passes 2^15, every bin loses an eighth. */
static inline void fb_histogram_add(uint16_t *bins, int n, int bin, int32_t weight) {
    int32_t total = 0;
    bins[bin] = (uint16_t)(bins[bin] + weight);
    for (int i = 0; i < n; i++) {
        total += bins[i];
    }
    for (int i = 0; i < n && total > 1 << 15; i++) {
        bins[i] = (uint16_t)(bins[i] - (bins[i] + 7) / 8);
    }
}

static inline void fb_sort(int32_t *values, int n) {
    for (int i = 1; i < n; i++) {
        int32_t value = values[i];
        int place = i;
        for (; place > 0 && values[place - 1] > value; place--) {
            values[place] = values[place - 1];
        }
        values[place] = value;
    }
}

/* The value that `quarters` quarters of n > 0 values lie under. It sorts them. */
static inline int32_t fb_quartile(int32_t *values, int n, int quarters) {
    fb_sort(values, n);
    return values[n * quarters / 4];
}

/* The mean of n > 2 values without their outer quarters. It sorts them; their sum must fit. */
static inline int32_t fb_trimmed_mean(int32_t *values, int n) {
    fb_sort(values, n);
    int trim = (n + 2) / 4;
    int32_t sum = 0;
    for (int i = trim; i < n - trim; i++) {
        sum += values[i];
    }
    return sum / (n - 2 * trim);
}

/* Where a parabola through a peak of under 2^21 and its neighbours has its top: -128..128. */
static inline int32_t fb_peak_offset_q8(const int32_t *peak) {
    int32_t curve = 2 * peak[0] - peak[-1] - peak[1];
    return curve > 0 ? fb_clamp((peak[1] - peak[-1]) * 128 / curve, -128, 128) : 0;
}

#endif
