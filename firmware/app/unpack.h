/* unpack.h: reads the frames of a replay block. Its counterpart is device/protocol/packing.py. */
#ifndef FETALBEAT_UNPACK_H
#define FETALBEAT_UNPACK_H

#include "app/wire.h"

typedef struct {
    fb_reader *source;
    uint32_t bits; /* the next bit lowest */
    uint32_t last[FB_MAX_LEADS];
    uint32_t slope[FB_MAX_LEADS];
    uint8_t shift[FB_MAX_LEADS]; /* the Rice parameter */
    uint8_t bit_count;
    uint8_t leads;
    bool started;
} fb_unpacker;

/* Reads the Rice parameters of 1..FB_MAX_LEADS leads. False if one is missing or out of range. */
bool fb_unpack_init(fb_unpacker *unpacker, fb_reader *source, unsigned leads);

/* Gives the next frame, as 24-bit samples whatever the bits were. False if they ran out. */
bool fb_unpack_frame(fb_unpacker *unpacker, int32_t *frame);

#endif
