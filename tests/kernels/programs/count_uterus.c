/* Runs the uterine kernel over the five leads of frames.bin in QEMU. Prints the instructions that
 * each second took, and then the size of its state. */
#include <stdio.h>

#include "fetalbeat/internal/uterus_activity.h"

/* With -icount shift=0, TIM2 counts instructions. */
#define TIM2 ((volatile uint32_t *)0x40000000)
enum { CONTROL = 0, COUNT = 9, RELOAD = 11 };

static fb_uterus uterus;
static int32_t frames[FB_INPUT_RATE_HZ][FB_MAX_ABDOMINAL];

int main(void) {
    FILE *in = fopen("frames.bin", "rb");
    if (!in) {
        return 1;
    }
    TIM2[RELOAD] = UINT32_MAX;
    TIM2[CONTROL] = 1;
    fb_uterus_init(&uterus, FB_MAX_ABDOMINAL);
    while (fread(frames, sizeof frames, 1, in)) {
        uint8_t activity[FB_READINGS_PER_S];
        uint32_t before = TIM2[COUNT];
        fb_uterus_process(&uterus, frames[0], FB_READINGS_PER_S, activity);
        printf("%lu\n", (unsigned long)(TIM2[COUNT] - before));
    }
    printf("%u\n", (unsigned)sizeof uterus);
    return 0;
}
