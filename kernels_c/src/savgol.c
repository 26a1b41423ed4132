/* The Savitzky-Golay smoothing filter, with the response of scipy.signal.savgol_filter.
 *
 * The taps come from the closed forms of the least-squares fit, not from tables.
 */
#include "fetalbeat/savgol.h"

#include "fixed.h"

/* The tap k samples from the centre, up to a common factor; its size is under 2^32. At the centre
 * of a window, an odd order fits as the even one below it does. */
static int64_t shape(int64_t k, int64_t half, unsigned order) {
    int64_t span = half * (half + 1), square = k * k;
    if (order < 2) {
        return 1;
    }
    if (order < 4) {
        return 3 * span - 1 - 5 * square;
    }
    return (15 * span - 50) * span + 12 + (63 * square - 35 * (2 * span - 3)) * square;
}

static void design(int32_t *centre, int half, unsigned order) {
    int64_t area = 0;
    for (int k = -half; k <= half; k++) {
        area += shape(k, half, order);
    }
    centre[0] = 1 << 30;
    for (int k = 1; k <= half; k++) {
        centre[k] = centre[-k] = (int32_t)(shape(k, half, order) * (1 << 30) / area);
        centre[0] -= 2 * centre[k];
    }
}

bool fb_savgol_init(fb_savgol *filter, unsigned window, unsigned order, int32_t *memory,
                    size_t words) {
    if (window < 3 || window > FB_SAVGOL_MAX_WINDOW || window % 2 == 0 || order >= window ||
        order > FB_SAVGOL_MAX_ORDER || words < FB_SAVGOL_WORDS(window)) {
        return false;
    }
    *filter = (fb_savgol){.taps = memory, .ring = memory + window, .window = (uint16_t)window};
    design(memory + window / 2, (int)window / 2, order);
    return true;
}

void fb_savgol_process(fb_savgol *filter, const int16_t *in, int16_t *out, size_t n) {
    unsigned window = filter->window;
    if (n && !filter->started) {
        for (unsigned i = 0; i < 2 * window; i++) {
            filter->ring[i] = in[0];
        }
        filter->started = true;
    }
    for (size_t i = 0; i < n; i++) {
        filter->ring[filter->oldest] = filter->ring[filter->oldest + window] = in[i];
        filter->oldest = (uint16_t)(filter->oldest + 1u == window ? 0 : filter->oldest + 1);
        int64_t sum = fb_dot32(filter->taps, filter->ring + filter->oldest, window);
        out[i] = fb_saturate16((int32_t)fb_round_shift64(sum, 30));
    }
}
