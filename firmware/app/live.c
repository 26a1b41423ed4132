#include "app/live.h"

#include "app/frame.h"

#define SAMPLE_BYTES 3
#define MESSAGE_FRAMES 25 /* 50 ms, so that a trace moves smoothly */
#define STATE_OFFSET (FB_HEADER_BYTES + 4)
#define STATE_BYTES 11

static void begin_message(fb_live *live, const fb_run *run) {
    live->message = (fb_writer){live->bytes, sizeof live->bytes - FB_CHECKSUM_BYTES, 0};
    fb_wire_begin(&live->message, FB_MESSAGE_SAMPLES, 0);
    fb_wire_put(&live->message, run->next_index, 4);
    live->message.length += STATE_BYTES; /* known only when the message goes */
    live->frames = 0;
}

static void send_message(fb_live *live, const fb_run *run) {
    fb_board_losses losses;
    fb_board_count_losses(run->board, &losses);
    fb_writer state = {live->bytes + STATE_OFFSET, STATE_BYTES, 0};
    fb_wire_put(&state, losses.overruns, 4);
    fb_wire_put(&state, losses.bad_frames, 4);
    fb_wire_put(&state, live->frame.positive_off, 1);
    fb_wire_put(&state, live->frame.negative_off, 1);
    fb_wire_put(&state, live->frames, 1);
    fb_frame_send(run->board, &live->message);
    begin_message(live, run);
}

/* Events come after the frames in a message, so one that has any must go. True if it has. */
static bool add_events(fb_live *live, fb_run *run) {
    size_t length = live->message.length;
    while (!fb_run_collect(run, &live->message)) {
        send_message(live, run);
        length = live->message.length;
    }
    return live->message.length != length;
}

fb_verdict fb_live_start(fb_live *live, fb_run *run, bool full, fb_reader *request,
                         fb_writer *reply) {
    fb_settings settings;
    fb_front_settings front;
    fb_wire_get_settings(request, &settings);
    uint32_t first_index = fb_wire_get(request, 4);
    front.gain = (uint16_t)fb_wire_get(request, 2);
    front.use_adc = fb_wire_get(request, 1) != 0;
    front.mode = (uint8_t)fb_wire_get(request, 1);
    for (unsigned lead = 0; lead < FB_FRONT_INPUTS; lead++) {
        front.input[lead] = (uint8_t)fb_wire_get(request, 1);
    }
    if (!fb_wire_ended(request) || front.mode > FB_INPUT_SHORTED) {
        return FB_REFUSED_MALFORMED;
    }
    if (!fb_run_begin(run, &settings, first_index, false)) {
        return FB_REFUSED_SETTINGS;
    }
    front.leads = run->leads;
    fb_front_scale scale;
    fb_start_result result = fb_front_start(run->board, &front, &scale);
    if (result != FB_START_OK) {
        return (fb_verdict)(FB_REFUSED_FRONT_END + (int)result);
    }
    run->mode = FB_MODE_LIVE;
    run->full = full;
    *live = (fb_live){.first_index = first_index};
    begin_message(live, run);

    fb_wire_put(reply, run->number, 4);
    fb_wire_put(reply, scale.step_pv, 4);
    fb_wire_put(reply, scale.test_nv, 4);
    fb_wire_put(reply, scale.gain, 2);
    return FB_ACCEPTED;
}

bool fb_live_step(fb_live *live, fb_run *run) {
    if (!live->waiting && !fb_front_read(run->board, &live->frame)) {
        return false;
    }
    live->waiting = live->first_index + live->frame.number != run->next_index;
    int32_t frame[FB_MAX_LEADS] = {0};
    for (unsigned lead = 0; lead < run->leads; lead++) {
        frame[lead] = live->waiting ? FB_SAMPLE_MISSING : live->frame.sample[lead];
        fb_wire_put(&live->message, (uint32_t)frame[lead], SAMPLE_BYTES);
    }
    live->frames++;
    fb_run_push(run, frame);

    size_t next_size = (size_t)run->leads * SAMPLE_BYTES + FB_EVENT_BYTES;
    if (add_events(live, run) || live->frames == MESSAGE_FRAMES ||
        !fb_wire_fits(&live->message, next_size)) {
        send_message(live, run);
    }
    return true;
}

void fb_live_finish(fb_live *live, fb_run *run) {
    fb_front_stop(run->board);
    fb_pipeline_flush(&run->pipeline);
    add_events(live, run);
    send_message(live, run);
}
