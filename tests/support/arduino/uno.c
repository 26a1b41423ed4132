/* uno.c: runs a program for an Uno in simavr for two seconds, and prints what it sends.
 *
 * A0 rises by 1 mV each millisecond, and pin 4 is high for the last quarter of a second. */
#include <simavr/avr_adc.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>
#include <stdio.h>

#define CYCLES_PER_MS 16000

static void on_byte(avr_irq_t *irq, uint32_t byte, void *file) {
    (void)irq;
    fputc((int)byte, file);
}

int main(int count, char **arguments) {
    static elf_firmware_t program;
    avr_t *uno = avr_make_mcu_by_name("atmega328p");
    if (count != 3 || !uno || elf_read_firmware(arguments[1], &program) || avr_init(uno)) {
        return 1;
    }
    avr_load_firmware(uno, &program);
    uno->frequency = 1000 * CYCLES_PER_MS;
    uno->vcc = uno->avcc = uno->aref = 5000;
    uint32_t quiet = 0;
    avr_ioctl(uno, AVR_IOCTL_UART_SET_FLAGS('0'), &quiet);
    FILE *sent = fopen(arguments[2], "wb");
    avr_irq_t *serial = avr_io_getirq(uno, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT);
    avr_irq_register_notify(serial, on_byte, sent);
    for (uint32_t ms = 0; ms < 2000; ms++) {
        avr_raise_irq(avr_io_getirq(uno, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0), 1000 + ms);
        avr_raise_irq(avr_io_getirq(uno, AVR_IOCTL_IOPORT_GETIRQ('D'), 4), ms >= 1750);
        while (uno->cycle < (ms + 1ULL) * CYCLES_PER_MS) {
            if (avr_run(uno) == cpu_Crashed) {
                return 1;
            }
        }
    }
    return fclose(sent);
}
