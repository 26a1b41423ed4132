/* wire.h: reads and writes the little-endian fields of a message. */
#ifndef FETALBEAT_WIRE_H
#define FETALBEAT_WIRE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "fetalbeat/stream.h"

typedef struct {
    const uint8_t *next;
    size_t left;
    bool cut_short; /* a read went past the end */
} fb_reader;

typedef struct {
    uint8_t *bytes;
    size_t capacity; /* without the room that fb_frame_send needs for the checksum */
    size_t length;
} fb_writer;

/* Reads a field of 1 to 4 bytes. Past the end it reads zeros and sets cut_short. */
uint32_t fb_wire_get(fb_reader *reader, unsigned size);

/* True if the fields read so far were the whole message. */
bool fb_wire_ended(const fb_reader *reader);

void fb_wire_get_settings(fb_reader *reader, fb_settings *settings);

/* Empties the writer and writes a message's header. */
void fb_wire_begin(fb_writer *writer, uint8_t type, uint8_t sequence);

bool fb_wire_fits(const fb_writer *writer, size_t size);

/* Writes the low 1 to 4 bytes of a value, or nothing if they do not fit. */
void fb_wire_put(fb_writer *writer, uint32_t value, unsigned size);

/* Writes an event as a full run sends it, or as a plain one does. */
void fb_wire_put_event(fb_writer *writer, const fb_event *event, bool full);

#endif
