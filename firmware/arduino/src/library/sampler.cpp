#include "library/sampler.h"

#include "library/timer.h"

extern "C" {
#include "drivers/scale.h"
}

namespace fetalbeat {
namespace {

constexpr int ADC_BITS = 12;
constexpr int32_t CODES = 1 << ADC_BITS;
constexpr uint16_t PLUS_OFF = 1 << 12, MINUS_OFF = 1 << 13, NOT_TAKEN = 1 << 14;
constexpr int32_t EARLY_US = PERIOD_US / 4;

FetalbeatLead pins[FB_MAX_LEADS];
unsigned leads;
FetalbeatScale stated;
fb_scale scale;
bool timed;

/* The timer writes these, and never waits: it overwrites what was not taken. */
volatile uint16_t queue[QUEUE_FRAMES][FB_MAX_LEADS];
volatile uint32_t written;
uint32_t next_us;
bool in_step;

uint32_t taken, first, losses;

/* On an ESP32 the timer runs on the other core. */
void fence() {
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
}

bool is_high(int pin) {
    return pin >= 0 && digitalRead(pin) == HIGH;
}

uint16_t read_lead(const FetalbeatLead &lead) {
    unsigned code = analogRead(lead.outputPin) & (CODES - 1);
    return code | is_high(lead.offPlusPin) * PLUS_OFF | is_high(lead.offMinusPin) * MINUS_OFF;
}

void advance(uint32_t frames) {
    fence();
    written = written + frames;
    fence();
    next_us += frames * PERIOD_US;
}

void convert(const uint16_t *codes, fb_front_frame *frame) {
    frame->positive_off = frame->negative_off = 0;
    for (unsigned lead = 0; lead < leads; lead++) {
        unsigned code = codes[lead];
        frame->positive_off |= ((code & PLUS_OFF) != 0) << lead;
        frame->negative_off |= ((code & MINUS_OFF) != 0) << lead;
        frame->sample[lead] = code & (PLUS_OFF | MINUS_OFF)
                                  ? FB_SAMPLE_RAIL
                                  : fb_scale_counts(&scale, (int32_t)code - CODES / 2);
    }
}

} // namespace

/* Samples are numbered by the clock and not by the calls, so a late call shifts no later sample. */
void sample_if_due() {
    uint32_t now_us = micros();
    int32_t late_us = (int32_t)(now_us - next_us) + EARLY_US;
    if (!in_step || late_us < -2 * PERIOD_US) { /* the first call, or the clock has jumped back */
        in_step = true;
        next_us = now_us;
        late_us = 0;
    }
    if (late_us < 0) {
        return;
    }
    uint32_t missed = late_us / PERIOD_US;
    for (uint32_t marked = 0; missed > 0 && marked < QUEUE_FRAMES; marked++, missed--) {
        queue[written % QUEUE_FRAMES][0] = NOT_TAKEN;
        advance(1);
    }
    advance(missed);
    for (unsigned lead = 0; lead < leads; lead++) {
        queue[written % QUEUE_FRAMES][lead] = read_lead(pins[lead]);
    }
    advance(1);
}

bool sampler::start(const FetalbeatLead *given, unsigned count, FetalbeatScale given_scale) {
    if (leads != 0 || count < 1 || count > FB_MAX_LEADS || given_scale.gain < 1 ||
        given_scale.spanMillivolts < 1 || given_scale.spanMillivolts > 5000) {
        return false;
    }
    analogReadResolution(ADC_BITS);
    for (unsigned lead = 0; lead < count; lead++) {
        pins[lead] = given[lead];
        if (pins[lead].offPlusPin >= 0) {
            pinMode(pins[lead].offPlusPin, INPUT);
        }
        if (pins[lead].offMinusPin >= 0) {
            pinMode(pins[lead].offMinusPin, INPUT);
        }
        read_lead(pins[lead]); /* a core sets up its ADC in the first call */
    }
    leads = count;
    stated = given_scale;
    restart(0);
    timed = start_timer();
    return true;
}

bool sampler::has_timer() {
    return timed;
}

fb_front_scale sampler::restart(uint16_t gain) {
    gain = gain != 0 ? gain : stated.gain;
    fb_scale_init(&scale, stated.spanMillivolts * 1000UL, CODES, CODES / 2 - 1, gain);
    in_step = in_step && timed;
    first = taken = written;
    return {scale.step_pv, 0, gain};
}

uint32_t sampler::due() {
    if (!timed) {
        sample_if_due();
    }
    return written - first;
}

bool sampler::take(fb_front_frame *frame) {
    for (uint32_t end = first + due(); (int32_t)(end - taken) > 0; taken++, losses++) {
        if (end - taken > QUEUE_FRAMES) {
            losses += end - taken - QUEUE_FRAMES;
            taken = end - QUEUE_FRAMES;
        }
        uint16_t codes[FB_MAX_LEADS] = {};
        fence();
        for (unsigned lead = 0; lead < leads; lead++) {
            codes[lead] = queue[taken % QUEUE_FRAMES][lead];
        }
        fence();
        bool overwritten = written - taken >= QUEUE_FRAMES;
        if (!overwritten && codes[0] != NOT_TAKEN) {
            convert(codes, frame);
            frame->number = taken++ - first;
            return true;
        }
    }
    return false;
}

uint32_t sampler::lost() {
    return losses;
}

} // namespace fetalbeat
