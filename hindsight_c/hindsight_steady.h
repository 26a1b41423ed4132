/* Sums over every way in which a steady heart could have beaten (the forward-backward algorithm).
 * A weak heart has no single best train that stands out, but the sum still leans towards it. */

#ifndef HINDSIGHT_STEADY_H
#define HINDSIGHT_STEADY_H

/* The intervals that it knows, in steps: 99 to 197 bpm at 125 steps a second. */
#define HS_STEADY_SHORTEST 38
#define HS_STEADY_INTERVALS 39

/* `ratios` says, for each step, how much likelier the signal is with a beat there than without,
 * from 0.001 to 1000. Writes the chance of a beat at each step.
 * Returns the log of that ratio for the whole signal, or NaN for lack of memory. */
double hs_steady_chances(const float *ratios, int steps, float *chances);

#endif
