/* timer.h: the one thing that Arduino's cores do not share: a timer that may call analogRead. */
#ifndef FETALBEAT_LIBRARY_TIMER_H
#define FETALBEAT_LIBRARY_TIMER_H

#include "fetalbeat/stream.h"

namespace fetalbeat {

constexpr int32_t PERIOD_US = 1000000 / FB_INPUT_RATE_HZ;

/* Has sample_if_due called once a period or oftener, whatever loop does. False if it cannot. */
bool start_timer();

void sample_if_due();

} // namespace fetalbeat

#endif
