#include "fetalbeat/internal/maternal_envelope.h"

#include "numeric.h"

/* Sums of 6 ticks keep the maternal QRS and lose most of the fetal one. */
#define STEP 4
#define WIDTH 6
#define STEPS FB_ENVELOPE_STEPS
#define BLOCKS (FB_LEARN_TICKS / FB_BLOCK)
#define SPREAD 3          /* steps at either side: a complex lasts about 100 ms */
#define PARTS 4           /* each long enough to hold a beat */
#define SHORTEST_STEPS 20 /* 187 bpm */

void fb_envelope_add(int32_t *energy, const fb_history *history, int row, fb_tick start) {
    int16_t slow[STEPS];
    int32_t sizes[BLOCKS];
    int good = 0;
    for (int block = 0; block < BLOCKS; block++) {
        fb_tick first = start + block * FB_BLOCK;
        int16_t signal[FB_BLOCK + WIDTH];
        fb_history_read(history, row, first - WIDTH / 2, FB_BLOCK + WIDTH, signal);
        int32_t size = 0;
        for (int at = 0; at < FB_BLOCK; at += STEP) {
            int32_t sum = 0;
            for (int i = 0; i < WIDTH; i++) {
                sum += signal[at + i];
            }
            sum = fb_min(fb_abs(sum) / 2, INT16_MAX);
            slow[(block * FB_BLOCK + at) / STEP] = (int16_t)sum;
            size += sum;
        }
        if (!(fb_history_bad(history, first, FB_BLOCK) >> row & 1)) {
            sizes[good++] = size;
        }
    }
    if (good >= BLOCKS / 4) {
        int32_t noise = fb_quartile(sizes, good, 2) + FB_BLOCK / STEP;
        for (int step = 0; step < STEPS; step++) {
            int32_t size = fb_min(slow[step] * 32 / noise, 4095); /* 96 squares fit */
            energy[step] += size * size;
        }
    }
}

/* Replaces each value by the sum of those within SPREAD of it, the nearer ones weighing more. */
static void smooth(int32_t *energy) {
    for (int pass = 0; pass < 2; pass++) {
        for (int step = 0; step < STEPS; step++) {
            int at = pass ? STEPS - 1 - step : step;
            int32_t sum = 0;
            for (int i = 0; i <= SPREAD && step + i < STEPS; i++) {
                sum += energy[pass ? at - i : at + i];
            }
            energy[at] = sum;
        }
    }
}

int fb_envelope_beats(int32_t *energy, const int32_t *known_q8, int known, int32_t *beats_q8) {
    for (int beat = 0; beat < known; beat++) {
        int centre = (known_q8[beat] + STEP * 128) / (STEP * 256);
        for (int step = fb_max(centre - SPREAD, 0); step <= fb_min(centre + SPREAD + 1, STEPS - 1);
             step++) {
            energy[step] = 0;
        }
    }
    smooth(energy);
    int32_t tops[PARTS] = {0};
    for (int step = 0; step < STEPS; step++) {
        tops[step * PARTS / STEPS] = fb_max(tops[step * PARTS / STEPS], energy[step]);
    }
    fb_sort(tops, PARTS);
    /* Half a usual beat, even if a burst fills two of the parts. */
    int32_t least = fb_min((tops[1] / 2 + tops[2] / 2) / 2, tops[1]);
    int count = 0;
    for (int step = SPREAD; step < STEPS - SPREAD; step++) {
        int last = fb_min(step + SHORTEST_STEPS, STEPS - 1);
        int other = fb_max(step - SHORTEST_STEPS, 0);
        while (energy[step] > least && other <= last &&
               energy[other] + (other < step) <= energy[step]) {
            other++;
        }
        if (other > last) {
            beats_q8[count++] = step * STEP * 256;
        }
    }
    return count;
}
