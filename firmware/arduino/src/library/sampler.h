/* sampler.h: reads the amplifiers 500 times a second into a queue, from a timer if there is one. */
#ifndef FETALBEAT_LIBRARY_SAMPLER_H
#define FETALBEAT_LIBRARY_SAMPLER_H

#include "Fetalbeat.h"

extern "C" {
#include "app/board.h"
}

namespace fetalbeat {

/* Half a second, for the pipeline's bursts and the sketch's own work. A power of two. */
constexpr uint32_t QUEUE_FRAMES = 256;

namespace sampler {

/* Starts for good. False for settings out of range, or a second time. */
bool start(const FetalbeatLead *leads, unsigned count, FetalbeatScale scale);

bool has_timer();

/* Empties the queue and numbers from 0 again, with this gain or with 0 that of start. */
fb_front_scale restart(uint16_t gain);

/* The number that the next sample will get. Without a timer, it takes a sample that is due. */
uint32_t due();

/* Takes the oldest frame, or returns false if there is none. Lost ones leave a jump in numbers. */
bool take(fb_front_frame *frame);

uint32_t lost();

} // namespace sampler
} // namespace fetalbeat

#endif
