/* mbed.h: a stand-in for Mbed OS 6's. */
#include <Arduino.h>
#include <chrono>

enum { osOK, osPriorityRealtime };

namespace rtos {
struct Thread {
    Thread(int, uint32_t) {}
    int start(void (*given)()) {
        task = given;
        return osOK;
    }
    void flags_set(uint32_t) {
        stand_in::run_task(task);
    }
    void (*task)();
};
namespace ThisThread {
inline void flags_wait_any(uint32_t) {
    stand_in::wait();
}
} // namespace ThisThread
} // namespace rtos

namespace mbed {
struct Ticker {
    void attach(void (*handler)(), std::chrono::microseconds period) {
        stand_in::every(period.count() * 1000, handler);
    }
};
} // namespace mbed
