/* Pushes the frames of frames.bin through a pipeline of FB_MAX_ABDOMINAL leads, in QEMU. Prints the
 * size of its state, the deepest stack of any call, and the instructions of the longest push. */
#include <fetalbeat/pipeline.h>
#include <stdio.h>

/* With -icount shift=0, TIM2 counts instructions. */
#define TIM2 ((volatile uint32_t *)0x40000000)
enum { CONTROL = 0, COUNT = 9, RELOAD = 11, STACK_WORDS = 4096, PAINT = 0x5AA55AA5 };

static fb_pipeline pipeline;
static int32_t frames[FB_INPUT_RATE_HZ][FB_MAX_ABDOMINAL];

int main(void) {
    FILE *in = fopen("frames.bin", "rb");
    fb_settings settings = {.abdominal = FB_MAX_ABDOMINAL};
    if (!in || !fb_pipeline_init(&pipeline, &settings, 0)) {
        return 1;
    }
    TIM2[RELOAD] = UINT32_MAX;
    TIM2[CONTROL] = 1;
    volatile uint32_t *top;
    __asm__ volatile("mov %0, sp" : "=r"(top));
    unsigned long longest = 0, deepest = 0;
    for (bool more = true; more;) {
        more = fread(frames, sizeof frames, 1, in);
        for (int n = 1; n <= STACK_WORDS; n++) {
            top[-n] = PAINT;
        }
        for (int n = 0; more && n < FB_INPUT_RATE_HZ; n++) {
            uint32_t before = TIM2[COUNT];
            fb_pipeline_push(&pipeline, frames[n]);
            uint32_t took = TIM2[COUNT] - before;
            longest = took > longest ? took : longest;
            for (fb_event event; fb_pipeline_poll(&pipeline, &event);) {
            }
        }
        if (!more) {
            fb_pipeline_flush(&pipeline);
        }
        int used = STACK_WORDS;
        while (top[-used] == PAINT) {
            used--;
        }
        deepest = 4u * used > deepest ? 4u * used : deepest;
    }
    printf("%u %lu %lu\n", (unsigned)sizeof pipeline, deepest, longest);
    return 0;
}
