/* lead_history.h: the last seconds of the leads, which the later stages read and rewrite in place.
 */
#ifndef FETALBEAT_LEAD_HISTORY_H
#define FETALBEAT_LEAD_HISTORY_H

#include <stdbool.h>
#include <stdint.h>

#include "fetalbeat/stream.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The stages after conditioning work a block of ticks at a time. */
#define FB_BLOCK 32
/* It keeps the abdominal leads, then as many chest leads as fit. */
#define FB_ROWS (FB_MAX_LEADS < 6 ? FB_MAX_LEADS : 6)
#define FB_HISTORY_BLOCKS 80
#define FB_HISTORY_VALUES ((FB_ROWS < 4 ? FB_ROWS : 4) * FB_HISTORY_BLOCKS * FB_BLOCK)

/* Ticks since the start. */
typedef int64_t fb_tick;

typedef struct {
    fb_tick end; /* the ticks taken */
    int16_t values[FB_HISTORY_VALUES];
    uint8_t bad[FB_HISTORY_BLOCKS]; /* a bit a row */
    uint16_t length;                /* of a row, in whole blocks */
    uint16_t head;
    uint8_t rows;
} fb_history;

/* `rows` is 1..FB_ROWS. Fewer rows reach further back: 6.8 to 10.2 s. */
void fb_history_init(fb_history *history, int rows);

/* Adds a tick of each row. `bad` has a bit set for each row that holds no signal. */
void fb_history_push(fb_history *history, const int16_t *tick, unsigned bad);

/* Copies n ticks of a row. Those that it does not hold, old or yet to come, are 0. */
void fb_history_read(const fb_history *history, int row, fb_tick start, int n, int16_t *out);

/* Replaces n ticks of a row, which it must hold. */
void fb_history_write(fb_history *history, int row, fb_tick start, int n, const int16_t *in);

/* The rows that were bad in any block that holds one of n ticks, a bit each. */
unsigned fb_history_bad(const fb_history *history, fb_tick start, int n);

#ifdef __cplusplus
}
#endif

#endif
