/* Strings a matched filter's peaks into the likeliest trains of beats. Times are in ticks.
 * A score is the log of how much likelier the signal is with the beats than without. */

#ifndef HINDSIGHT_TRAIN_H
#define HINDSIGHT_TRAIN_H

#define HS_MOST_PATHS 4
#define HS_MOST_UNSEEN 4

typedef struct {
    float shortest, longest; /* interval */
    float least_height;      /* of a peak, in units of the noise */
    float freedom;           /* of Student's t for the noise: the fewer, the heavier its tails */
    float size_spread;       /* of a beat about its expected height, as a share of it */
    float bonus;             /* for each peak, which draws a train out of a poor first guess */
    float start_cost;        /* of each train */
    float unseen_cost;       /* of a beat with no peak, beside what the signal says against it */
    float place;             /* a peak stands for a beat anywhere in this time */
    float least_spread;      /* of an interval about the one that explains it */
    float least_repeat;      /* the chance that an interval repeats a given one of the last four */
    float least_other;       /* the chance that it repeats none */
    float memory;            /* of the rhythm, in beats */
    int paths;               /* kept for each peak, up to HS_MOST_PATHS */
    int most_unseen;         /* beats in a row, up to HS_MOST_UNSEEN */
} hs_rules;

typedef struct {
    double tick;
    float height;
    float evidence; /* the score of its peak alone */
    float gain;     /* what it adds to the score, its interval and any unseen beats included */
    int unseen; /* beats taken to lie between the last one and this; -1 if a train starts here */
} hs_beat;

/* `heights` is the filter's output and `expected` what a beat should give, at each tick, in units
 * of the noise. `beats` needs room for ticks / shortest + 1.
 * Returns their number, or -1 for lack of memory. */
int hs_best_trains(const float *heights, const float *expected, int ticks, const hs_rules *rules,
                   hs_beat *beats);

#endif
