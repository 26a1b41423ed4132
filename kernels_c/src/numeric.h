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
