/* The inner loops of fetalbeat.ecg. Floating point, for the host only.
 * A signal is `leads` rows of `samples` values. Cuts are `beats` by `leads` by `taps`. */

#ifndef ECG_LOOPS_H
#define ECG_LOOPS_H

#define ECG_MAX_LEADS 32
#define ECG_SLOT 4 /* samples that share one covariance of the noise */

/* Reads `taps` samples from each start, which may be fractional. Beyond the signal lie zeros. */
void ecg_cut(const float *signal, int leads, int samples, const double *starts, int beats, int taps,
             float *cuts);

/* The transpose: subtracts each cut from the signal. */
void ecg_subtract(float *signal, int leads, int samples, const double *starts, int beats, int taps,
                  const float *cuts);

/* Adds to `out` the correlation of one row with `shape`, whose tap `centre` gives the time. */
void ecg_correlate(const float *row, int samples, const float *shape, int taps, int centre,
                   float *out);

/* Writes each slot's mean product of every two leads: slots by leads by leads. */
void ecg_covariances(const float *signal, int leads, int slots, float *covariances);

/* Inverts each slot's covariance in place, and writes the signal times that inverse.
 * A covariance that is not positive definite gives zeros, so that the slot counts for nothing. */
void ecg_weight(const float *signal, int leads, int slots, float *covariances, float *weighted);

#endif
