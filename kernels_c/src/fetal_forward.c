#include "fetalbeat/internal/fetal_forward.h"

#include <string.h>

#include "numeric.h"
#include "parameters.h"

#define ONE_Q15 32768
#define REACH 2 /* steps at either side of where a beat is expected */
#define SHORTEST_STEPS 22
#define LONGEST_STEPS (FB_FORWARD_STEPS - REACH - 4)
#define LEAST_CHANCE_Q15 32 /* a beat less likely than this is not worth a prediction */

/* The chance of each of those steps, by the quarter of a step in which the beat is expected:
 * Student's t with three degrees of freedom and a scale of 4 ms. Each row sums to 1. */
static const uint8_t SPREAD_Q8[4][2 * REACH + 1] = {
    {10, 86, 141, 16, 3}, {6, 45, 176, 25, 4}, {4, 25, 176, 45, 6}, {3, 16, 141, 86, 10}};

void fb_forward_init(fb_forward *forward) {
    memset(forward, 0, sizeof *forward);
    forward->free_q15 = ONE_Q15;
}

/* The interval from the likeliest earlier beat to one that nothing predicted. */
static int32_t free_interval_q4(const fb_forward *forward, int step) {
    int32_t best = 0, interval = (FORWARD_USUAL_FASTEST_STEPS + FORWARD_USUAL_SLOWEST_STEPS) / 2;
    for (int back = 0; back < FB_FORWARD_BLOCKS; back++) {
        int32_t steps = step + (back + 1) * FB_BLOCK_STEPS - forward->past_steps[back];
        bool usual = steps >= FORWARD_USUAL_FASTEST_STEPS && steps <= FORWARD_USUAL_SLOWEST_STEPS;
        int32_t chance = forward->past_q15[back] * (usual ? FORWARD_USUAL_ODDS : 1);
        if (chance > best && steps >= SHORTEST_STEPS && steps <= LONGEST_STEPS) {
            best = chance;
            interval = steps;
        }
    }
    return interval * 16;
}

/* Spreads a beat's chance over the steps where the next may come. Returns how much it placed. */
static int32_t predict(fb_forward *forward, int step, int32_t interval_q4, int32_t chance_q15) {
    int32_t placed_q15 = 0, nearest = (interval_q4 + 8) >> 4;
    const uint8_t *spread_q8 = SPREAD_Q8[(interval_q4 + 8) >> 2 & 3];
    for (int steps = nearest - REACH; steps <= nearest + REACH; steps++) {
        int32_t miss_q4 = steps * 16 - interval_q4, at = step + steps - FB_BLOCK_STEPS;
        int32_t part_q15 = chance_q15 * *spread_q8++ >> 8;
        if (part_q15 > forward->due_q15[at]) {
            forward->intervals_q4[at] =
                (uint16_t)fb_clamp(interval_q4 + (miss_q4 * FORWARD_FOLLOW_Q4 >> 4),
                                   SHORTEST_STEPS * 16, LONGEST_STEPS * 16);
        }
        forward->due_q15[at] = (uint16_t)(forward->due_q15[at] + part_q15);
        placed_q15 += part_q15;
    }
    return placed_q15;
}

int32_t fb_forward_block(fb_forward *forward, const int32_t *ratios_q8, int32_t *chances_q15) {
    int32_t free_q15 = forward->free_q15 * FORWARD_HAZARD_Q15 >> 15;
    int32_t total_q15 = ONE_Q15, intervals_q4[FB_BLOCK_STEPS];
    for (int step = 0; step < FB_BLOCK_STEPS; step++) {
        int32_t prior_q15 = forward->due_q15[step] + free_q15;
        chances_q15[step] = (int32_t)((uint32_t)prior_q15 * (uint32_t)ratios_q8[step] >> 8);
        total_q15 += chances_q15[step] - prior_q15;
        intervals_q4[step] = forward->due_q15[step] > free_q15 ? forward->intervals_q4[step] : 0;
    }
    /* The ratios are at least 1/256, and a total so small has lost its digits anyway. */
    total_q15 = fb_max(total_q15, ONE_Q15 / 256);
    uint32_t scale_q16 = (UINT32_C(1) << 31) / (uint32_t)total_q15;
    int32_t placed_q15 = 0, best = 0, later = FB_FORWARD_STEPS - FB_BLOCK_STEPS;
    FB_UNROLLED
    for (int at = 0; at < later; at++) {
        forward->due_q15[at] = (uint16_t)(forward->due_q15[at + FB_BLOCK_STEPS] * scale_q16 >> 16);
        placed_q15 += forward->due_q15[at];
    }
    memset(forward->due_q15 + later, 0, FB_BLOCK_STEPS * sizeof(uint16_t));
    memmove(forward->intervals_q4, forward->intervals_q4 + FB_BLOCK_STEPS,
            (size_t)later * sizeof(uint16_t));
    for (int step = 0; step < FB_BLOCK_STEPS; step++) {
        int32_t chance_q15 = (int32_t)((uint32_t)chances_q15[step] * scale_q16 >> 16);
        chances_q15[step] = chance_q15;
        best = chance_q15 > chances_q15[best] ? step : best;
        if (chance_q15 >= LEAST_CHANCE_Q15) {
            int32_t interval_q4 =
                intervals_q4[step] ? intervals_q4[step] : free_interval_q4(forward, step);
            placed_q15 +=
                predict(forward, step, interval_q4, chance_q15 * (256 - FORWARD_JUMP_Q8) >> 8);
        }
    }
    forward->free_q15 = (uint16_t)fb_max(ONE_Q15 - placed_q15, 0);
    memmove(forward->past_q15 + 1, forward->past_q15, (FB_FORWARD_BLOCKS - 1) * sizeof(uint16_t));
    memmove(forward->past_steps + 1, forward->past_steps, FB_FORWARD_BLOCKS - 1);
    forward->past_q15[0] = (uint16_t)chances_q15[best];
    forward->past_steps[0] = (uint8_t)best;
    return fb_log_q8((uint32_t)total_q15) - fb_log_q8(ONE_Q15);
}
