/* classic_detector.h: the textbook detectors: Pan-Tompkins for both hearts. */
#ifndef FETALBEAT_CLASSIC_DETECTOR_H
#define FETALBEAT_CLASSIC_DETECTOR_H

#include "fetalbeat/internal/beat_rate.h"
#include "fetalbeat/internal/classic_best_lead.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The mother is sought in sums of this many ticks, which lose most of the fetus. */
#define FB_CLASSIC_WIDTH 7

/* Read it freely, and feed `fetus` the residue. It points into itself, so do not copy it. */
typedef struct {
    fb_pan_tompkins mother;
    int16_t mother_memory[FB_QRS_WORDS(FB_HEART_MATERNAL, FB_TICK_RATE_HZ)];
    int16_t recent[FB_MAX_LEADS][FB_CLASSIC_WIDTH]; /* the newest first */
    fb_best_lead fetus;
    fb_rate maternal_rate;
    fb_rate fetal_rate;
} fb_classic;

/* Returns false unless there are 1..FB_MAX_ABDOMINAL abdominal leads. */
bool fb_classic_init(fb_classic *classic, unsigned abdominal);

/* Takes a tick of all `leads`, with a bit in `bad` for each that holds no signal. Returns true with
 * the tick of a maternal R peak, from the chest leads that work, or else from the abdominal ones.
 */
bool fb_classic_maternal_tick(fb_classic *classic, const int16_t *conditioned, int leads,
                              unsigned bad, uint32_t *beat);

/* Keeps a beat for its heart's rate, and returns its frame. `now` is the ticks taken so far. */
int64_t fb_classic_note(fb_classic *classic, fb_event_kind kind, uint32_t beat, int64_t now);

/* The fetal rate and its quality at the frame `now`, or a reason for none. Other fields are 0. */
fb_reading fb_classic_reading(const fb_classic *classic, int64_t now, uint16_t maternal_bpm_x10);

#ifdef __cplusplus
}
#endif

#endif
