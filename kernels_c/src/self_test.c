/* Makes a pregnancy from triangles and pseudo-random noise, and hashes what the pipeline makes of
 * it with FNV-1a, a word at a time. The signal uses none of the kernels' arithmetic. */
#include "fetalbeat/self_test.h"

#include "fetalbeat/notch.h"
#include "fetalbeat/savgol.h"
#include "self_test_checksums.h"

#define MICROVOLT (1000 / FB_NANOVOLTS_PER_COUNT)
#define SECOND FB_INPUT_RATE_HZ
#define FNV_BASIS UINT32_C(2166136261)
#define FNV_PRIME UINT32_C(16777619)

static const struct {
    fb_settings settings;
    uint8_t seconds;
} CASES[FB_SELF_TEST_CASES] = {
    {{.abdominal = 1}, 100},
    {{.abdominal = 2}, 60},
    {{.abdominal = 5, .chest = 3}, 30},
    {{.abdominal = 1, .detector = FB_DETECTOR_PAN_TOMPKINS}, 30},
    {{1, 1, FB_CANCELLER_REFERENCE, FB_DETECTOR_PAN_TOMPKINS, 0}, 25},
    {{1, 1, FB_CANCELLER_REFERENCE, FB_DETECTOR_PAN_TOMPKINS, 1}, 25},
    {{1, 1, FB_CANCELLER_REFERENCE, FB_DETECTOR_PAN_TOMPKINS, 2}, 25},
};

typedef struct {
    uint32_t random;
    int32_t maternal_phase, fetal_phase; /* frames since each heart's cycle began */
} pregnancy;

/* From -size to size. */
static int32_t noise(pregnancy *signal, int32_t size) {
    signal->random = signal->random * UINT32_C(1664525) + UINT32_C(1013904223);
    return (int32_t)((signal->random >> 16) % (uint32_t)(2 * size + 1)) - size;
}

static int32_t triangle(int32_t at, int32_t centre, int32_t half_width, int32_t height) {
    int32_t away = at < centre ? centre - at : at - centre;
    return away < half_width ? height * (half_width - away) / half_width : 0;
}

static int32_t wave(int32_t at, int32_t period, int32_t size) {
    return triangle(at % period, period / 2, period / 2, 2 * size) - size;
}

static void make_frame(pregnancy *signal, const fb_settings *settings, int32_t n, int32_t *frame) {
    if (++signal->maternal_phase >= SECOND * 60 / 80) {
        signal->maternal_phase = noise(signal, 8) + (n / SECOND % 16 == 15 ? 40 : 0); /* or early */
    }
    bool premature = n >= 14 * SECOND && n < 28 * SECOND && n % (2 * SECOND) < SECOND / 2;
    if (++signal->fetal_phase >= SECOND * 60 / (premature ? 220 : 140)) {
        signal->fetal_phase = noise(signal, 2);
    }
    int32_t m = signal->maternal_phase, f = signal->fetal_phase;
    int32_t contraction = 10 * MICROVOLT + triangle(n, 70 * SECOND, 30 * SECOND, 90 * MICROVOLT);
    for (int lead = 0; lead < settings->abdominal + settings->chest; lead++) {
        int32_t maternal = triangle(m, 60, 12, 200 * MICROVOLT) + triangle(m, 180, 45, 400) -
                           triangle(m, 76, 10, (40 + 15 * lead) * MICROVOLT);
        int32_t fetal = triangle(f, 30, 5, (45 - 5 * lead) * MICROVOLT) -
                        triangle(f, 37, 4, (15 + 5 * lead) * MICROVOLT);
        /* The fetus fades and is then gone, so that the detector also has doubtful work. */
        fetal = n < 30 * SECOND ? fetal : n < 50 * SECOND ? fetal / 5 : 0;
        int32_t abdominal =
            maternal + (lead % 2 ? -fetal : fetal) + wave(n, 2 * SECOND, contraction);
        frame[lead] = (lead < settings->abdominal ? abdominal : 4 * maternal) +
                      wave(n + lead, SECOND / 50, 10 * MICROVOLT) + noise(signal, 4 * MICROVOLT) +
                      wave(n, 14 * SECOND, 60 * MICROVOLT) + 5000 * MICROVOLT * (lead - 1);
    }
    if (n / SECOND == 22 && n % SECOND < SECOND / 5) {
        frame[0] = n % SECOND < SECOND / 10 ? FB_SAMPLE_MISSING : FB_SAMPLE_RAIL;
    }
}

static void hash(uint32_t *checksum, uint32_t word) {
    *checksum = (*checksum ^ word) * FNV_PRIME;
    *checksum ^= *checksum >> 15; /* or a high bit could never change a lower one */
}

static void hash_events(fb_pipeline *pipeline, fb_self_test_result *result) {
    for (fb_event event; fb_pipeline_poll(pipeline, &event);) {
        const fb_reading *reading = &event.reading;
        const uint32_t words[] = {
            event.index,          event.kind,      event.after_hidden, reading->fetal_bpm_x10,
            reading->lead_states, reading->status, reading->quality,   reading->maternal_bpm_x10,
            reading->rate_class};
        for (size_t n = 0; n < sizeof words / sizeof *words; n++) {
            hash(&result->checksum, words[n]);
        }
        hash(&result->uterine_checksum, reading->uterine_activity);
        if (event.kind == FB_EVENT_READING && !result->fetal_bpm_x10 &&
            reading->status == FB_STATUS_OK) {
            result->fetal_bpm_x10 = reading->fetal_bpm_x10;
        }
        if (reading->uterine_activity <= 100 &&
            reading->uterine_activity > result->uterine_activity) {
            result->uterine_activity = reading->uterine_activity;
        }
    }
}

/* A clear signal's events survive a wrong lowest bit, but its inner signals do not. */
static void hash_signals(const fb_trace_row *row, int abdominal, uint32_t *checksum) {
    for (int lead = 0; lead < abdominal; lead++) {
        hash(checksum, (uint32_t)row->conditioned[lead]);
        hash(checksum, (uint32_t)row->residue[lead]);
    }
    hash(checksum, (uint32_t)row->evidence_q8);
    hash(checksum, (uint32_t)row->maternal_detector.threshold);
    hash(checksum, (uint32_t)row->fetal_detector.threshold);
}

/* The pipeline does not use these two kernels. */
static void hash_filters(uint32_t *checksum) {
    enum { WINDOW = 11, ORDER = 3 };
    int32_t memory[FB_SAVGOL_WORDS(WINDOW)];
    fb_savgol smoother;
    fb_notch notch;
    pregnancy signal = {0};
    bool ready = fb_savgol_init(&smoother, WINDOW, ORDER, memory, FB_SAVGOL_WORDS(WINDOW)) &&
                 fb_notch_init(&notch, SECOND, 50, 2);
    for (int n = 0; ready && n < SECOND; n++) {
        int16_t in = (int16_t)noise(&signal, INT16_MAX), out[2];
        fb_savgol_process(&smoother, &in, &out[0], 1);
        fb_notch_process(&notch, &in, &out[1], 1);
        hash(checksum, (uint32_t)out[0] << 16 | (uint16_t)out[1]);
    }
}

bool fb_self_test_run(fb_pipeline *scratch, unsigned number, fb_self_test_result *result) {
    if (number >= FB_SELF_TEST_CASES || !fb_pipeline_init(scratch, &CASES[number].settings, 0)) {
        return false;
    }
    const fb_settings *settings = &CASES[number].settings;
    fb_trace_row latest = {0}; /* a trace of one row holds each stage's latest values */
    fb_pipeline_trace(scratch, &latest, 1);
    pregnancy signal = {.random = number};
    *result = (fb_self_test_result){.checksum = FNV_BASIS, .uterine_checksum = FNV_BASIS};
    for (int32_t n = 0; n < CASES[number].seconds * SECOND; n++) {
        int32_t frame[FB_MAX_LEADS];
        make_frame(&signal, settings, n, frame);
        fb_pipeline_push(scratch, frame);
        hash_signals(&latest, settings->abdominal, &result->checksum);
        hash_events(scratch, result);
    }
    fb_pipeline_flush(scratch);
    hash_events(scratch, result);
    fb_pipeline_trace(scratch, NULL, 1);
    hash_filters(&result->checksum);
    return true;
}

bool fb_self_test(fb_pipeline *scratch) {
    for (unsigned number = 0; number < FB_SELF_TEST_CASES; number++) {
        const fb_settings *settings = &CASES[number].settings;
        if (settings->abdominal > FB_MAX_ABDOMINAL || settings->chest > FB_MAX_CHEST ||
            (settings->detector == FB_DETECTOR_PAN_TOMPKINS && !FB_WITH_CLASSIC)) {
            continue;
        }
        fb_self_test_result result;
        if (!fb_self_test_run(scratch, number, &result) ||
            result.checksum != HOST_CHECKSUMS[number][0] ||
            (FB_WITH_UTERUS && result.uterine_checksum != HOST_CHECKSUMS[number][1])) {
            return false;
        }
    }
    return true;
}
