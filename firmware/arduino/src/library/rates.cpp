#include "fetalbeat/pipeline.h"

#include "library/sampler.h"
#include "library/stack.h"

#include <math.h>

using namespace fetalbeat;

namespace {

constexpr uint32_t FRESH_MS = 1000;
/* After a longer gap the pipeline starts afresh, so that a sketch that slept need not catch up. */
constexpr uint32_t LONGEST_GAP_FRAMES = 10 * FB_INPUT_RATE_HZ;

/* Not in the class, so that no macro in a sketch can give it another size. */
fb_pipeline pipeline;
fb_settings settings;
uint32_t next_number;

} // namespace

bool Fetalbeat::begin(const FetalbeatLead *leads, unsigned count, FetalbeatScale scale,
                      unsigned chest) {
    if (chest >= count || count - chest > FB_MAX_ABDOMINAL || chest > FB_MAX_CHEST ||
        !sampler::start(leads, count, scale)) {
        return false;
    }
    settings.abdominal = count - chest;
    settings.chest = chest;
    begun_ = fb_pipeline_init(&pipeline, &settings, 0);
    return begun_;
}

bool Fetalbeat::update() {
    news_ = false;
    if (begun_ && sampler::due() != next_number) {
        call_with_stack([](void *self) { static_cast<Fetalbeat *>(self)->catchUp(); }, this);
    }
    return news_;
}

void Fetalbeat::catchUp() {
    int32_t missing[FB_MAX_LEADS];
    for (int32_t &sample : missing) {
        sample = FB_SAMPLE_MISSING;
    }
    fb_front_frame frame;
    for (uint32_t end = sampler::due();
         (int32_t)(end - next_number) > 0 && sampler::take(&frame);) {
        if (frame.number - next_number > LONGEST_GAP_FRAMES) {
            next_number = frame.number;
            fb_pipeline_init(&pipeline, &settings, next_number);
        }
        for (; next_number != frame.number + 1; next_number++) {
            fb_pipeline_push(&pipeline, next_number == frame.number ? frame.sample : missing);
            for (fb_event event; fb_pipeline_poll(&pipeline, &event);) {
                bool fetal = event.kind == FB_EVENT_FETAL_BEAT;
                if (event.kind == FB_EVENT_READING) {
                    reading_ = event.reading;
                    readAtMs_ = millis();
                    news_ = read_ = true;
                } else if (handler_ && (fetal || event.kind == FB_EVENT_MATERNAL_BEAT)) {
                    handler_(fetal, event.index);
                }
            }
        }
    }
}

bool Fetalbeat::fresh() const {
    return read_ && (uint32_t)millis() - readAtMs_ <= FRESH_MS;
}

bool Fetalbeat::hasFetalRate() const {
    return status() == FB_STATUS_OK;
}

bool Fetalbeat::hasMaternalRate() const {
    return fresh() && reading_.maternal_bpm_x10 != 0;
}

float Fetalbeat::fetalBpm() const {
    return hasFetalRate() ? reading_.fetal_bpm_x10 / 10.0f : NAN;
}

float Fetalbeat::maternalBpm() const {
    return hasMaternalRate() ? reading_.maternal_bpm_x10 / 10.0f : NAN;
}

fb_status Fetalbeat::status() const {
    return fresh() ? (fb_status)reading_.status : FB_STATUS_NO_SIGNAL;
}

const char *Fetalbeat::statusText() const {
    switch (status()) {
    case FB_STATUS_OK:
        return "ok";
    case FB_STATUS_SEARCHING:
        return "searching";
    case FB_STATUS_NO_SIGNAL:
        return "no signal";
    case FB_STATUS_LEAD_OFF:
        return "lead off";
    case FB_STATUS_NOISY:
        return "noisy";
    case FB_STATUS_SAME_AS_MOTHER:
        return "same as mother";
    }
    return "unknown";
}

void Fetalbeat::onBeat(void (*handler)(bool fetal, uint32_t sample)) {
    handler_ = handler;
}

uint32_t Fetalbeat::lostSamples() const {
    return sampler::lost();
}

bool Fetalbeat::hasTimer() const {
    return sampler::has_timer();
}
