#include "ecg_loops.h"

#include <math.h>
#include <stdbool.h>
#include <stddef.h>

#define PI 3.14159265358979323846
#define REACH 4    /* of the interpolating kernel, in samples at either side */
#define CHUNK 1024 /* outputs at a time, which then stay in the first cache */

static int larger(int a, int b) {
    return a > b ? a : b;
}

static int smaller(int a, int b) {
    return a < b ? a : b;
}

static void add_scaled(float *restrict to, const float *restrict from, float scale, int count) {
    for (int at = 0; at < count; at++) {
        to[at] += scale * from[at];
    }
}

/* Fills a windowed sinc for a fractional sample, and returns the sample that its first tap weighs.
 */
static int kernel_at(double sample, float *kernel) {
    double whole = floor(sample), part = sample - whole, sine = sin(PI * part);
    for (int tap = 0; tap < 2 * REACH; tap++) {
        double away = part + REACH - 1 - tap, edge = 1 - away * away / (REACH * REACH + 2);
        double sinc = fabs(away) < 1e-9 ? 1 : ((REACH - 1 - tap) % 2 ? -sine : sine) / (PI * away);
        kernel[tap] = (float)(sinc * edge * edge);
    }
    return (int)whole - REACH + 1;
}

void ecg_cut(const float *signal, int leads, int samples, const double *starts, int beats, int taps,
             float *cuts) {
    for (size_t at = 0; at < (size_t)beats * leads * taps; at++) {
        cuts[at] = 0;
    }
    for (int beat = 0; beat < beats; beat++) {
        float kernel[2 * REACH];
        int first = kernel_at(starts[beat], kernel);
        for (int tap = 0; tap < 2 * REACH; tap++, first++) {
            int from = larger(-first, 0), count = smaller(taps, samples - first) - from;
            for (int lead = 0; count > 0 && lead < leads; lead++) {
                add_scaled(cuts + ((size_t)beat * leads + lead) * taps + from,
                           signal + (size_t)lead * samples + (first + from), kernel[tap], count);
            }
        }
    }
}

void ecg_subtract(float *signal, int leads, int samples, const double *starts, int beats, int taps,
                  const float *cuts) {
    for (int beat = 0; beat < beats; beat++) {
        float kernel[2 * REACH];
        int first = kernel_at(starts[beat], kernel);
        for (int tap = 0; tap < 2 * REACH; tap++, first++) {
            int from = larger(-first, 0), count = smaller(taps, samples - first) - from;
            for (int lead = 0; count > 0 && lead < leads; lead++) {
                add_scaled(signal + (size_t)lead * samples + (first + from),
                           cuts + ((size_t)beat * leads + lead) * taps + from, -kernel[tap], count);
            }
        }
    }
}

void ecg_correlate(const float *row, int samples, const float *shape, int taps, int centre,
                   float *out) {
    for (int start = 0; start < samples; start += CHUNK) {
        for (int tap = 0; tap < taps; tap++) {
            int shift = tap - centre, from = larger(start, -shift);
            int count = smaller(smaller(start + CHUNK, samples), samples - shift) - from;
            if (count > 0 && shape[tap] != 0) {
                add_scaled(out + from, row + from + shift, shape[tap], count);
            }
        }
    }
}

void ecg_covariances(const float *signal, int leads, int slots, float *covariances) {
    size_t samples = (size_t)slots * ECG_SLOT;
    for (int slot = 0; slot < slots; slot++, signal += ECG_SLOT, covariances += leads * leads) {
        for (int i = 0; i < leads; i++) {
            for (int j = 0; j <= i; j++) {
                float sum = 0;
                for (int at = 0; at < ECG_SLOT; at++) {
                    sum += signal[i * samples + at] * signal[j * samples + at];
                }
                covariances[i * leads + j] = covariances[j * leads + i] = sum / ECG_SLOT;
            }
        }
    }
}

/* Gauss-Jordan, which needs no pivoting on a positive definite matrix. */
static bool invert(double *matrix, int size) {
    for (int k = 0; k < size; k++) {
        double *pivot = matrix + k * size;
        if (!(pivot[k] > 0)) {
            return false;
        }
        double scale = 1 / pivot[k];
        pivot[k] = 1;
        for (int j = 0; j < size; j++) {
            pivot[j] *= scale;
        }
        for (int i = 0; i < size; i++) {
            if (i != k) {
                double *row = matrix + i * size, share = row[k];
                row[k] = 0;
                for (int j = 0; j < size; j++) {
                    row[j] -= share * pivot[j];
                }
            }
        }
    }
    return true;
}

void ecg_weight(const float *signal, int leads, int slots, float *covariances, float *weighted) {
    size_t samples = (size_t)slots * ECG_SLOT;
    double matrix[ECG_MAX_LEADS * ECG_MAX_LEADS] = {0};
    for (int slot = 0; slot < slots; slot++) {
        float *own = covariances + (size_t)slot * leads * leads;
        for (int at = 0; at < leads * leads; at++) {
            matrix[at] = own[at];
        }
        bool inverted = invert(matrix, leads);
        for (int at = 0; at < leads * leads; at++) {
            own[at] = inverted ? (float)matrix[at] : 0;
        }
        for (int i = 0; i < leads; i++) {
            float *out = weighted + i * samples + slot * ECG_SLOT;
            for (int at = 0; at < ECG_SLOT; at++) {
                out[at] = 0;
            }
            for (int j = 0; j < leads; j++) {
                add_scaled(out, signal + j * samples + slot * ECG_SLOT, own[i * leads + j],
                           ECG_SLOT);
            }
        }
    }
}
