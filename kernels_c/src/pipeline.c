#include "fetalbeat/pipeline.h"

#include <string.h>

#include "numeric.h"
#include "step_costs.h"

#define FRAMES_PER_READING (FB_INPUT_RATE_HZ / FB_READINGS_PER_S)
/* A bridge of more ticks than this can hide a fetal QRS, so its block counts as lost. */
#define HIDING_TICKS 4
/* With nothing to do, work is looked for again after four pushes. */
#define IDLE_COST (4 * COST_PAID)
/* The high-pass filter's tail draws a maternal QRS's energy this far behind its R peak. */
#define MATERNAL_TAIL_FRAMES 4

/* A part that the build leaves out is named only in branches that are never taken. */
#if FB_WITH_CLASSIC
#define CLASSIC(pipeline) (&(pipeline)->detectors.classic)
#define REFERENCE(pipeline) (&(pipeline)->reference)
#else
#define CLASSIC(pipeline) ((fb_classic *)(pipeline))
#define REFERENCE(pipeline) ((fb_reference *)(pipeline))
#endif
#if FB_WITH_UTERUS
#define UTERUS(pipeline) (&(pipeline)->uterus)
#else
#define UTERUS(pipeline) ((fb_uterus *)(pipeline))
#endif

static bool is_classic(const fb_pipeline *pipeline) {
    return FB_WITH_CLASSIC && pipeline->settings.detector == FB_DETECTOR_PAN_TOMPKINS;
}

static int lead_count(const fb_pipeline *pipeline) {
    return pipeline->settings.abdominal + pipeline->settings.chest;
}

static void enter(const fb_pipeline *pipeline, fb_stage stage) {
    if (pipeline->observer) {
        pipeline->observer(pipeline->context, stage);
    }
}

static fb_trace_row *row_at(const fb_pipeline *pipeline, fb_tick tick) {
    return &pipeline->trace[(uint32_t)tick & pipeline->trace_mask];
}

bool fb_pipeline_init(fb_pipeline *pipeline, const fb_settings *settings, uint32_t first_index) {
    fb_settings chosen = *settings;
    if (chosen.abdominal < 1 || chosen.abdominal > FB_MAX_ABDOMINAL ||
        chosen.chest > FB_MAX_CHEST || chosen.canceller > FB_CANCELLER_REFERENCE ||
        chosen.detector > FB_DETECTOR_PAN_TOMPKINS || chosen.rule > 2) {
        return false;
    }
    if (!FB_WITH_CLASSIC &&
        (chosen.canceller != FB_CANCELLER_TEMPLATE || chosen.detector != FB_DETECTOR_TRACKER)) {
        return false;
    }
    memset(pipeline, 0, sizeof *pipeline);
    pipeline->settings = chosen;
    pipeline->first_index = first_index;
    pipeline->until_reading = FRAMES_PER_READING;
    for (int lead = 0; lead < FB_MAX_LEADS; lead++) {
        fb_condition_init(&pipeline->leads[lead]);
    }
    fb_mains_init(&pipeline->mains);
    if (FB_WITH_UTERUS) {
        fb_uterus_init(UTERUS(pipeline), chosen.abdominal);
    }
    fb_history_init(&pipeline->history, fb_min(lead_count(pipeline), FB_ROWS));
    bool by_template = chosen.canceller == FB_CANCELLER_TEMPLATE;
    fb_canceller_init(&pipeline->canceller, chosen.abdominal, by_template ? chosen.abdominal : 0);
    if (FB_WITH_CLASSIC && !by_template && !fb_reference_init(REFERENCE(pipeline), &chosen)) {
        return false;
    }
    if (is_classic(pipeline)) {
        return fb_classic_init(CLASSIC(pipeline), chosen.abdominal);
    }
    fb_tracker_init(&pipeline->detectors.tracked, chosen.abdominal, 0);
    pipeline->detectors.tracked.weights = fb_verdict_fitted();
    return true;
}

void fb_pipeline_observe(fb_pipeline *pipeline, fb_observer observer, void *context) {
    pipeline->observer = observer;
    pipeline->context = context;
}

void fb_pipeline_trace(fb_pipeline *pipeline, fb_trace_row *rows, uint32_t count) {
    pipeline->trace = rows;
    pipeline->trace_mask = count - 1;
}

static void queue(fb_pipeline *pipeline, fb_event_kind kind, int64_t frame, fb_reading reading,
                  bool after_hidden) {
    if (pipeline->queued == FB_PIPELINE_EVENTS) {
        pipeline->dropped_events++;
        return;
    }
    pipeline->events[pipeline->queued++] =
        (fb_event){pipeline->first_index + (uint32_t)frame, (uint8_t)kind, reading, after_hidden};
}

/* `frame` is in conditioned time. */
static void report_beat(fb_pipeline *pipeline, fb_event_kind kind, int64_t frame,
                        bool after_hidden) {
    frame -= 2 * FB_CONDITION_DELAY;
    if (frame >= 0 && frame < pipeline->frames) {
        queue(pipeline, kind, frame, (fb_reading){0}, after_hidden);
    }
}

static void report_classic_beat(fb_pipeline *pipeline, fb_event_kind kind, uint32_t tick) {
    int64_t frame = fb_classic_note(CLASSIC(pipeline), kind, tick, pipeline->history.end);
    report_beat(pipeline, kind, frame,
                kind == FB_EVENT_FETAL_BEAT &&
                    fb_long_interval_push(&pipeline->long_interval, frame));
}

/* Passes the residual up to `until` to the classic detector and to the trace. `evidence_q8` is
 * NULL, or has a value for each of those ticks. */
static void follow(fb_pipeline *pipeline, fb_tick until, const int32_t *evidence_q8) {
    int leads = pipeline->settings.abdominal;
    fb_best_lead *classic = is_classic(pipeline) ? &CLASSIC(pipeline)->fetus : NULL;
    until = fb_max64(fb_min64(until, pipeline->history.end), pipeline->followed);
    for (fb_tick tick = pipeline->followed; tick < until && (classic || pipeline->trace); tick++) {
        int16_t residue[FB_MAX_ABDOMINAL] = {0};
        for (int lead = 0; lead < leads; lead++) {
            fb_history_read(&pipeline->history, lead, tick, 1, &residue[lead]);
        }
        uint32_t beat;
        if (classic && fb_best_lead_tick(classic, residue, &beat) &&
            pipeline->canceller.state >= FB_MATERNAL_KNOWN) {
            report_classic_beat(pipeline, FB_EVENT_FETAL_BEAT, beat);
        }
        if (pipeline->trace) {
            fb_trace_row *row = row_at(pipeline, tick);
            for (int lead = 0; lead < leads; lead++) {
                row->residue[lead] = residue[lead];
            }
            row->fetal = residue[classic ? classic->best : pipeline->detectors.tracked.best_lead];
            row->evidence_q8 = evidence_q8 ? *evidence_q8++ : 0;
            if (classic) {
                fb_pan_tompkins_read_stages(&classic->leads[classic->best].detector,
                                            &row->fetal_detector);
            }
        }
    }
    pipeline->followed = until;
}

FB_OUTLINE void report_fetal_beats(fb_pipeline *pipeline, bool ended) {
    fb_fetal_beat beats[FB_WINDOW_BEATS];
    int count = fb_tracker_beats(&pipeline->detectors.tracked, &pipeline->history, ended, beats);
    for (int i = 0; i < count; i++) {
        report_beat(pipeline, FB_EVENT_FETAL_BEAT, beats[i].frame, beats[i].after_hidden);
    }
}

/* Each of these does one step, and returns its cost, or 0 if it has nothing to do. */

static int cancel(fb_pipeline *pipeline, bool ended) {
    fb_canceller_state *canceller = &pipeline->canceller;
    bool added, beside_fetus = is_classic(pipeline)
                                   ? fb_best_lead_quality(&CLASSIC(pipeline)->fetus) > 0
                                   : pipeline->detectors.tracked.accepted;
    enter(pipeline, FB_STAGE_CANCEL);
    int cost = fb_canceller_step(canceller, &pipeline->history, beside_fetus, ended, &added);
    if (added && !is_classic(pipeline)) {
        int32_t centroid_q4 =
            fb_shape_centroid_q4(canceller->maternal.shape.q4[0], pipeline->history.rows);
        report_beat(pipeline, FB_EVENT_MATERNAL_BEAT,
                    canceller->rate.beats[0] + fb_round_shift32(centroid_q4, 3) -
                        MATERNAL_TAIL_FRAMES,
                    false);
    }
    return cost * fb_max(pipeline->history.rows, 4) / 4;
}

static int detect_classically(fb_pipeline *pipeline) {
    fb_tick done = pipeline->canceller.cycle.done;
    if (pipeline->followed >= done) {
        return 0;
    }
    enter(pipeline, FB_STAGE_FETAL);
    follow(pipeline, fb_min64(done, pipeline->followed + FB_BLOCK), NULL);
    return COST_CLASSIC;
}

static int track(fb_pipeline *pipeline, bool ended) {
    fb_tracker *tracker = &pipeline->detectors.tracked;
    const fb_canceller_state *canceller = &pipeline->canceller;
    fb_tick done = canceller->cycle.done;
    if (canceller->state < FB_MATERNAL_KNOWN ||
        (ended && canceller->state == FB_MATERNAL_DOUBTED)) {
        if (pipeline->followed < done) {
            follow(pipeline, done, NULL);
            fb_tracker_init(tracker, pipeline->settings.abdominal, done);
        }
        return 0;
    }
    fb_tick stop = ended ? done + FB_SLOT : done - 2 * FB_BLOCK + 1;
    if (fb_tracker_is_idle(tracker) && fb_noise_next(&tracker->noise) >= stop) {
        return 0;
    }
    enter(pipeline, fb_tracker_is_judging(tracker) ? FB_STAGE_TRUST : FB_STAGE_FETAL);
    int cost = fb_tracker_step(tracker, &pipeline->history, canceller);
    if (fb_tracker_is_idle(tracker)) {
        follow(pipeline, fb_noise_next(&tracker->noise), fb_tracker_outputs_q8(tracker));
        enter(pipeline, FB_STAGE_TRUST);
        report_fetal_beats(pipeline, false);
    }
    return cost;
}

static int work(fb_pipeline *pipeline, bool ended) {
    int cost = cancel(pipeline, ended);
    return cost > 0               ? cost
           : is_classic(pipeline) ? detect_classically(pipeline)
                                  : track(pipeline, ended);
}

static void tick(fb_pipeline *pipeline, const int32_t *frame) {
    enter(pipeline, FB_STAGE_CONDITION);
    int16_t conditioned[FB_MAX_LEADS] = {0};
    unsigned bad = 0, broken = 0, bridged = 0, states = 0;
    int32_t band_passed[FB_MAX_LEADS] = {0};
    for (int lead = 0; lead < lead_count(pipeline); lead++) {
        fb_condition *state = &pipeline->leads[lead];
        band_passed[lead] = fb_condition_tick(state, pipeline->first_of_tick[lead], frame[lead]);
        bridged |= (unsigned)(state->bridged_ticks > HIDING_TICKS) << lead;
        broken |= (unsigned)(state->state >= FB_LEAD_OFF) << lead;
        states |= (unsigned)state->state << (2 * lead);
        bad |= (unsigned)(state->state != FB_LEAD_OK) << lead;
    }
    pipeline->lead_states = (uint16_t)states;
    fb_mains_tick(&pipeline->mains, band_passed, lead_count(pipeline), broken, conditioned);
    fb_trace_row *row = pipeline->trace ? row_at(pipeline, pipeline->history.end) : NULL;
    for (int lead = 0; row && lead < FB_MAX_LEADS; lead++) {
        row->conditioned[lead] = conditioned[lead];
    }
    if (is_classic(pipeline)) {
        fb_classic *classic = CLASSIC(pipeline);
        uint32_t beat;
        if (bad == (1u << lead_count(pipeline)) - 1) {
            fb_rate_break(&classic->maternal_rate);
        }
        if (fb_classic_maternal_tick(classic, conditioned, lead_count(pipeline), bad, &beat)) {
            report_classic_beat(pipeline, FB_EVENT_MATERNAL_BEAT, beat);
        }
        if (row) {
            fb_pan_tompkins_read_stages(&classic->mother, &row->maternal_detector);
        }
    }
    if (FB_WITH_CLASSIC && pipeline->settings.canceller == FB_CANCELLER_REFERENCE) {
        enter(pipeline, FB_STAGE_CANCEL);
        fb_reference_tick(REFERENCE(pipeline), conditioned, states, conditioned);
    }
    fb_history_push(&pipeline->history, conditioned, bad | bridged);
}

/* FB_STATUS_OK if an abdominal lead works; otherwise why none does. */
static fb_status lead_status(const fb_pipeline *pipeline) {
    fb_status status = FB_STATUS_NO_SIGNAL;
    for (int lead = 0; lead < pipeline->settings.abdominal; lead++) {
        if (pipeline->leads[lead].state == FB_LEAD_OK) {
            return FB_STATUS_OK;
        }
        if (pipeline->leads[lead].state == FB_LEAD_OFF) {
            status = FB_STATUS_LEAD_OFF;
        }
    }
    return status;
}

static void report_reading(fb_pipeline *pipeline) {
    enter(pipeline, FB_STAGE_TRUST);
    const fb_classic *classic = is_classic(pipeline) ? CLASSIC(pipeline) : NULL;
    const fb_rate *rate = classic ? &classic->maternal_rate : &pipeline->canceller.rate;
    int64_t now = pipeline->frames;
    uint16_t maternal =
        fb_rate_roughness_q10(rate, 2) <= FB_RATE_ROUGHEST_Q10 ? fb_rate_bpm_x10(rate, now) : 0;
    fb_reading reading = classic ? fb_classic_reading(classic, now, maternal)
                                 : fb_tracker_reading(&pipeline->detectors.tracked, now);
    fb_status status = lead_status(pipeline);
    if (status != FB_STATUS_OK || pipeline->canceller.state == FB_MATERNAL_ABSENT) {
        reading =
            (fb_reading){.status = status == FB_STATUS_OK ? FB_STATUS_NOISY : (uint8_t)status};
    }
    if (!classic && !fb_canceller_is_maternal(&pipeline->canceller, reading.fetal_bpm_x10 > 0)) {
        maternal = 0;
    }
    reading.rate_class = (uint8_t)fb_rate_classify(reading.fetal_bpm_x10);
    reading.maternal_bpm_x10 = maternal;
    reading.lead_states = pipeline->lead_states;
    reading.uterine_activity =
        FB_WITH_UTERUS ? fb_uterus_activity(UTERUS(pipeline)) : FB_UTERINE_UNKNOWN;
    queue(pipeline, FB_EVENT_READING, now, reading, false);
}

void fb_pipeline_push(fb_pipeline *pipeline, const int32_t *frame) {
    if (FB_WITH_UTERUS) {
        fb_uterus_push(UTERUS(pipeline), frame);
    }
    if (pipeline->frames++ % 2 == 0) {
        for (int lead = 0; lead < lead_count(pipeline); lead++) {
            pipeline->first_of_tick[lead] = frame[lead];
        }
    } else {
        tick(pipeline, frame);
    }
    pipeline->debt = (int16_t)(pipeline->debt - COST_PAID);
    if (pipeline->debt <= 0) {
        int cost = work(pipeline, false);
        pipeline->debt = (int16_t)(cost > 0 ? fb_max(pipeline->debt + cost, 0) : IDLE_COST);
    }
    if (--pipeline->until_reading == 0) {
        pipeline->until_reading = FRAMES_PER_READING;
        report_reading(pipeline);
    }
}

bool fb_pipeline_poll(fb_pipeline *pipeline, fb_event *event) {
    if (pipeline->polled == pipeline->queued) {
        pipeline->polled = pipeline->queued = 0;
        return false;
    }
    *event = pipeline->events[pipeline->polled++];
    return true;
}

void fb_pipeline_flush(fb_pipeline *pipeline) {
    fb_classic *classic = CLASSIC(pipeline);
    uint32_t beat;
    while (is_classic(pipeline) && fb_pan_tompkins_flush(&classic->mother, &beat)) {
        report_classic_beat(pipeline, FB_EVENT_MATERNAL_BEAT, beat);
    }
    while (work(pipeline, false) > 0) {
    }
    while (work(pipeline, true) > 0) {
    }
    if (!is_classic(pipeline)) {
        report_fetal_beats(pipeline, true);
    }
    while (is_classic(pipeline) && pipeline->canceller.state >= FB_MATERNAL_KNOWN &&
           fb_best_lead_flush(&classic->fetus, &beat)) {
        report_classic_beat(pipeline, FB_EVENT_FETAL_BEAT, beat);
    }
}

size_t fb_pipeline_process(fb_pipeline *pipeline, const int32_t *frames, size_t n, fb_event *events,
                           size_t room, size_t *count) {
    size_t taken = 0;
    for (*count = 0; taken < n && room - *count >= FB_PIPELINE_EVENTS; taken++) {
        fb_pipeline_push(pipeline, frames + taken * (size_t)lead_count(pipeline));
        while (fb_pipeline_poll(pipeline, &events[*count])) {
            ++*count;
        }
    }
    return taken;
}
