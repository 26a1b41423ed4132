/* Viterbi search among a matched filter's peaks for the likeliest beat sequences.
 * Times are in ticks. A score is a log-likelihood ratio against noise alone. */

#ifndef HINDSIGHT_VITERBI_H
#define HINDSIGHT_VITERBI_H

#define HS_MAX_PATHS 4
#define HS_MAX_MISSED 4

typedef struct {
    float shortest, longest; /* interval */
    float min_snr;           /* of a peak */
    float freedom;           /* of Student's t for the noise: the fewer, the heavier its tails */
    float size_spread;       /* of a beat about its expected SNR, as a share of it */
    float bonus;             /* for each peak, which draws a sequence out of a poor first guess */
    float start_cost;        /* of each sequence */
    float missed_cost;       /* of a beat with no peak, beside what the signal says against it */
    float place;             /* a peak stands for a beat anywhere in this time */
    float min_spread;        /* of an interval about the one that explains it */
    float min_repeat; /* the probability that an interval repeats a given one of the last four */
    float min_other;  /* the probability that it repeats none */
    float memory;     /* of the rhythm, in beats */
    int paths;        /* kept for each peak, up to HS_MAX_PATHS */
    int max_missed;   /* beats in a row, up to HS_MAX_MISSED */
} hs_model;

typedef struct {
    double tick;
    float snr;
    float peak_llr; /* the score of its peak alone */
    float gain;     /* what it adds to the score, its interval and any missed beats included */
    int missed; /* beats taken to lie between the last one and this; -1 if a sequence starts here */
} hs_beat;

/* `snrs` is the filter's output and `expected` what a beat should give, at each tick, as
 * SNR. `beats` needs room for ticks / shortest + 1.
 * Returns their number, or -1 for lack of memory. */
int hs_best_sequences(const float *snrs, const float *expected, int ticks, const hs_model *model,
                      hs_beat *beats);

#endif
