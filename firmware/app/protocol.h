/* protocol.h: the numbers of the serial protocol, which docs/protocol.md specifies. */
#ifndef FETALBEAT_PROTOCOL_H
#define FETALBEAT_PROTOCOL_H

#define FB_PROTOCOL_VERSION 1

/* A message is a type, a sequence number, a payload and a checksum. */
#define FB_MESSAGE_BYTES 512
#define FB_HEADER_BYTES 2
#define FB_CHECKSUM_BYTES 4
#define FB_EVENT_BYTES 15 /* the longest: a full reading */
#define FB_BLOCK_FRAMES 500

typedef enum {
    FB_MESSAGE_HELLO = 0x01,
    FB_MESSAGE_REPLAY = 0x02,
    FB_MESSAGE_BLOCK = 0x03,
    FB_MESSAGE_FLUSH = 0x04,
    FB_MESSAGE_LIVE = 0x05,
    FB_MESSAGE_STOP = 0x06,
    FB_MESSAGE_USAGE = 0x07,
    FB_MESSAGE_REPLAY_FULL = 0x08,
    FB_MESSAGE_LIVE_FULL = 0x09,
    FB_MESSAGE_REPLY = 0x80, /* added to the type of the request */
    FB_MESSAGE_SAMPLES = 0xF0,
    FB_MESSAGE_DAMAGED = 0xF1,
    FB_MESSAGE_REFUSED = 0xF2
} fb_message_type;

/* Kinds of event that only a full run sends. The others are those of fb_event_kind. */
typedef enum { FB_WIRE_BEAT_AFTER_HIDDEN = 3, FB_WIRE_FULL_READING = 4 } fb_wire_kind;

typedef enum {
    FB_ACCEPTED = 0,
    FB_REFUSED_UNKNOWN = 1,
    FB_REFUSED_MALFORMED = 2,
    FB_REFUSED_SETTINGS = 3,
    FB_REFUSED_OUT_OF_TURN = 4,
    FB_REFUSED_FRONT_END = 16 /* plus an fb_start_result */
} fb_verdict;

typedef enum {
    FB_MODE_IDLE = 0,
    FB_MODE_REPLAY = 1,
    FB_MODE_FLUSHED = 2, /* a replay whose last events may still be fetched */
    FB_MODE_LIVE = 3
} fb_mode;

#endif
