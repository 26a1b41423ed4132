/* qrs_peaks.h: the signal path of Pan-Tompkins, from one lead to the peaks that may be beats. */
#ifndef FETALBEAT_QRS_PEAKS_H
#define FETALBEAT_QRS_PEAKS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define FB_QRS_MIN_RATE_HZ 100
#define FB_QRS_MAX_RATE_HZ 8000

typedef enum {
    FB_HEART_MATERNAL = 0, /* 5-15 Hz, a window of 150 ms, refractory for 200 ms */
    FB_HEART_FETAL = 1     /* 9-27 Hz, a window of 80 ms, refractory for 150 ms */
} fb_heart;

/* The length of the int16_t array that one lead needs. */
#define FB_QRS_WORDS(heart, rate_hz) (((heart) == FB_HEART_FETAL ? 55 : 102) * (rate_hz) / 100 + 28)

typedef struct {
    uint32_t index;   /* of the input sample where the band-passed signal is largest */
    int32_t integral; /* the amplitude of the peak */
    int16_t band;     /* the largest size of the band-passed signal under it */
    int16_t slope;    /* and of the derivative */
} fb_qrs_peak;

/* The inner signals at one sample. The first three lag the input by `delay` samples, and the
 * integral by `delay + window / 2`. */
typedef struct {
    int32_t band;       /* in input counts */
    int32_t derivative; /* in counts per 1/64 s; clips at +-32767 */
    int32_t square;
    int32_t integral; /* the mean square over the window */
} fb_qrs_stages;

/* Read `next`, `delay`, `window` and `refractory` freely; the rest is private. */
typedef struct {
    int64_t sum;        /* of at most 1200 squares, each under 2^30 */
    int64_t top;        /* the sum at the candidate; 0 without one */
    int64_t low;        /* the lowest sum since */
    int16_t *taps;      /* Q15 */
    int16_t *input;     /* room for twice `length` */
    int16_t *recent;    /* a ring of `window` pairs: band, derivative */
    int32_t band_q8[4]; /* the newest first */
    fb_qrs_peak candidate;
    uint32_t next; /* the index of the next sample */
    uint32_t due;  /* the value of `next` at which the candidate has stood for long enough */
    uint32_t rate_hz;
    uint32_t length; /* of the filter */
    uint32_t filled; /* of `input`; 0 before the first sample */
    uint32_t oldest; /* in `recent` */
    uint16_t delay;
    uint16_t window;
    uint16_t refractory;
    bool rising;
} fb_qrs_peaks;

/* `memory` holds `words` values, at least FB_QRS_WORDS, and must live as long as the state.
 * Returns false, and changes nothing, if a setting is out of range or the memory is too small. */
bool fb_qrs_peaks_init(fb_qrs_peaks *state, fb_heart heart, uint32_t rate_hz, uint32_t first_index,
                       int16_t *memory, size_t words);

/* Takes up to n samples, and stops early with true after one that confirms a peak; `next` tells how
 * far it came. A peak is the highest point of the integral for a refractory time after it.
 * Rounding:   to nearest, but the integral is rounded down.
 * Saturation: band and derivative clip at +-32767; nothing wraps.
 * Delay:      a peak comes delay + refractory samples after its index, plus up to a window. */
bool fb_qrs_peaks_scan(fb_qrs_peaks *state, const int16_t *samples, size_t n, fb_qrs_peak *peak);

/* The last sample taken, or 0. */
int16_t fb_qrs_peaks_last(const fb_qrs_peaks *state);

/* The inner signals after the last sample taken. */
void fb_qrs_peaks_stages(const fb_qrs_peaks *state, fb_qrs_stages *stages);

#ifdef __cplusplus
}
#endif

#endif
