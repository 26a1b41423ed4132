/* fixed.h: the arithmetic that every kernel shares. Its twin is model/fixed.py.
 *
 * The tuned paths stand behind it, and give the same bits. Define FB_PORTABLE to leave them out.
 * Right shifts of negative values are taken to be arithmetic, as they are in GCC, Clang and MSVC.
 */
#ifndef FETALBEAT_FIXED_H
#define FETALBEAT_FIXED_H

#include <stddef.h>
#include <stdint.h>

/* The steps of an inner loop are inlined even when optimising for size. Its rare steps never are,
 * so that they take none of its registers. */
#ifdef __GNUC__
#define FB_INLINE static inline __attribute__((always_inline))
#define FB_OUTLINE static __attribute__((noinline))
#define FB_RARELY(condition) __builtin_expect(!!(condition), 0)
#else
#define FB_INLINE static inline
#define FB_OUTLINE static
#define FB_RARELY(condition) (condition)
#endif

/* Before a hot loop of up to 18 rounds. */
#ifdef __GNUC__
#define FB_UNROLLED _Pragma("GCC unroll 18")
#else
#define FB_UNROLLED
#endif

#if defined(__GNUC__) && !defined(FB_PORTABLE)
#define FB_BUILTINS
#if defined(__ARM_FEATURE_DSP) && defined(__thumb2__)
#define FB_TUNED_ARM
#include "fixed_arm.h"
#define FB_BULK(call, n) (call)
#elif defined(__x86_64__) && defined(__SSE2__) && !defined(_WIN32)
#define FB_TUNED_X86
#include "fixed_x86.h"
#define FB_BULK(call, n) (call)
#endif
#endif

/* How many of n values the portable loop must take, after a tuned one if there is any. */
#ifndef FB_BULK
#define FB_BULK(call, n) (n)
#endif

/* value / 2^shift, to nearest, ties upward. shift is 1..31; value + 2^(shift-1) must fit. */
static inline int32_t fb_round_shift32(int32_t value, unsigned shift) {
    return (value + (INT32_C(1) << (shift - 1))) >> shift;
}

/* The same for shift 1..63. */
static inline int64_t fb_round_shift64(int64_t value, unsigned shift) {
    return (value + (INT64_C(1) << (shift - 1))) >> shift;
}

static inline int32_t fb_min(int32_t a, int32_t b) {
    return a < b ? a : b;
}

static inline int32_t fb_max(int32_t a, int32_t b) {
    return a > b ? a : b;
}

static inline int32_t fb_clamp(int32_t value, int32_t low, int32_t high) {
    return fb_min(fb_max(value, low), high);
}

/* value must be above INT32_MIN. */
static inline int32_t fb_abs(int32_t value) {
    return value < 0 ? -value : value;
}

static inline int16_t fb_saturate16(int32_t value) {
#ifdef FB_TUNED_ARM
    __asm__("ssat %0, #16, %1" : "=r"(value) : "r"(value));
    if (value < INT16_MIN || value > INT16_MAX) {
        __builtin_unreachable(); /* spares the caller a sign extension */
    }
    return (int16_t)value;
#else
    return (int16_t)fb_clamp(value, INT16_MIN, INT16_MAX);
#endif
}

static inline int16_t fb_saturate13(int32_t value) {
#ifdef FB_TUNED_ARM
    __asm__("ssat %0, #13, %1" : "=r"(value) : "r"(value));
    return (int16_t)value;
#else
    return (int16_t)fb_clamp(value, -4096, 4095);
#endif
}

static inline int32_t fb_saturate32(int64_t value) {
    return value < INT32_MIN ? INT32_MIN : value > INT32_MAX ? INT32_MAX : (int32_t)value;
}

/* value must be above 0. */
static inline int fb_leading_zeros(uint32_t value) {
#ifdef FB_BUILTINS
    return __builtin_clz(value);
#else
    int zeros = 0;
    for (int step = 16; step > 0; step /= 2) {
        if (value >> (32 - step) == 0) {
            value <<= step;
            zeros += step;
        }
    }
    return zeros;
#endif
}

/* The number of bits that value needs: 0 for 0, 1 for 1, 3 for 7. */
static inline int fb_bit_length(uint64_t value) {
    uint32_t high = (uint32_t)(value >> 32), low = (uint32_t)value;
    return high ? 64 - fb_leading_zeros(high) : low ? 32 - fb_leading_zeros(low) : 0;
}

/* The exact sum of a[i] * b[i]. Each product is at most 2^30, so any n below 2^32 fits. */
static inline int64_t fb_dot16(const int16_t *a, const int16_t *b, size_t n) {
    int64_t sum = 0;
    for (n = FB_BULK(fb_bulk_dot16(&a, &b, n, &sum), n); n; n--) {
        sum += (int32_t)*a++ * *b++;
    }
    return sum;
}

/* The same, when the sizes of the products sum to under 2^31. */
static inline int32_t fb_dot16_narrow(const int16_t *a, const int16_t *b, size_t n) {
    int32_t sum = 0;
    for (n = FB_BULK(fb_bulk_dot16_narrow(&a, &b, n, &sum), n); n; n--) {
        sum += (int32_t)*a++ * *b++;
    }
    return sum;
}

/* out[i] = the sum of taps[k] * signal[i + k], for n outputs. The number of taps is even, and their
 * sizes sum to under 2^16. */
FB_INLINE void fb_correlate16(const int16_t *taps, size_t count, const int16_t *signal,
                              int32_t *out, size_t n) {
    for (n = FB_BULK(fb_bulk_correlate16(taps, count, &signal, &out, n), n); n; n--) {
        *out++ = fb_dot16_narrow(taps, signal++, count);
    }
}

/* The exact sum of a[i] * b[i], when the sizes of the products sum to under 2^63. */
static inline int64_t fb_dot32(const int32_t *a, const int32_t *b, size_t n) {
    int64_t sum = 0;
    for (n = FB_BULK(fb_bulk_dot32(&a, &b, n, &sum), n); n; n--) {
        sum += (int64_t)*a++ * *b++;
    }
    return sum;
}

/* a[i] += b[i] * scale / 2^32, to nearest, ties upward. Each result must fit. */
static inline void fb_add_scaled32(int32_t *a, const int32_t *b, int32_t scale, size_t n) {
    for (n = FB_BULK(fb_bulk_add_scaled32(&a, &b, scale, n), n); n; n--) {
        *a++ += (int32_t)fb_round_shift64((int64_t)*b++ * scale, 32);
    }
}

/* The leading `bits` bits (1..32) of a value above 0, which is about mantissa * 2^exponent. */
static inline uint32_t fb_mantissa(uint64_t value, int bits, int *exponent) {
    uint32_t high = (uint32_t)(value >> 32), low = (uint32_t)value;
    int zeros = fb_leading_zeros(high ? high : low);
    *exponent = (high ? 64 : 32) - zeros - bits;
    return (high ? high << zeros | low >> 1 >> (31 - zeros) : low << zeros) >> (32 - bits);
}

/* A duration as the nearest number of samples. */
static inline uint32_t fb_samples(uint32_t duration_ms, uint32_t rate_hz) {
    return (duration_ms * rate_hz + 500) / 1000;
}

/* The angle of part / whole turns, in turns of 2^32. */
static inline uint32_t fb_phase(uint32_t part, uint32_t whole) {
    return (uint32_t)(((uint64_t)part << 32) / whole);
}

/* The cosine of a phase, good to 1e-8, by its Taylor series. It is slow: use it at init. */
static inline int32_t fb_cosine_q30(uint32_t phase) {
    const int64_t one = INT64_C(1) << 30, half_pi = 1686629713;
    int64_t folded = phase > 2 * one ? 4 * one - phase : phase;
    int64_t angle = fb_round_shift64((folded > one ? 2 * one - folded : folded) * half_pi, 30);
    int64_t square = fb_round_shift64(angle * angle, 30), cosine = one;
    for (int k = 14; k > 0; k -= 2) {
        cosine = one - fb_round_shift64(square / (k * (k - 1)) * cosine, 30);
    }
    return (int32_t)(folded > one ? -cosine : cosine);
}

static inline int32_t fb_sine_q30(uint32_t phase) {
    return fb_cosine_q30(phase - (UINT32_C(1) << 30));
}

#endif
