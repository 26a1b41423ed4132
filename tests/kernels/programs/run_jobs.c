/* Runs the job in 0.in and writes 0.out, then 1.in, and so on. Both hold 32-bit words.
 *
 * A job is a kernel's number, its settings, then blocks: each a count of rows, and the rows.
 * Every buffer comes from malloc at exactly the size that the header asks for, so that
 * AddressSanitizer sees any step past it.
 */
#include <stdio.h>
#include <stdlib.h>

#include "fetalbeat/adaptive.h"
#include "fetalbeat/notch.h"
#include "fetalbeat/pan_tompkins.h"
#include "fetalbeat/pipeline.h"
#include "fetalbeat/savgol.h"
#include "fixed.h"

static FILE *in, *out;

static void require(bool condition, const char *what) {
    if (!condition) {
        fprintf(stderr, "failed: %s\n", what);
        exit(1);
    }
}

static void *allocate(size_t n, size_t size) {
    void *memory = malloc(n * size);
    require(memory || !n, "malloc");
    return memory;
}

static int32_t get(void) {
    int32_t word;
    require(fread(&word, sizeof word, 1, in) == 1, "read");
    return word;
}

static bool next_block(size_t *rows) {
    int32_t word = get();
    *rows = (size_t)word;
    return word >= 0;
}

static int16_t *get16(size_t n) {
    int16_t *values = allocate(n, sizeof *values);
    for (size_t i = 0; i < n; i++) {
        values[i] = (int16_t)get();
    }
    return values;
}

static int32_t *get32(size_t n) {
    int32_t *values = allocate(n, sizeof *values);
    for (size_t i = 0; i < n; i++) {
        values[i] = get();
    }
    return values;
}

static void put(int64_t value) {
    uint32_t word = (uint32_t)value;
    require(fwrite(&word, sizeof word, 1, out) == 1, "write");
}

static void put64(int64_t value) {
    put(value);
    put(value >> 32);
}

static void put_and_free(int16_t *values, size_t n) {
    for (size_t i = 0; i < n; i++) {
        put(values[i]);
    }
    free(values);
}

/* The vectors start at an odd address too: the first `skip` values are left out. */
static void run_dot16(void) {
    bool narrow = get();
    size_t skip = (size_t)get();
    for (size_t n; next_block(&n);) {
        int16_t *a = get16(n), *b = get16(n);
        put64(narrow ? fb_dot16_narrow(a + skip, b + skip, n - skip)
                     : fb_dot16(a + skip, b + skip, n - skip));
        free(a);
        free(b);
    }
}

static void run_vectors32(void) {
    int32_t scale = get();
    for (size_t n; next_block(&n);) {
        int32_t *a = get32(n), *b = get32(n);
        put64(fb_dot32(a, b, n));
        fb_add_scaled32(a, b, scale, n);
        for (size_t i = 0; i < n; i++) {
            put(a[i]);
        }
        free(a);
        free(b);
    }
}

static void run_scalars(void) {
    for (size_t n; next_block(&n);) {
        int32_t low = get(), high = get();
        uint64_t value = (uint64_t)(uint32_t)high << 32 | (uint32_t)low;
        int exponent;
        put(fb_saturate16(low));
        put(fb_saturate32((int64_t)value));
        put(fb_bit_length(value));
        put(fb_mantissa(value | 1, 16, &exponent));
        put(exponent);
        put(fb_cosine_q30((uint32_t)low));
    }
}

static void run_adaptive(void) {
    fb_adaptive_settings settings;
    settings.step_q60 = (uint32_t)get();
    settings.step_q60 |= (uint64_t)(uint32_t)get() << 32;
    settings.taps = (uint8_t)get();
    settings.references = (uint8_t)get();
    settings.epsilon = (uint32_t)get();
    settings.decay_q31 = get();
    settings.power_window = (uint16_t)get();
    settings.normalized = get();
    settings.mean = get();
    settings.a_posteriori = get();
    size_t words =
        (size_t)FB_ADAPTIVE_WORDS(settings.references, settings.taps, settings.power_window);
    int32_t *memory = allocate(words, sizeof *memory);
    fb_adaptive filter;
    require(!fb_adaptive_init(&filter, &settings, memory, words - 1), "refusal of short memory");
    require(fb_adaptive_init(&filter, &settings, memory, words), "init");
    for (size_t n; next_block(&n);) {
        int16_t *primary = get16(n), *references = get16(n * settings.references);
        if (n == 1) {
            *primary = fb_adaptive_push(&filter, *primary, references);
        } else {
            fb_adaptive_process(&filter, primary, references, primary, n);
        }
        put_and_free(primary, n);
        free(references);
    }
    for (int i = 0; i < settings.references * settings.taps; i++) {
        put(filter.weights[i]);
    }
    put(filter.overflows);
    free(memory);
}

static void run_pan_tompkins(void) {
    fb_pan_tompkins_settings settings;
    settings.heart = (uint8_t)get();
    settings.rate_hz = (uint16_t)get();
    settings.floor = (uint16_t)get();
    settings.first_index = (uint32_t)get();
    size_t words = (size_t)FB_QRS_WORDS(settings.heart, settings.rate_hz);
    int16_t *memory = allocate(words, sizeof *memory);
    fb_pan_tompkins detector;
    require(!fb_pan_tompkins_init(&detector, &settings, memory, words - 1),
            "refusal of short memory");
    require(fb_pan_tompkins_init(&detector, &settings, memory, words), "init");
    for (size_t n; next_block(&n);) {
        int16_t *samples = get16(n);
        uint32_t *beats =
            allocate(n / detector.path.refractory + FB_PAN_TOMPKINS_PEAKS + 1, sizeof *beats);
        size_t found = fb_pan_tompkins_process(&detector, samples, n, beats, NULL);
        for (size_t i = 0; i < found; i++) {
            put(beats[i]);
        }
        fb_pan_tompkins_stages stages;
        fb_pan_tompkins_read_stages(&detector, &stages);
        put(stages.path.band);
        put(stages.path.derivative);
        put(stages.path.square);
        put(stages.path.integral);
        put(stages.threshold);
        free(samples);
        free(beats);
    }
    for (uint32_t beat; fb_pan_tompkins_flush(&detector, &beat);) {
        put(beat);
    }
    free(memory);
}

static void run_savgol(void) {
    unsigned window = (unsigned)get(), order = (unsigned)get();
    size_t words = FB_SAVGOL_WORDS(window);
    int32_t *memory = allocate(words, sizeof *memory);
    fb_savgol filter;
    require(!fb_savgol_init(&filter, window, order, memory, words - 1), "refusal of short memory");
    require(fb_savgol_init(&filter, window, order, memory, words), "init");
    for (size_t n; next_block(&n);) {
        int16_t *samples = get16(n);
        fb_savgol_process(&filter, samples, samples, n);
        put_and_free(samples, n);
    }
    free(memory);
}

static void run_notch(void) {
    uint32_t rate = (uint32_t)get(), centre = (uint32_t)get(), width = (uint32_t)get();
    fb_notch filter;
    require(!fb_notch_init(&filter, rate, rate / 2, width), "refusal of half the rate");
    require(fb_notch_init(&filter, rate, centre, width), "init");
    for (size_t n; next_block(&n);) {
        int16_t *samples = get16(n);
        fb_notch_process(&filter, samples, samples, n);
        put_and_free(samples, n);
    }
}

static void put_events(fb_pipeline *pipeline) {
    for (fb_event event; fb_pipeline_poll(pipeline, &event);) {
        put(event.kind);
        put(event.index);
        put(event.reading.fetal_bpm_x10);
        put(event.reading.maternal_bpm_x10);
        put(event.reading.lead_states);
        put(event.reading.status);
        put(event.reading.quality);
        put(event.reading.rate_class);
        put(event.reading.uterine_activity);
        put(event.after_hidden);
    }
}

static void run_pipeline(void) {
    fb_settings settings;
    settings.abdominal = (uint8_t)get();
    settings.chest = (uint8_t)get();
    settings.canceller = (uint8_t)get();
    settings.detector = (uint8_t)get();
    settings.rule = (uint8_t)get();
    fb_pipeline *pipeline = allocate(1, sizeof *pipeline);
    require(fb_pipeline_init(pipeline, &settings, (uint32_t)get()), "init");
    for (size_t n; next_block(&n);) {
        for (size_t i = 0; i < n; i++) {
            int32_t *frame = get32((size_t)settings.abdominal + settings.chest);
            fb_pipeline_push(pipeline, frame);
            put_events(pipeline);
            free(frame);
        }
    }
    fb_pipeline_flush(pipeline);
    put_events(pipeline);
    free(pipeline);
}

static void run_uterus(void) {
    int leads = (int)get();
    fb_uterus *uterus = allocate(1, sizeof *uterus);
    fb_uterus_init(uterus, leads);
    for (size_t n; next_block(&n);) {
        int32_t *frames = get32(n * (size_t)leads);
        uint8_t activity;
        fb_uterus_process(uterus, frames, 1, &activity);
        put(activity);
        free(frames);
    }
    free(uterus);
}

/* In the order of `Kernel` in tests/support/jobs.py. */
static void (*const KERNELS[])(void) = {run_dot16,    run_vectors32,    run_scalars,
                                        run_adaptive, run_pan_tompkins, run_savgol,
                                        run_notch,    run_pipeline,     run_uterus};

int main(void) {
    for (int job = 0;; job++) {
        char name[16];
        snprintf(name, sizeof name, "%d.in", job);
        if (!(in = fopen(name, "rb"))) {
            return 0;
        }
        snprintf(name, sizeof name, "%d.out", job);
        require((out = fopen(name, "wb")) != NULL, name);
        KERNELS[get()]();
        require(fclose(in) == 0 && fclose(out) == 0, "close");
    }
}
