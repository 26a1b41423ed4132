/* platform.h: what joins core.cpp to host.cpp or to bare.cpp. */
#include <Arduino.h>

namespace stand_in {

constexpr uint32_t PERIOD_NS = 2000000;
/* A code has 12 bits, and this one while the electrode is off. */
constexpr uint16_t OFF = 0x8000;

extern uint64_t now_ns;

/* Runs setup. The record starts with the first sample after it. */
void begin();
/* Lets time pass, and the timer interrupt. */
void pass(uint64_t ns);

uint16_t code(uint32_t frame, unsigned lead);

} // namespace stand_in
