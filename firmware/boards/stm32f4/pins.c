#include "boards/stm32f4/pins.h"

#include "boards/stm32f4/clock.h"

enum { MODE_INPUT = 0, MODE_OUTPUT = 1, MODE_ALTERNATE = 2, MODE_ANALOG = 3 };
/* SPI latches its input by the clock that comes back from the SCK pin. At a lower speed that is too
 * late for an 84 MHz bus, whatever the SPI rate, and the last bit of each byte can be wrong: the
 * erratum "delayed SCK feedback" of ES0287, ES0298 and ES0299. */
enum { SPEED_FAST = 2 };

/* Other pins keep their settings: the debugger's are on port A too. */
static void set_field(volatile uint32_t *target, unsigned width, unsigned index, unsigned value) {
    unsigned shift = width * index;
    *target = (*target & ~((BIT(width) - 1) << shift)) | value << shift;
}

static void enable_port(pin_name pin) {
    clock_enable(&RCC_AHB1ENR, BIT(PIN_PORT(pin)));
}

static void set_mode(pin_name pin, unsigned mode, pin_pull pull) {
    set_field(&GPIO_PUPDR(PIN_PORT(pin)), 2, PIN_NUMBER(pin), pull);
    set_field(&GPIO_MODER(PIN_PORT(pin)), 2, PIN_NUMBER(pin), mode);
}

void pin_make_input(pin_name pin, pin_pull pull) {
    enable_port(pin);
    set_mode(pin, MODE_INPUT, pull);
}

void pin_make_output(pin_name pin, bool high) {
    enable_port(pin);
    pin_write(pin, high); /* first, so that the other level never shows */
    set_mode(pin, MODE_OUTPUT, PULL_NONE);
}

void pin_make_alternate(pin_name pin, pin_function function, pin_pull pull) {
    enable_port(pin);
    set_field(&GPIO_AFR(PIN_PORT(pin), PIN_NUMBER(pin) / 8), 4, PIN_NUMBER(pin) % 8, function);
    set_field(&GPIO_OSPEEDR(PIN_PORT(pin)), 2, PIN_NUMBER(pin), SPEED_FAST);
    set_mode(pin, MODE_ALTERNATE, pull);
}

void pin_make_analog(pin_name pin) {
    enable_port(pin);
    set_mode(pin, MODE_ANALOG, PULL_NONE);
}

void pin_write(pin_name pin, bool high) {
    GPIO_BSRR(PIN_PORT(pin)) = BIT(PIN_NUMBER(pin) + (high ? 0 : 16));
}
