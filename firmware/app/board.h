/* board.h: all that the portable app asks of a board. Each folder in boards/ implements it. */
#ifndef FETALBEAT_BOARD_H
#define FETALBEAT_BOARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "fetalbeat/stream.h"

#define FB_BOARD_BAUD 460800
/* A board keeps this many bytes from the host until the app reads them. */
#define FB_BOARD_RECEIVE_BYTES 1024
/* A request names this many inputs, also to firmware that is built for fewer leads. */
#define FB_FRONT_INPUTS 8

/* Each board defines its own. The values of the enums below go to the host unchanged. */
typedef struct fb_board fb_board;

typedef enum {
    FB_BOARD_OTHER = 0,
    FB_BOARD_VIRTUAL = 1,
    FB_BOARD_QEMU = 2,
    FB_BOARD_F446 = 3,
    FB_BOARD_F411 = 4,
    FB_BOARD_F401 = 5
} fb_board_kind;

typedef enum {
    FB_RESET_UNKNOWN = 0,
    FB_RESET_POWER = 1,
    FB_RESET_PIN = 2,
    FB_RESET_SOFTWARE = 3,
    FB_RESET_WATCHDOG = 4,
    FB_RESET_FAULT = 5,
    FB_RESET_BROWN_OUT = 6
} fb_reset_cause;

typedef enum {
    FB_FRONT_NONE = 0,    /* nothing answers */
    FB_FRONT_UNKNOWN = 1, /* a chip answers with an ID that no driver knows; it is left alone */
    FB_FRONT_SIMULATED = 2,
    FB_FRONT_ADC = 3,
    FB_FRONT_ADS1294 = 4,
    FB_FRONT_ADS1296 = 5,
    FB_FRONT_ADS1298 = 6,
    FB_FRONT_ADS1299_4 = 7,
    FB_FRONT_ADS1299_6 = 8,
    FB_FRONT_ADS1299 = 9
} fb_front_kind;

typedef enum {
    FB_INPUT_ELECTRODES = 0,
    FB_INPUT_TEST_SIGNAL = 1, /* the chip's own square wave, near 1 Hz */
    FB_INPUT_SHORTED = 2
} fb_input_mode;

typedef enum {
    FB_START_OK = 0,
    FB_START_NO_FRONT_END = 1,
    FB_START_UNKNOWN_CHIP = 2,
    FB_START_BAD_INPUT = 3, /* one that the front end lacks, or one named twice */
    FB_START_BAD_GAIN = 4,
    FB_START_BAD_MODE = 5,  /* the microcontroller's ADC has no test modes */
    FB_START_READ_BACK = 6, /* a register did not keep what was written to it */
    FB_START_NO_DATA = 7    /* set up, but no frame came */
} fb_start_result;

typedef struct {
    uint32_t boot_id;       /* differs from one start to the next */
    uint32_t fault_address; /* of the instruction that failed, after FB_RESET_FAULT */
    uint32_t clock_hz;      /* 0 where fb_board_ticks does not count cycles */
    uint8_t kind;           /* an fb_board_kind */
    uint8_t reset_cause;    /* an fb_reset_cause */
} fb_board_info;

typedef struct {
    uint32_t flash_bytes;
    uint32_t static_bytes; /* RAM apart from the stack */
    uint32_t stack_bytes;  /* the deepest that it has been since the start */
} fb_board_memory;

/* Counts since the board started. They wrap. */
typedef struct {
    uint32_t overruns;      /* frames lost because the queue was full or a read came too late */
    uint32_t bad_frames;    /* frames lost because the chip's status word was wrong */
    uint32_t serial_errors; /* bytes from the host that were damaged or found no room */
} fb_board_losses;

typedef struct {
    uint8_t kind;    /* an fb_front_kind */
    uint8_t chip_id; /* as read from the chip; 0 without one */
    uint8_t inputs;
} fb_front_info;

typedef struct {
    uint16_t gain;   /* the chip's, 0 for its default; with the ADC, the amplifier's */
    uint8_t use_adc; /* 1: the microcontroller's own ADC, which cannot be detected */
    uint8_t mode;    /* an fb_input_mode */
    uint8_t leads;   /* 1..FB_MAX_LEADS */
    uint8_t input[FB_FRONT_INPUTS]; /* the input of each lead, counted from 0 */
} fb_front_settings;

typedef struct {
    uint32_t step_pv; /* one step of the converter, in picovolts at the electrodes */
    uint32_t test_nv; /* the test signal swings this far each way; 0 without one */
    uint16_t gain;    /* the one in use */
} fb_front_scale;

typedef struct {
    uint32_t number; /* of conversions since fb_front_start; a jump means lost frames */
    /* In counts of FB_NANOVOLTS_PER_COUNT, whatever the gain. A lead that clips, or has an
     * electrode off, reads +-FB_SAMPLE_RAIL. */
    int32_t sample[FB_MAX_LEADS];
    uint8_t positive_off; /* a bit a lead, the first lowest: that electrode is off */
    uint8_t negative_off;
} fb_front_frame;

void fb_board_describe(fb_board *board, fb_board_info *info);
void fb_board_measure_memory(fb_board *board, fb_board_memory *memory);
void fb_board_count_losses(fb_board *board, fb_board_losses *losses);

/* Takes up to `capacity` bytes that the host has sent and returns how many. Never waits. */
size_t fb_board_read(fb_board *board, uint8_t *bytes, size_t capacity);

/* Sends bytes at the pace of the line, whether or not a host listens. Sampling goes on. */
void fb_board_write(fb_board *board, const uint8_t *bytes, size_t count);

/* Cycles on a real board, instructions in QEMU with -icount, 0 on the virtual board. Wraps. */
uint32_t fb_board_ticks(fb_board *board);

/* The board restarts unless this is called at least once a second. */
void fb_board_feed_watchdog(fb_board *board);

/* Stops sampling and looks for a chip on the SPI bus. Reports FB_FRONT_ADC only if the board can
 * have no other front end. Takes under 10 ms, except in the first second after power-up, which it
 * waits out for the chip's sake. */
void fb_front_identify(fb_board *board, fb_front_info *info);

/* Identifies the front end afresh, sets it up and samples at FB_INPUT_RATE_HZ into the board's
 * queue. Takes under 300 ms more than fb_front_identify. On failure nothing is sampled. */
fb_start_result fb_front_start(fb_board *board, const fb_front_settings *settings,
                               fb_front_scale *scale);

/* Stops sampling, turns off every current through the electrodes and empties the queue. */
void fb_front_stop(fb_board *board);

/* Takes the oldest frame from the queue, or returns false if there is none. Never waits. */
bool fb_front_read(fb_board *board, fb_front_frame *frame);

#endif
