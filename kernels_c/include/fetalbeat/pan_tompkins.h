/* pan_tompkins.h: finds the beats of one heart in one lead, of either polarity. */
#ifndef FETALBEAT_PAN_TOMPKINS_H
#define FETALBEAT_PAN_TOMPKINS_H

#include "fetalbeat/qrs_peaks.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The detector listens for this long before it judges, and again when it has lost the beat. */
#define FB_PAN_TOMPKINS_LEARN_MS 2000
/* No beat is reported later than this after its R peak. Most come within 450 ms. */
#define FB_PAN_TOMPKINS_LATEST_MS 2750

#define FB_PAN_TOMPKINS_PEAKS 16
#define FB_PAN_TOMPKINS_INTERVALS 8

typedef struct {
    uint32_t first_index; /* of the first sample; indices wrap at 2^32 */
    uint16_t rate_hz;     /* FB_QRS_MIN_RATE_HZ..FB_QRS_MAX_RATE_HZ */
    uint16_t floor;       /* nothing smaller than this after the band-pass is a beat; in counts */
    uint8_t heart;        /* an fb_heart */
} fb_pan_tompkins_settings;

/* The running amplitudes of the peaks that were beats, and of those that were not. */
typedef struct {
    int32_t signal;
    int32_t noise;
} fb_peak_levels;

/* Read `path` (see qrs_peaks.h), the levels and `beat` freely; the rest is private. */
typedef struct {
    fb_qrs_peaks path;
    fb_peak_levels integral;
    fb_peak_levels band_q8;
    fb_qrs_peak beat;                         /* the last one */
    fb_qrs_peak peaks[FB_PAN_TOMPKINS_PEAKS]; /* since that beat, the oldest first */
    uint16_t recent[FB_PAN_TOMPKINS_INTERVALS];
    uint16_t regular[FB_PAN_TOMPKINS_INTERVALS];
    uint32_t overdue;  /* samples without a beat that start a search-back; 0 while unknown */
    uint32_t learn_at; /* the value of `path.next` at which the levels are learned anew */
    uint32_t end;      /* the index after the last real sample, once flushing */
    uint16_t floor;
    uint16_t t_wave;
    uint8_t count;     /* of peaks */
    uint8_t judged;    /* how many of them were found to be noise */
    uint8_t beats;     /* since learning; it stops counting early */
    uint8_t irregular; /* intervals since the last regular one */
    bool searched;     /* a search-back has seen every judged peak */
    bool flushing;
} fb_pan_tompkins;

typedef struct {
    fb_qrs_stages path;
    int32_t threshold; /* on the integral; 0 until learned */
} fb_pan_tompkins_stages;

/* `memory` holds `words` values, at least FB_QRS_WORDS(heart, rate_hz), and must live as long as
 * the detector.
 * Returns false, and changes nothing, if a setting is out of range or the memory is too small. */
bool fb_pan_tompkins_init(fb_pan_tompkins *detector, const fb_pan_tompkins_settings *settings,
                          int16_t *memory, size_t words);

/* Takes one sample. Returns true if it has found a beat, and sets `beat` to the index of its R peak
 * in the input, with no delay left to correct for. Beats come in order, at least a refractory time
 * apart; those of the learning phase come late, on successive samples. */
bool fb_pan_tompkins_push(fb_pan_tompkins *detector, int16_t sample, uint32_t *beat);

/* The same for n samples; returns the number of beats. `beats` needs room for
 * n / path.refractory + FB_PAN_TOMPKINS_PEAKS + 1. `stages` is NULL or has room for n. */
size_t fb_pan_tompkins_process(fb_pan_tompkins *detector, const int16_t *samples, size_t n,
                               uint32_t *beats, fb_pan_tompkins_stages *stages);

/* Ends the signal. Call it until it returns false, for the beats that were still on their way.
 * Only init may follow. */
bool fb_pan_tompkins_flush(fb_pan_tompkins *detector, uint32_t *beat);

/* The inner signals after the last sample taken. */
void fb_pan_tompkins_read_stages(const fb_pan_tompkins *detector, fb_pan_tompkins_stages *stages);

#ifdef __cplusplus
}
#endif

#endif
