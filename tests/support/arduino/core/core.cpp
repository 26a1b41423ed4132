/* core.cpp: pins, printing, a timer, and a clock that moves only when told to. */
#include "platform.h"

using namespace stand_in;

Stream Serial;
uint64_t stand_in::now_ns;
int stand_in::off_pin = 4;

static void (*timer_handler)();
static uint64_t timer_period_ns, timer_due_ns, first_sample_ns;
static bool set_up, sampled;
static int adc_bits = 10;

void stand_in::begin() {
    setup();
    set_up = true;
}

void stand_in::every(uint64_t period_ns, void (*handler)()) {
    timer_handler = handler;
    timer_period_ns = period_ns;
    timer_due_ns = now_ns + period_ns;
}

void stand_in::pass(uint64_t ns) {
    uint64_t end_ns = now_ns + ns;
    for (; timer_handler && timer_due_ns <= end_ns; timer_due_ns += timer_period_ns) {
        now_ns = timer_due_ns;
        timer_handler();
    }
    now_ns = end_ns;
}

/* Both wrap after 3 s, so that every test crosses that. */
unsigned long micros() {
    return (uint32_t)(now_ns / 1000 - 3000000);
}

unsigned long millis() {
    return (uint32_t)(now_ns / 1000000 - 3000);
}

void delay(unsigned long ms) {
    pass(ms * 1000000ULL);
}

static uint16_t code_now(unsigned lead) {
    if (!sampled) {
        sampled = set_up;
        first_sample_ns = now_ns;
    }
    return code((now_ns - first_sample_ns + PERIOD_NS / 2) / PERIOD_NS, lead);
}

void pinMode(int, int) {}

int digitalRead(int pin) {
    return pin == off_pin && (code_now(0) & OFF) ? HIGH : LOW;
}

void analogReadResolution(int bits) {
    adc_bits = bits;
}

int analogRead(int pin) {
    return (code_now(pin - A0) & ~OFF) >> (12 - adc_bits);
}

void Stream::print(const char *text) {
    for (; *text; text++) {
        write((const uint8_t *)text, 1);
    }
}

void Stream::print(unsigned long number) {
    if (number >= 10) {
        print(number / 10);
    }
    uint8_t digit = '0' + number % 10;
    write(&digit, 1);
}

void Stream::print(double number, int) {
    if (isnan(number)) {
        return print("nan");
    }
    unsigned long tenths = number * 10 + 0.5;
    print(tenths / 10);
    print(".");
    print(tenths % 10);
}

void Stream::println(const char *text) {
    print(text);
    print("\r\n");
}
