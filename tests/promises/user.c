/* user.c: uses all that 8233a64 and 0423599 promise of the C library. Lines are only added. */
#include <stddef.h>

#include <fetalbeat/adaptive.h>
#include <fetalbeat/notch.h>
#include <fetalbeat/pan_tompkins.h>
#include <fetalbeat/pipeline.h>
#include <fetalbeat/qrs_peaks.h>
#include <fetalbeat/savgol.h>
#include <fetalbeat/stream.h>

#define VALUE(name, value) _Static_assert((name) == (value), #name)
#define AT_LEAST(name, value) _Static_assert((name) >= (value), #name)
#define AT_MOST(name, value) _Static_assert((name) <= (value), #name)
/* New fields may follow, but the order holds for initializers that give no names. */
#define FIELD(owner, type, name, offset)                                                           \
    _Static_assert(_Generic(((owner *)0)->name, type: 1, default: 0) &&                            \
                       offsetof(owner, name) == offset,                                            \
                   #name)
#define FUNCTION(result, name, ...) result (*use_##name)(__VA_ARGS__) = name

VALUE(FB_INPUT_RATE_HZ, 500);
VALUE(FB_MAX_ABDOMINAL, 5);
VALUE(FB_MAX_CHEST, 3);
VALUE(FB_MAX_LEADS, (FB_MAX_ABDOMINAL + FB_MAX_CHEST));
VALUE(FB_NANOVOLTS_PER_COUNT, 50);
VALUE(FB_SAMPLE_RAIL, 8388607);
VALUE(FB_SAMPLE_MISSING, (-8388608));
VALUE(FB_TICK_RATE_HZ, 250);
VALUE(FB_CONDITIONED_NANOVOLTS, 200);
VALUE(FB_READINGS_PER_S, 4);
VALUE((fb_canceller)FB_CANCELLER_TEMPLATE, 0);
VALUE((fb_canceller)FB_CANCELLER_REFERENCE, 1);
VALUE((fb_detector)FB_DETECTOR_TRACKER, 0);
VALUE((fb_detector)FB_DETECTOR_PAN_TOMPKINS, 1);
VALUE((fb_status)FB_STATUS_OK, 0);
VALUE((fb_status)FB_STATUS_SEARCHING, 1);
VALUE((fb_status)FB_STATUS_NO_SIGNAL, 2);
VALUE((fb_status)FB_STATUS_LEAD_OFF, 3);
VALUE((fb_status)FB_STATUS_NOISY, 4);
VALUE((fb_status)FB_STATUS_SAME_AS_MOTHER, 5);
VALUE((fb_lead_state)FB_LEAD_OK, 0);
VALUE((fb_lead_state)FB_LEAD_FLAT, 1);
VALUE((fb_lead_state)FB_LEAD_OFF, 2);
VALUE((fb_lead_state)FB_LEAD_MISSING, 3);
VALUE((fb_rate_class)FB_RATE_NONE, 0);
VALUE((fb_rate_class)FB_RATE_LOW, 1);
VALUE((fb_rate_class)FB_RATE_NORMAL, 2);
VALUE((fb_rate_class)FB_RATE_HIGH, 3);
VALUE((fb_event_kind)FB_EVENT_FETAL_BEAT, 0);
VALUE((fb_event_kind)FB_EVENT_MATERNAL_BEAT, 1);
VALUE((fb_event_kind)FB_EVENT_READING, 2);
FIELD(fb_settings, uint8_t, abdominal, 0);
FIELD(fb_settings, uint8_t, chest, 1);
FIELD(fb_settings, uint8_t, canceller, 2);
FIELD(fb_settings, uint8_t, detector, 3);
FIELD(fb_settings, uint8_t, rule, 4);
FIELD(fb_reading, uint16_t, fetal_bpm_x10, 0);
FIELD(fb_reading, uint16_t, maternal_bpm_x10, 2);
FIELD(fb_reading, uint16_t, lead_states, 4);
FIELD(fb_reading, uint8_t, status, 6);
FIELD(fb_reading, uint8_t, quality, 7);
FIELD(fb_reading, uint8_t, rate_class, 8);
FIELD(fb_event, uint32_t, index, 0);
FIELD(fb_event, uint8_t, kind, 4);
FIELD(fb_event, fb_reading, reading, 6);
VALUE(FB_UTERINE_DELAY_S, 15);
VALUE(FB_UTERINE_HIGH_PASSED, 254);
VALUE(FB_UTERINE_UNKNOWN, 255);
FIELD(fb_reading, uint8_t, uterine_activity, 9);
FIELD(fb_event, bool, after_hidden, 16);

AT_LEAST(FB_ADAPTIVE_MAX_TAPS, 64);
AT_LEAST(FB_ADAPTIVE_MAX_REFERENCES, 8);
AT_LEAST(FB_ADAPTIVE_MAX_POWER_WINDOW, 16384);
VALUE(FB_ADAPTIVE_STEP_ONE, (UINT64_C(1) << 60));
VALUE(FB_ADAPTIVE_WEIGHT_BITS, 24);
VALUE(FB_ADAPTIVE_WEIGHT_LIMIT, (INT32_C(31) << FB_ADAPTIVE_WEIGHT_BITS));
FIELD(fb_adaptive_settings, uint64_t, step_q60, 0);
FIELD(fb_adaptive_settings, uint32_t, epsilon, 8);
FIELD(fb_adaptive_settings, int32_t, decay_q31, 12);
FIELD(fb_adaptive_settings, uint16_t, power_window, 16);
FIELD(fb_adaptive_settings, uint8_t, taps, 18);
FIELD(fb_adaptive_settings, uint8_t, references, 19);
FIELD(fb_adaptive_settings, bool, normalized, 20);
FIELD(fb_adaptive_settings, bool, mean, 21);
FIELD(fb_adaptive_settings, bool, a_posteriori, 22);
FUNCTION(bool, fb_adaptive_init, fb_adaptive *, const fb_adaptive_settings *, int32_t *, size_t);
FUNCTION(int16_t, fb_adaptive_push, fb_adaptive *, int16_t, const int16_t *);
FUNCTION(void, fb_adaptive_process, fb_adaptive *, const int16_t *, const int16_t *, int16_t *,
         size_t);
FUNCTION(void, fb_adaptive_hold, fb_adaptive *, bool);

AT_LEAST(FB_NOTCH_FINEST, 10000);
FUNCTION(bool, fb_notch_init, fb_notch *, uint32_t, uint32_t, uint32_t);
FUNCTION(void, fb_notch_process, fb_notch *, const int16_t *, int16_t *, size_t);

VALUE(FB_PAN_TOMPKINS_LEARN_MS, 2000);
VALUE(FB_PAN_TOMPKINS_LATEST_MS, 2750);
AT_LEAST(FB_PAN_TOMPKINS_PEAKS, 1);
AT_LEAST(FB_PAN_TOMPKINS_INTERVALS, 1);
FIELD(fb_pan_tompkins_settings, uint32_t, first_index, 0);
FIELD(fb_pan_tompkins_settings, uint16_t, rate_hz, 4);
FIELD(fb_pan_tompkins_settings, uint16_t, floor, 6);
FIELD(fb_pan_tompkins_settings, uint8_t, heart, 8);
FIELD(fb_pan_tompkins_stages, fb_qrs_stages, path, 0);
FIELD(fb_pan_tompkins_stages, int32_t, threshold, 16);
FUNCTION(bool, fb_pan_tompkins_init, fb_pan_tompkins *, const fb_pan_tompkins_settings *, int16_t *,
         size_t);
FUNCTION(bool, fb_pan_tompkins_push, fb_pan_tompkins *, int16_t, uint32_t *);
FUNCTION(size_t, fb_pan_tompkins_process, fb_pan_tompkins *, const int16_t *, size_t, uint32_t *,
         fb_pan_tompkins_stages *);
FUNCTION(bool, fb_pan_tompkins_flush, fb_pan_tompkins *, uint32_t *);
FUNCTION(void, fb_pan_tompkins_read_stages, const fb_pan_tompkins *, fb_pan_tompkins_stages *);

FUNCTION(bool, fb_pipeline_init, fb_pipeline *, const fb_settings *, uint32_t);
FUNCTION(void, fb_pipeline_push, fb_pipeline *, const int32_t *);
FUNCTION(bool, fb_pipeline_poll, fb_pipeline *, fb_event *);
FUNCTION(void, fb_pipeline_flush, fb_pipeline *);
FUNCTION(size_t, fb_pipeline_process, fb_pipeline *, const int32_t *, size_t, fb_event *, size_t,
         size_t *);

AT_MOST(FB_QRS_MIN_RATE_HZ, 100);
AT_LEAST(FB_QRS_MAX_RATE_HZ, 8000);
VALUE((fb_heart)FB_HEART_MATERNAL, 0);
VALUE((fb_heart)FB_HEART_FETAL, 1);
FIELD(fb_qrs_peak, uint32_t, index, 0);
FIELD(fb_qrs_peak, int32_t, integral, 4);
FIELD(fb_qrs_peak, int16_t, band, 8);
FIELD(fb_qrs_peak, int16_t, slope, 10);
FIELD(fb_qrs_stages, int32_t, band, 0);
FIELD(fb_qrs_stages, int32_t, derivative, 4);
FIELD(fb_qrs_stages, int32_t, square, 8);
FIELD(fb_qrs_stages, int32_t, integral, 12);
FUNCTION(bool, fb_qrs_peaks_init, fb_qrs_peaks *, fb_heart, uint32_t, uint32_t, int16_t *, size_t);
FUNCTION(bool, fb_qrs_peaks_scan, fb_qrs_peaks *, const int16_t *, size_t, fb_qrs_peak *);
FUNCTION(int16_t, fb_qrs_peaks_last, const fb_qrs_peaks *);
FUNCTION(void, fb_qrs_peaks_stages, const fb_qrs_peaks *, fb_qrs_stages *);

AT_LEAST(FB_SAVGOL_MAX_WINDOW, 255);
AT_LEAST(FB_SAVGOL_MAX_ORDER, 5);
FUNCTION(bool, fb_savgol_init, fb_savgol *, unsigned, unsigned, int32_t *, size_t);
FUNCTION(void, fb_savgol_process, fb_savgol *, const int16_t *, int16_t *, size_t);

fb_adaptive adaptive;
fb_notch notch;
fb_pan_tompkins pan_tompkins;
fb_qrs_peaks qrs_peaks;
fb_savgol savgol;
int32_t adaptive_memory[FB_ADAPTIVE_WORDS(1, 16, 0)];
int32_t savgol_memory[FB_SAVGOL_WORDS(11)];
int16_t qrs_memory[FB_QRS_WORDS(FB_HEART_FETAL, 500)];

/* Succeeds if a second of silence, from the most leads, gives four readings with no rate. */
int main(void) {
    static fb_pipeline pipeline;
    const fb_settings settings = {.abdominal = 5, .chest = 3};
    const int32_t frame[FB_MAX_LEADS] = {0};
    int readings = 0;
    if (!fb_pipeline_init(&pipeline, &settings, 0)) {
        return 1;
    }
    for (int n = 0; n < FB_INPUT_RATE_HZ; n++) {
        fb_pipeline_push(&pipeline, frame);
        for (fb_event event; fb_pipeline_poll(&pipeline, &event);) {
            readings += event.kind == FB_EVENT_READING && event.reading.status != FB_STATUS_OK;
        }
    }
    return readings != FB_READINGS_PER_S;
}
