/* Arduino.h: a stand-in for the documented calls that the library and its sketches use. */
#ifndef STAND_IN_ARDUINO_H
#define STAND_IN_ARDUINO_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>

#define LOW 0
#define HIGH 1
#define INPUT 0
#define OUTPUT 1
#define A0 14
#define A1 15
#define A2 16

unsigned long micros();
unsigned long millis();
void delay(unsigned long ms);
void pinMode(int pin, int mode);
int digitalRead(int pin);
int analogRead(int pin);
void analogReadResolution(int bits);

class Stream {
  public:
    void begin(unsigned long) {}
    int available();
    int read();
    size_t write(const uint8_t *bytes, size_t count);
    void print(const char *text);
    void print(unsigned long number);
    void print(unsigned number) {
        print((unsigned long)number);
    }
    void print(int natural) {
        print((unsigned long)natural);
    }
    void print(double number, int decimals);
    void println(const char *text = "");
};
extern Stream Serial;

void setup();
void loop();

namespace stand_in {
/* Where LO+ is wired. */
extern int off_pin;
/* An interrupt, at this period. */
void every(uint64_t period_ns, void (*handler)());
/* Runs a task that keeps no state from its top, through one wait and up to the next. */
void run_task(void (*task)());
void wait();
} // namespace stand_in

#if defined(TEENSYDUINO)
struct IntervalTimer {
    bool begin(void (*handler)(), int period_us) {
        stand_in::every(period_us * 1000ULL, handler);
        return true;
    }
};

#elif defined(ARDUINO_ARCH_STM32)
struct TIM_TypeDef;
#define TIM1 ((TIM_TypeDef *)0x40010000)
enum TimerFormat_t { TICK_FORMAT, MICROSEC_FORMAT, HERTZ_FORMAT };
struct HardwareTimer {
    explicit HardwareTimer(TIM_TypeDef *) {}
    void setOverflow(uint32_t value, TimerFormat_t format) {
        period_ns = format == HERTZ_FORMAT ? 1000000000 / value : value * 1000ULL;
    }
    void attachInterrupt(void (*given)()) {
        handler = given;
    }
    void resume() {
        stand_in::every(period_ns, handler);
    }
    uint64_t period_ns;
    void (*handler)();
};

#elif defined(ARDUINO_NRF52_ADAFRUIT)
/* A task of high priority runs at each tick, and one of low priority when it is given work. */
enum { pdPASS = 1, TASK_PRIO_LOW = 1, TASK_PRIO_HIGH = 3, portMAX_DELAY = -1 };
typedef void (*TaskFunction_t)(void *);
typedef bool *SemaphoreHandle_t;
static const int feather_off_pin = stand_in::off_pin = A1;

namespace stand_in {
template <unsigned PRIORITY> struct Task {
    static TaskFunction_t function;
    static void run() {
        run_task([] { function(nullptr); });
    }
};
template <unsigned PRIORITY> TaskFunction_t Task<PRIORITY>::function;
} // namespace stand_in

inline long xTaskCreate(TaskFunction_t function, const char *, uint16_t, void *, unsigned priority,
                        void **) {
    if (priority == TASK_PRIO_HIGH) {
        stand_in::Task<TASK_PRIO_HIGH>::function = function;
        stand_in::every(1000000000 / 1024, stand_in::Task<TASK_PRIO_HIGH>::run);
    } else {
        stand_in::Task<TASK_PRIO_LOW>::function = function;
    }
    return pdPASS;
}
inline void vTaskDelay(uint32_t) {
    stand_in::wait();
}
inline SemaphoreHandle_t xSemaphoreCreateBinary() {
    return new bool();
}
inline void xSemaphoreGive(SemaphoreHandle_t given) {
    *given = true;
}
inline void xSemaphoreTake(SemaphoreHandle_t given, int) {
    static bool working;
    if (working) {
        stand_in::wait();
    } else if (!*given) {
        working = true;
        stand_in::Task<TASK_PRIO_LOW>::run();
        working = false;
    }
    if (!*given) {
        __builtin_trap(); /* it would wait for ever */
    }
    *given = false;
}
#endif

#endif
