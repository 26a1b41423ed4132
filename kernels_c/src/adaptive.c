/* The adaptive noise canceller of Widrow et al., Proc IEEE 1975;63:1692.
 *
 * Departures: the arithmetic is fixed point and saturates, and NLMS and leaky LMS are added.
 * Several references are one filter over their interleaved samples. The mean of their filters and
 * the averaged power only scale the step and epsilon, so init folds them in.
 */
#include "fetalbeat/adaptive.h"

#include "fixed.h"

/* The ring holds samples times 2^10, so that a weight's change is the high word of a 32-bit gain
 * times a stored sample. w.x still fits: 512 products, each under 2^29 * 2^25. */
#define SAMPLE_BITS 10
#define GAIN_BITS (FB_ADAPTIVE_WEIGHT_BITS + 32 - SAMPLE_BITS)
#define GAIN_LIMIT (INT64_C(1) << 47) /* times a sample, it fits */

enum { UNNORMALIZED = 1, LEAKY = 2, A_POSTERIORI = 4, HELD = 8, SEVERAL = 16 };

static bool valid(const fb_adaptive_settings *settings) {
    return settings->taps >= 1 && settings->taps <= FB_ADAPTIVE_MAX_TAPS &&
           settings->references >= 1 && settings->references <= FB_ADAPTIVE_MAX_REFERENCES &&
           settings->power_window <= FB_ADAPTIVE_MAX_POWER_WINDOW && settings->step_q60 > 0 &&
           settings->decay_q31 >= 0 &&
           (settings->normalized ? settings->epsilon > 0 : settings->power_window == 0);
}

/* Stores step * times / over as a mantissa and the exponent that `update` needs. */
static void set_step(fb_adaptive *filter, uint64_t step_q60, uint32_t times, uint32_t over) {
    int first, second;
    uint64_t scaled = ((uint64_t)fb_mantissa(step_q60, 31, &first) << 16) * times / over;
    filter->step = fb_mantissa(scaled, 31, &second);
    filter->exponent = first + second - 16 - 60 + GAIN_BITS;
}

bool fb_adaptive_init(fb_adaptive *filter, const fb_adaptive_settings *settings, int32_t *memory,
                      size_t words) {
    uint32_t taps = settings->taps, references = settings->references;
    uint32_t window = settings->power_window ? settings->power_window : taps;
    size_t needed = FB_ADAPTIVE_WORDS(references, taps, window);
    if (!valid(settings) || words < needed) {
        return false;
    }
    for (size_t i = 0; i < needed; i++) {
        memory[i] = 0;
    }
    uint32_t count = references * taps;
    *filter = (fb_adaptive){
        .weights = memory,
        .count = count,
        .newest = memory + count,
        .ring = memory + count,
        .depth = (uint32_t)(needed - count) / 2,
        .window = references * window,
        .energy = ((int64_t)settings->epsilon * window + taps - 1) / taps,
        .slack = FB_ADAPTIVE_WEIGHT_LIMIT,
        .decay_q31 = settings->decay_q31,
        .references = settings->references,
        .options =
            (uint8_t)((settings->normalized ? 0 : UNNORMALIZED) |
                      (settings->decay_q31 ? LEAKY : 0) |
                      (settings->a_posteriori ? A_POSTERIORI : 0) | (references > 1 ? SEVERAL : 0)),
    };
    set_step(filter, settings->step_q60, window, settings->mean ? count : taps);
    return true;
}

void fb_adaptive_hold(fb_adaptive *filter, bool held) {
    filter->options = (uint8_t)(held ? filter->options | HELD : filter->options & ~HELD);
}

static void count_overflow(fb_adaptive *filter) {
    filter->overflows += filter->overflows != UINT32_MAX;
}

FB_INLINE void remember(fb_adaptive *filter, int32_t sample) {
    int32_t *newest = filter->newest - 1;
    if (FB_RARELY(newest < filter->ring)) {
        newest += filter->depth;
    }
    int32_t leaving = newest[filter->window] >> SAMPLE_BITS;
    newest[0] = newest[filter->depth] = sample * (1 << SAMPLE_BITS);
    filter->newest = newest;
    filter->energy += (int64_t)(sample - leaving) * (sample + leaving);
}

FB_INLINE int32_t residue_of(fb_adaptive *filter, const int16_t *primary) {
    int64_t sum = fb_dot32(filter->weights, filter->newest, filter->count);
    int32_t residue = *primary - fb_round_shift32((int32_t)(sum >> 32),
                                                  FB_ADAPTIVE_WEIGHT_BITS + SAMPLE_BITS - 32);
    int32_t clipped = fb_saturate16(residue);
    if (FB_RARELY(clipped != residue)) {
        count_overflow(filter);
    }
    return clipped;
}

static void leak(fb_adaptive *filter) {
    for (uint32_t i = 0; i < filter->count; i++) {
        int64_t loss = (int64_t)filter->weights[i] * filter->decay_q31;
        filter->weights[i] -= (int32_t)fb_round_shift64(loss, 31);
    }
}

/* The update for any weights and any gain, which is product / 2^shift. It measures the slack anew.
 */
FB_OUTLINE void update_saturating(fb_adaptive *filter, int32_t product, int shift) {
    int64_t gain = shift >= 0 ? product >> fb_min(shift, 31)
                              : (int64_t)product * (INT32_C(1) << fb_min(-shift, 30));
    gain = gain < -GAIN_LIMIT ? -GAIN_LIMIT : gain > GAIN_LIMIT ? GAIN_LIMIT : gain;
    int32_t largest = 0;
    for (uint32_t i = 0; i < filter->count; i++) {
        int64_t change = gain * (filter->newest[i] >> SAMPLE_BITS);
        int32_t weight =
            fb_saturate32(filter->weights[i] + fb_round_shift64(change, 32 - SAMPLE_BITS));
        largest = fb_max(largest, fb_abs(fb_max(weight, -INT32_MAX)));
        filter->weights[i] = fb_clamp(weight, -FB_ADAPTIVE_WEIGHT_LIMIT, FB_ADAPTIVE_WEIGHT_LIMIT);
    }
    filter->slack = FB_ADAPTIVE_WEIGHT_LIMIT - largest;
    if (filter->slack < 0) {
        count_overflow(filter);
    }
}

/* Sets `gain` to product / 2^shift, rounded down, if its size is under 2^31. */
FB_INLINE bool shifted(int32_t product, int shift, int32_t *gain) {
    if (!FB_RARELY((unsigned)shift > 31)) {
        *gain = product >> shift;
        return true;
    }
    if ((unsigned)-shift < 31 && fb_abs(product) >> (31 + shift) == 0) {
        *gain = product * (INT32_C(1) << -shift);
        return true;
    }
    return false;
}

/* The gain is step * residue / energy, with GAIN_BITS of fraction; one 32-bit division does for any
 * energy. The checks of `update_saturating` are skipped while none of them can matter. */
FB_INLINE void update(fb_adaptive *filter, int32_t residue, uint64_t energy) {
    int exponent;
    int32_t quotient = (int32_t)(filter->step / fb_mantissa(energy, 16, &exponent));
    int32_t product = residue * quotient; /* the quotient is under 2^16 */
    int shift = exponent - filter->exponent;
    int32_t gain;
    if (shifted(product, shift, &gain)) {
        /* Less the most that a sample of 2^15 could change a weight by, rounded up. */
        filter->slack += -fb_abs(gain) >> (32 - SAMPLE_BITS - 15);
        if (!FB_RARELY(filter->slack < 0)) {
            fb_add_scaled32(filter->weights, filter->newest, gain, filter->count);
            return;
        }
    }
    update_saturating(filter, product, shift);
}

/* The steps for one sample. Where `options` is a constant, those not needed cost nothing. */
FB_INLINE int16_t take(fb_adaptive *filter, const int16_t *primary, const int16_t *references,
                       unsigned options) {
    for (unsigned i = options & SEVERAL ? filter->references : 1; i-- > 0;) {
        remember(filter, references[i]);
    }
    int32_t residue = residue_of(filter, primary);
    if (options & HELD) {
        return (int16_t)residue;
    }
    if (options & LEAKY) {
        leak(filter);
    }
    update(filter, residue, options & UNNORMALIZED ? 1 : (uint64_t)filter->energy);
    return (int16_t)(options & A_POSTERIORI ? residue_of(filter, primary) : residue);
}

FB_OUTLINE int16_t take_with_options(fb_adaptive *filter, int16_t primary,
                                     const int16_t *references) {
    return take(filter, &primary, references, filter->options);
}

int16_t fb_adaptive_push(fb_adaptive *filter, int16_t primary, const int16_t *references) {
    return FB_RARELY(filter->options) ? take_with_options(filter, primary, references)
                                      : take(filter, &primary, references, 0);
}

void fb_adaptive_process(fb_adaptive *filter, const int16_t *primary, const int16_t *references,
                         int16_t *residue, size_t n) {
    if (filter->options) {
        for (size_t i = 0; i < n; i++) {
            residue[i] = take_with_options(filter, primary[i], references + i * filter->references);
        }
    } else {
        for (const int16_t *end = residue + n; residue != end;) {
            *residue++ = take(filter, primary++, references++, 0);
        }
    }
}
