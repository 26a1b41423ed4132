#include "fetalbeat/internal/qrs_shape.h"

#include <stdbool.h>

#include "numeric.h"

int32_t fb_shape_bandwidth_q8(const int32_t *shape, int rows) {
    int64_t energy = 0, steps = 0;
    for (int row = 0; row < rows; row++, shape += FB_SHAPE_TICKS) {
        energy += fb_dot32(shape, shape, FB_SHAPE_TICKS);
        for (int at = 1; at < FB_SHAPE_TICKS; at++) {
            steps += (int64_t)(shape[at] - shape[at - 1]) * (shape[at] - shape[at - 1]);
        }
    }
    return (int32_t)((int64_t)fb_root(steps) * 256 / (fb_root(energy) + 1));
}

static int32_t moment_q4(const int32_t *shape, int rows, bool signed_distance) {
    int64_t total = 1, moment = 0;
    for (int at = 0; at < FB_SHAPE_TICKS; at++) {
        int64_t energy = 0;
        for (int row = 0; row < rows; row++) {
            energy += (int64_t)shape[row * FB_SHAPE_TICKS + at] * shape[row * FB_SHAPE_TICKS + at];
        }
        total += energy;
        moment += energy * (signed_distance ? at - FB_SHAPE_CENTRE : fb_abs(at - FB_SHAPE_CENTRE));
    }
    return (int32_t)(16 * moment / total);
}

int32_t fb_shape_centroid_q4(const int32_t *shape, int rows) {
    return moment_q4(shape, rows, true);
}

int32_t fb_shape_duration_q4(const int32_t *shape, int rows) {
    return moment_q4(shape, rows, false);
}

int32_t fb_shape_peak(const int32_t *shape, int rows) {
    int32_t peak = 0;
    for (int at = 0; at < rows * FB_SHAPE_TICKS; at++) {
        peak = fb_max(peak, fb_abs(shape[at]));
    }
    return peak;
}
