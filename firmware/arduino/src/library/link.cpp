/* link.cpp: app/board.h on Arduino's calls. */
#include "fetalbeat/pipeline.h"

extern "C" {
#include "app/app.h"
}

#include "library/ram.h"
#include "library/sampler.h"
#include "library/stack.h"

using namespace fetalbeat;

static_assert(FetalbeatLink::BAUD == FB_BOARD_BAUD, "the host expects the protocol's baud rate");

/* Arduino compiles this file for either class, and the app is the larger of their states. */
static_assert(sizeof(fb_app) + sizeof(uint16_t[QUEUE_FRAMES][FB_MAX_LEADS]) + STACK_BYTES +
                      CORE_BYTES <=
                  RAM_KIB * 1024,
              "This board has too little RAM for Fetalbeat's state and stack. Use the example "
              "Sampler, a library for fewer leads, or a larger board.");

struct fb_board {
    Stream *port;
    unsigned inputs;
    uint32_t boot_id;
    fb_front_settings front;
};

namespace {

constexpr unsigned POLLS = 64; /* in one update, so that the sketch's loop keeps its turn */

fb_board arduino_board;
fb_app app;

void serve(void *) {
    for (unsigned n = 0; n < POLLS && fb_app_poll(&app); n++) {
    }
}

} // namespace

bool FetalbeatLink::begin(Stream &port, const FetalbeatLead *leads, unsigned count,
                          FetalbeatScale scale) {
    arduino_board.port = &port;
    fb_app_init(&app, &arduino_board);
    bool started = sampler::start(leads, count, scale);
    arduino_board.inputs = started ? count : 0;
    return started;
}

void FetalbeatLink::update() {
    if (arduino_board.port) {
        call_with_stack(serve, nullptr);
    }
}

/* No core keeps a count of starts, but the host's first word comes at a time of its own. */
void fb_board_describe(fb_board *board, fb_board_info *info) {
    if (board->boot_id == 0) {
        board->boot_id = micros() | 1UL << 31;
    }
    *info = {};
    info->boot_id = board->boot_id;
}

void fb_board_measure_memory(fb_board *, fb_board_memory *memory) {
    *memory = {};
    memory->static_bytes = sizeof app;
}

void fb_board_count_losses(fb_board *, fb_board_losses *losses) {
    *losses = {};
    losses->overruns = sampler::lost();
}

size_t fb_board_read(fb_board *board, uint8_t *bytes, size_t capacity) {
    size_t count = 0;
    while (count < capacity && board->port->available() > 0) {
        bytes[count++] = (uint8_t)board->port->read();
    }
    return count;
}

void fb_board_write(fb_board *board, const uint8_t *bytes, size_t count) {
    board->port->write(bytes, count);
}

uint32_t fb_board_ticks(fb_board *) {
    return 0;
}

void fb_board_feed_watchdog(fb_board *) {}

void fb_front_identify(fb_board *board, fb_front_info *info) {
    *info = {};
    info->kind = board->inputs > 0 ? FB_FRONT_ADC : FB_FRONT_NONE;
    info->inputs = (uint8_t)board->inputs;
}

fb_start_result fb_front_start(fb_board *board, const fb_front_settings *settings,
                               fb_front_scale *scale) {
    if (settings->mode != FB_INPUT_ELECTRODES) {
        return FB_START_BAD_MODE;
    }
    unsigned used = 0;
    for (unsigned lead = 0; lead < settings->leads; lead++) {
        unsigned input = settings->input[lead];
        if (input >= board->inputs || (used >> input & 1)) {
            return FB_START_BAD_INPUT;
        }
        used |= 1u << input;
    }
    board->front = *settings;
    *scale = sampler::restart(settings->gain);
    return FB_START_OK;
}

/* The timer runs on: reading an amplifier sends no current through the electrodes. */
void fb_front_stop(fb_board *) {}

bool fb_front_read(fb_board *board, fb_front_frame *frame) {
    fb_front_frame all;
    if (!sampler::take(&all)) {
        return false;
    }
    *frame = {};
    frame->number = all.number;
    for (unsigned lead = 0; lead < board->front.leads; lead++) {
        unsigned input = board->front.input[lead];
        frame->sample[lead] = all.sample[input];
        frame->positive_off |= (all.positive_off >> input & 1) << lead;
        frame->negative_off |= (all.negative_off >> input & 1) << lead;
    }
    return true;
}
