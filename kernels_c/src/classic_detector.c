/* Both hearts by Pan and Tompkins, IEEE TBME 1985;32:230; pan_tompkins.c lists the departures.
 * The paper is on adults, so for the fetus its times are shortened about 1.8 times. */
#include "fetalbeat/internal/classic_detector.h"

#include <string.h>

#include "fixed.h"

#define FLOOR_COUNTS 10
#define SAME_RATE_BPM_X10 50

bool fb_classic_init(fb_classic *classic, unsigned abdominal) {
    static const fb_pan_tompkins_settings MOTHER = {
        .rate_hz = FB_TICK_RATE_HZ, .floor = FLOOR_COUNTS, .heart = FB_HEART_MATERNAL};
    memset(classic, 0, sizeof *classic);
    return fb_best_lead_init(&classic->fetus, abdominal) &&
           fb_pan_tompkins_init(&classic->mother, &MOTHER, classic->mother_memory,
                                sizeof classic->mother_memory / sizeof(int16_t));
}

bool fb_classic_maternal_tick(fb_classic *classic, const int16_t *conditioned, int leads,
                              unsigned bad, uint32_t *beat) {
    int32_t sums[2] = {0, 0};
    int32_t counts[2] = {0, 0};
    for (int lead = 0; lead < leads; lead++) {
        int16_t *recent = classic->recent[lead];
        int32_t total = conditioned[lead];
        for (int i = FB_CLASSIC_WIDTH - 1; i > 0; i--) {
            recent[i] = recent[i - 1];
            total += recent[i];
        }
        recent[0] = conditioned[lead];
        if (!(bad >> lead & 1)) {
            int chest = lead >= classic->fetus.count;
            sums[chest] += fb_abs(total) / 2;
            counts[chest]++;
        }
    }
    int group = counts[1] > 0;
    int16_t mean = fb_saturate16(sums[group] / fb_max(counts[group], 1));
    return fb_pan_tompkins_push(&classic->mother, mean, beat);
}

int64_t fb_classic_note(fb_classic *classic, fb_event_kind kind, uint32_t beat, int64_t now) {
    bool fetal = kind == FB_EVENT_FETAL_BEAT;
    int64_t frame =
        2 * (now - (int32_t)((uint32_t)now - beat) - (fetal ? 0 : FB_CLASSIC_WIDTH / 2));
    fb_rate_beat(fetal ? &classic->fetal_rate : &classic->maternal_rate, frame);
    return frame;
}

fb_reading fb_classic_reading(const fb_classic *classic, int64_t now, uint16_t maternal_bpm_x10) {
    uint16_t bpm_x10 = fb_rate_bpm_x10(&classic->fetal_rate, now);
    uint8_t quality = fb_best_lead_quality(&classic->fetus);
    if (bpm_x10 == 0) {
        return (fb_reading){.status = FB_STATUS_SEARCHING};
    }
    if (fb_abs(bpm_x10 - maternal_bpm_x10) <= SAME_RATE_BPM_X10) {
        return (fb_reading){.status = FB_STATUS_SAME_AS_MOTHER};
    }
    return quality ? (fb_reading){.fetal_bpm_x10 = bpm_x10, .quality = quality}
                   : (fb_reading){.status = FB_STATUS_NOISY};
}
