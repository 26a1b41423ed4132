/* bare.cpp: runs a sketch on an emulated core, as `emulated.py` calls for. */
#include "platform.h"

using namespace stand_in;

/* Outside the sketch's RAM, so that it is not counted. */
struct Outside {
    uint32_t leads, received, taken, sent;
    uint8_t input[4096], output[4096];
    uint16_t codes[1 << 20];
};
#define outside (*(Outside *)0x30000000)

extern void (*__init_array_start[])(), (*__init_array_end[])();

extern "C" {

void start() {
    for (auto construct = __init_array_start; construct != __init_array_end; construct++) {
        (*construct)();
    }
    begin();
}

void quarter_second() {
    for (int n = 0; n < 125; n++) {
        pass(PERIOD_NS);
        loop();
    }
}

void serve() {
    while (Serial.available()) {
        loop();
    }
}

/* Debian's compiler for RISC-V has no C library. Both cores get these, a byte at a time. */
void *memmove(void *to, const void *from, size_t count) {
    char *target = (char *)to;
    const char *source = (const char *)from;
    if (target < source) {
        for (const char *end = source + count; source != end;) {
            *target++ = *source++;
        }
    } else {
        while (count--) {
            target[count] = source[count];
        }
    }
    return to;
}

void *memcpy(void *to, const void *from, size_t count) {
    return memmove(to, from, count);
}

void *memset(void *to, int value, size_t count) {
    while (count--) {
        ((char *)to)[count] = value;
    }
    return to;
}
}

uint16_t stand_in::code(uint32_t frame, unsigned lead) {
    return outside.codes[frame * outside.leads + lead];
}

int Stream::available() {
    return outside.received - outside.taken;
}

int Stream::read() {
    return outside.input[outside.taken++];
}

size_t Stream::write(const uint8_t *bytes, size_t count) {
    memcpy(outside.output + outside.sent, bytes, count);
    outside.sent += count;
    return count;
}
