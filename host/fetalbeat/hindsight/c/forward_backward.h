/* The forward-backward algorithm, over a hidden Markov model of a steady rhythm's intervals.
 * At a low SNR no single beat sequence stands out, but the sum over all of them still informs. */

#ifndef HINDSIGHT_FORWARD_BACKWARD_H
#define HINDSIGHT_FORWARD_BACKWARD_H

/* The intervals that it knows, in steps: 99 to 197 bpm at 125 steps a second. */
#define HS_STEADY_SHORTEST 38
#define HS_STEADY_INTERVALS 39

/* `ratios` holds, for each step, the likelihood ratio of a beat there against none,
 * from 0.001 to 1000. Writes the posterior of a beat at each step.
 * Returns the log of that ratio for the whole signal, or NaN for lack of memory. */
double hs_beat_posteriors(const float *ratios, int steps, float *posteriors);

#endif
