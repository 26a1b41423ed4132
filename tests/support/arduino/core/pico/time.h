/* time.h: a stand-in for the Pico SDK's. */
#include <Arduino.h>

struct repeating_timer_t {
    bool (*callback)(repeating_timer_t *);
};

inline bool add_repeating_timer_us(int64_t delay_us, bool (*callback)(repeating_timer_t *), void *,
                                   repeating_timer_t *out) {
    static repeating_timer_t *timer;
    timer = out;
    timer->callback = callback;
    stand_in::every(-delay_us * 1000, [] { timer->callback(timer); });
    return delay_us < 0;
}
