#include "library/timer.h"

#include <Arduino.h>

/* On the ESP32 and under Mbed, analogRead takes a lock and crashes in an interrupt. There a task of
 * high priority calls it. Mbed comes before the RP2040, since one of the Pico's cores is both. */
#if defined(ARDUINO_ARCH_ESP32)
#include <esp_timer.h>

bool fetalbeat::start_timer() {
    esp_timer_create_args_t settings = {};
    settings.callback = [](void *) { sample_if_due(); };
    settings.dispatch_method = ESP_TIMER_TASK;
    settings.name = "fetalbeat";
    esp_timer_handle_t timer;
    return esp_timer_create(&settings, &timer) == ESP_OK &&
           esp_timer_start_periodic(timer, PERIOD_US) == ESP_OK;
}

#elif defined(ARDUINO_ARCH_MBED)
#include <mbed.h>

static rtos::Thread sampling_thread(osPriorityRealtime, 1024);
static mbed::Ticker sampling_ticker;

static void wake_thread() {
    sampling_thread.flags_set(1);
}

static void sample_for_ever() {
    for (;;) {
        rtos::ThisThread::flags_wait_any(1);
        fetalbeat::sample_if_due();
    }
}

bool fetalbeat::start_timer() {
    if (sampling_thread.start(sample_for_ever) != osOK) {
        return false;
    }
    sampling_ticker.attach(wake_thread, std::chrono::microseconds(PERIOD_US));
    return true;
}

#elif defined(ARDUINO_ARCH_RP2040)
#include <pico/time.h>

static bool on_timer(repeating_timer_t *) {
    fetalbeat::sample_if_due();
    return true;
}

bool fetalbeat::start_timer() {
    static repeating_timer_t timer;
    /* A negative delay counts from the start of one call to the start of the next. */
    return add_repeating_timer_us(-PERIOD_US, on_timer, nullptr, &timer);
}

#elif defined(ARDUINO_NRF52_ADAFRUIT)

/* Its ticks come 1024 times a second, so a sample is up to 0.5 ms from its time. */
static void sample_for_ever(void *) {
    for (;;) {
        vTaskDelay(1);
        fetalbeat::sample_if_due();
    }
}

bool fetalbeat::start_timer() {
    return xTaskCreate(sample_for_ever, "ecg", 256, nullptr, TASK_PRIO_HIGH, nullptr) == pdPASS;
}

#elif defined(TEENSYDUINO)

bool fetalbeat::start_timer() {
    static IntervalTimer timer;
    return timer.begin(sample_if_due, PERIOD_US);
}

#elif defined(ARDUINO_ARCH_STM32) && (defined(TIM1) || defined(TIM2))

bool fetalbeat::start_timer() {
#if defined(TIM1)
    static HardwareTimer timer(TIM1);
#else
    static HardwareTimer timer(TIM2);
#endif
    timer.setOverflow(FB_INPUT_RATE_HZ, HERTZ_FORMAT);
    timer.attachInterrupt(sample_if_due);
    timer.resume();
    return true;
}

#else

bool fetalbeat::start_timer() {
    return false;
}

#endif
