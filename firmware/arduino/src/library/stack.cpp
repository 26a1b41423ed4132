#include "library/stack.h"

#include <Arduino.h>

#if defined(ARDUINO_NRF52_ADAFRUIT) /* whose loop has 4 KiB */

static constexpr unsigned STACK_WORDS = 2048;

static SemaphoreHandle_t work_given, work_done;
static void (*given_work)(void *);
static void *given_context;

static void work_for_ever(void *) {
    for (;;) {
        xSemaphoreTake(work_given, portMAX_DELAY);
        given_work(given_context);
        xSemaphoreGive(work_done);
    }
}

static bool start_worker() {
    work_given = xSemaphoreCreateBinary();
    work_done = xSemaphoreCreateBinary();
    return work_given && work_done &&
           xTaskCreate(work_for_ever, "beats", STACK_WORDS, nullptr, TASK_PRIO_LOW, nullptr) ==
               pdPASS;
}

void fetalbeat::call_with_stack(void (*work)(void *), void *context) {
    static const bool started = start_worker();
    if (started) {
        given_work = work;
        given_context = context;
        xSemaphoreGive(work_given);
        xSemaphoreTake(work_done, portMAX_DELAY);
    }
}

#else

void fetalbeat::call_with_stack(void (*work)(void *), void *context) {
    work(context);
}

#endif
