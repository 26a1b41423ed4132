#include "fetalbeat/internal/lead_history.h"

#include <string.h>

#include "numeric.h"

void fb_history_init(fb_history *history, int rows) {
    memset(history, 0, sizeof *history);
    history->rows = (uint8_t)rows;
    int blocks = fb_min(FB_HISTORY_VALUES / FB_BLOCK / rows, FB_HISTORY_BLOCKS);
    history->length = (uint16_t)(blocks * FB_BLOCK);
}

void fb_history_push(fb_history *history, const int16_t *tick, unsigned bad) {
    for (int row = 0; row < history->rows; row++) {
        history->values[row * history->length + history->head] = tick[row];
    }
    uint8_t *marks = &history->bad[history->head / FB_BLOCK];
    *marks = (uint8_t)(history->head % FB_BLOCK ? *marks | bad : bad);
    history->head = history->head + 1 < history->length ? (uint16_t)(history->head + 1) : 0;
    history->end++;
}

/* The part of a span that is held: `count` ticks from `place` in a row, after `skip` that are not.
 */
typedef struct {
    int skip;
    int count;
    int place;
} part;

static part held(const fb_history *history, fb_tick start, int n) {
    fb_tick first = fb_max64(fb_max64(start, history->end - history->length), 0);
    fb_tick stop = fb_min64(start + n, history->end);
    if (first >= stop) {
        return (part){0, 0, 0};
    }
    int place = history->head - (int)(history->end - first);
    return (part){(int)(first - start), (int)(stop - first),
                  place < 0 ? place + history->length : place};
}

void fb_history_read(const fb_history *history, int row, fb_tick start, int n, int16_t *out) {
    part span = held(history, start, n);
    const int16_t *values = &history->values[row * history->length];
    int near = fb_min(span.count, history->length - span.place);
    if (span.count < n) {
        memset(out, 0, (size_t)n * sizeof *out);
    }
    memcpy(out + span.skip, values + span.place, (size_t)near * sizeof *out);
    if (near < span.count) {
        memcpy(out + span.skip + near, values, (size_t)(span.count - near) * sizeof *out);
    }
}

void fb_history_write(fb_history *history, int row, fb_tick start, int n, const int16_t *in) {
    part span = held(history, start, n);
    int16_t *values = &history->values[row * history->length];
    int near = fb_min(span.count, history->length - span.place);
    memcpy(values + span.place, in, (size_t)near * sizeof *in);
    memcpy(values, in + near, (size_t)(span.count - near) * sizeof *in);
}

unsigned fb_history_bad(const fb_history *history, fb_tick start, int n) {
    part span = held(history, start, n);
    unsigned bad = 0;
    for (int block = span.place / FB_BLOCK;
         span.count > 0 && block * FB_BLOCK < span.place + span.count; block++) {
        bad |= history->bad[block % (history->length / FB_BLOCK)];
    }
    return bad;
}
