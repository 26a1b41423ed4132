/* stream.h: what goes into the pipeline and what comes out. Its twin is fetalbeat/stream.py. */
#ifndef FETALBEAT_STREAM_H
#define FETALBEAT_STREAM_H

#include <stdbool.h>
#include <stdint.h>

/* The settings of a build, each a plain digit. The library and its users need the same. */
#ifndef FB_MAX_ABDOMINAL
#define FB_MAX_ABDOMINAL 5
#endif
#ifndef FB_MAX_CHEST
#define FB_MAX_CHEST 3
#endif
#ifndef FB_WITH_CLASSIC /* with 0, init refuses the reference canceller and Pan-Tompkins */
#define FB_WITH_CLASSIC 1
#endif
#ifndef FB_WITH_UTERUS /* with 0, uterine activity is always FB_UTERINE_UNKNOWN */
#define FB_WITH_UTERUS 1
#endif
#if FB_MAX_ABDOMINAL < 1 || FB_MAX_ABDOMINAL > 5 || FB_MAX_CHEST < 0 || FB_MAX_CHEST > 3
#error "FB_MAX_ABDOMINAL takes 1 to 5, and FB_MAX_CHEST 0 to 3."
#endif

/* A frame holds one sample of each lead, the abdominal ones first. */
#define FB_INPUT_RATE_HZ 500
#define FB_MAX_LEADS (FB_MAX_ABDOMINAL + FB_MAX_CHEST)

/* Samples are 24-bit counts of this size, so they span +-419 mV. */
#define FB_NANOVOLTS_PER_COUNT 50
/* A sample of +-FB_SAMPLE_RAIL says that the converter clipped or that the electrode is off. */
#define FB_SAMPLE_RAIL 8388607
/* A sample that was lost or never taken. */
#define FB_SAMPLE_MISSING (-8388608)

/* After conditioning, time runs in ticks of two frames, and signals are 16-bit counts. */
#define FB_TICK_RATE_HZ 250
#define FB_CONDITIONED_NANOVOLTS 200

#define FB_READINGS_PER_S 4

/* A reading's uterine activity is that of this long before. */
#define FB_UTERINE_DELAY_S 15
/* In its place: the leads were high-passed above the uterus's band, so they hold none. */
#define FB_UTERINE_HIGH_PASSED 254
/* In its place at the start, and during movement or lost signal. */
#define FB_UTERINE_UNKNOWN 255

typedef enum {
    FB_CANCELLER_TEMPLATE = 0, /* a learned maternal cycle */
    FB_CANCELLER_REFERENCE = 1 /* an adaptive filter fed by the chest leads */
} fb_canceller;

typedef enum { FB_DETECTOR_TRACKER = 0, FB_DETECTOR_PAN_TOMPKINS = 1 } fb_detector;

typedef struct {
    uint8_t abdominal; /* 1..FB_MAX_ABDOMINAL */
    uint8_t chest;     /* 0..FB_MAX_CHEST; the reference canceller needs at least one */
    uint8_t canceller; /* an fb_canceller */
    uint8_t detector;  /* an fb_detector */
    uint8_t rule;      /* of the reference canceller: 0 LMS, 1 NLMS, 2 leaky LMS */
} fb_settings;

typedef enum {
    FB_STATUS_OK = 0,
    FB_STATUS_SEARCHING = 1,
    FB_STATUS_NO_SIGNAL = 2,
    FB_STATUS_LEAD_OFF = 3,
    FB_STATUS_NOISY = 4,
    FB_STATUS_SAME_AS_MOTHER = 5
} fb_status;

typedef enum {
    FB_LEAD_OK = 0,
    FB_LEAD_FLAT = 1,
    FB_LEAD_OFF = 2, /* at a rail */
    FB_LEAD_MISSING = 3
} fb_lead_state;

typedef enum {
    FB_RATE_NONE = 0,
    FB_RATE_LOW = 1, /* under 110 bpm */
    FB_RATE_NORMAL = 2,
    FB_RATE_HIGH = 3 /* over 160 bpm */
} fb_rate_class;

typedef struct {
    uint16_t fetal_bpm_x10;    /* meaningful only when status is FB_STATUS_OK */
    uint16_t maternal_bpm_x10; /* 0 when unknown */
    uint16_t lead_states;      /* an fb_lead_state in two bits a lead, the first lead lowest */
    uint8_t status;            /* an fb_status */
    uint8_t quality;           /* 1..100 with a fetal rate, else 0 */
    uint8_t rate_class;        /* an fb_rate_class, of the fetal rate */
    uint8_t uterine_activity;  /* 0..100, relative and 10 at rest; over 100 when there is none */
} fb_reading;

typedef enum {
    FB_EVENT_FETAL_BEAT = 0,
    FB_EVENT_MATERNAL_BEAT = 1,
    FB_EVENT_READING = 2
} fb_event_kind;

typedef struct {
    /* A beat: the frame of its R peak, up to 15 s back. A reading: the first frame that it has not
     * seen. The index wraps after 99 days. Events of one kind come in order of time. */
    uint32_t index;
    uint8_t kind;       /* an fb_event_kind */
    fb_reading reading; /* all zero for a beat */
    /* Of a fetal beat: another may have been hidden since the last one reported, so the interval
     * between them is lost signal and not a pause. */
    bool after_hidden;
} fb_event;

#endif
