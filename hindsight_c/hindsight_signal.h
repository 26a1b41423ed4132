/* The hindsight engine's loops over signals. Floating point, for the host only.
 * A signal is `leads` rows of `ticks` values. Cuts are `beats` by `leads` by `taps`. */

#ifndef HINDSIGHT_SIGNAL_H
#define HINDSIGHT_SIGNAL_H

#define HS_MOST_LEADS 32
#define HS_SLOT 4 /* ticks that share one covariance of the noise */

/* Reads `taps` ticks from each start, which may be fractional. Beyond the signal lie zeros. */
void hs_cut(const float *signal, int leads, int ticks, const double *starts, int beats, int taps,
            float *cuts);

/* The reverse: adds each cut to the signal. */
void hs_add(float *signal, int leads, int ticks, const double *starts, int beats, int taps,
            const float *cuts);

/* Adds to `out` the correlation of one row with `shape`, whose tap `centre` gives the time. */
void hs_correlate(const float *row, int ticks, const float *shape, int taps, int centre,
                  float *out);

/* Writes each slot's mean product of every two leads: slots by leads by leads. */
void hs_covariances(const float *signal, int leads, int slots, float *covariances);

/* Inverts each slot's covariance in place, and writes the signal times that inverse.
 * A covariance that is not positive definite gives zeros, so that the slot counts for nothing. */
void hs_weigh(const float *signal, int leads, int slots, float *covariances, float *weighted);

#endif
