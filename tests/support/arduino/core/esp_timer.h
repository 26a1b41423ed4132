/* esp_timer.h: a stand-in for ESP-IDF's. */
#include <Arduino.h>

enum { ESP_OK };
enum esp_timer_dispatch_t { ESP_TIMER_TASK };
struct esp_timer_create_args_t {
    void (*callback)(void *);
    void *arg;
    esp_timer_dispatch_t dispatch_method;
    const char *name;
};
typedef struct esp_timer *esp_timer_handle_t;

static esp_timer_create_args_t created;

inline int esp_timer_create(const esp_timer_create_args_t *settings, esp_timer_handle_t *timer) {
    created = *settings;
    *timer = nullptr;
    return ESP_OK;
}

inline int esp_timer_start_periodic(esp_timer_handle_t, uint64_t period_us) {
    stand_in::every(period_us * 1000, [] { created.callback(created.arg); });
    return ESP_OK;
}
