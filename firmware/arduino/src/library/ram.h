/* ram.h: the RAM of the chips on which the library's variables may link and leave too little stack.
 * Smaller chips fail at link time, and larger ones have room. */
#ifndef FETALBEAT_LIBRARY_RAM_H
#define FETALBEAT_LIBRARY_RAM_H

#include <Arduino.h>

namespace fetalbeat {

/* The pipeline's deepest stack with room for an interrupt, and a core's own variables. */
constexpr uint32_t STACK_BYTES = 5 * 1024, CORE_BYTES = 2 * 1024;

#if defined(STM32F103xG)
constexpr uint32_t RAM_KIB = 96;
#elif defined(STM32F103xE) || defined(STM32F105xC) || defined(STM32F107xC) ||                      \
    defined(STM32_HIGH_DENSITY)
constexpr uint32_t RAM_KIB = 48;
#elif defined(STM32F1xx) || defined(STM32F103xB) || defined(ARDUINO_ARCH_STM32F1) ||               \
    defined(ARDUINO_BLUEPILL_F103C8) || defined(STM32L0xx)
constexpr uint32_t RAM_KIB = 20;
#elif defined(STM32F0xx) || defined(STM32G431xx) || defined(__SAMD21G18A__) ||                     \
    defined(ARDUINO_ARCH_RENESAS_UNO)
constexpr uint32_t RAM_KIB = 32;
#elif defined(STM32G070xx) || defined(STM32G071xx)
constexpr uint32_t RAM_KIB = 36;
#elif defined(STM32F303xC) || defined(STM32L412xx)
constexpr uint32_t RAM_KIB = 40;
#elif defined(STM32F401xC) || defined(STM32L432xx) || defined(__MK20DX256__)
constexpr uint32_t RAM_KIB = 64;
#else
constexpr uint32_t RAM_KIB = 1024;
#endif

} // namespace fetalbeat

#endif
