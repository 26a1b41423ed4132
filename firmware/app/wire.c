#include "app/wire.h"

#include "app/protocol.h"

uint32_t fb_wire_get(fb_reader *reader, unsigned size) {
    if (reader->left < size) {
        reader->cut_short = true;
        return 0;
    }
    uint32_t value = 0;
    for (unsigned n = 0; n < size; n++) {
        value |= (uint32_t)reader->next[n] << (8 * n);
    }
    reader->next += size;
    reader->left -= size;
    return value;
}

bool fb_wire_ended(const fb_reader *reader) {
    return reader->left == 0 && !reader->cut_short;
}

void fb_wire_get_settings(fb_reader *reader, fb_settings *settings) {
    settings->abdominal = (uint8_t)fb_wire_get(reader, 1);
    settings->chest = (uint8_t)fb_wire_get(reader, 1);
    settings->canceller = (uint8_t)fb_wire_get(reader, 1);
    settings->detector = (uint8_t)fb_wire_get(reader, 1);
    settings->rule = (uint8_t)fb_wire_get(reader, 1);
}

void fb_wire_begin(fb_writer *writer, uint8_t type, uint8_t sequence) {
    writer->length = 0;
    fb_wire_put(writer, type, 1);
    fb_wire_put(writer, sequence, 1);
}

bool fb_wire_fits(const fb_writer *writer, size_t size) {
    return writer->length + size <= writer->capacity;
}

void fb_wire_put(fb_writer *writer, uint32_t value, unsigned size) {
    if (!fb_wire_fits(writer, size)) {
        return;
    }
    uint8_t *field = writer->bytes + writer->length;
    writer->length += size;
    for (unsigned n = 0; n < size; n++) {
        field[n] = (uint8_t)(value >> (8 * n));
    }
}

void fb_wire_put_event(fb_writer *writer, const fb_event *event, bool full) {
    bool is_reading = event->kind == FB_EVENT_READING;
    uint32_t full_kind = is_reading ? FB_WIRE_FULL_READING : FB_WIRE_BEAT_AFTER_HIDDEN;
    fb_wire_put(writer, full && (is_reading || event->after_hidden) ? full_kind : event->kind, 1);
    fb_wire_put(writer, event->index, 4);
    if (is_reading) {
        const fb_reading *reading = &event->reading;
        fb_wire_put(writer, reading->fetal_bpm_x10, 2);
        fb_wire_put(writer, reading->maternal_bpm_x10, 2);
        fb_wire_put(writer, reading->lead_states, 2);
        fb_wire_put(writer, reading->status, 1);
        fb_wire_put(writer, reading->quality, 1);
        fb_wire_put(writer, reading->rate_class, 1);
        if (full) {
            fb_wire_put(writer, reading->uterine_activity, 1);
        }
    }
}
