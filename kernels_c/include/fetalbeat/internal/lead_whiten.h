/* lead_whiten.h: finds the mix of leads that makes their noise independent and of size 1. */
#ifndef FETALBEAT_LEAD_WHITEN_H
#define FETALBEAT_LEAD_WHITEN_H

#include "fetalbeat/internal/lead_history.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A symmetric or triangular matrix is its lower half, row after row. */
#define FB_TRIANGLE(n) ((n) * ((n) + 1) / 2)
#define FB_WHITENER_BITS 22

/* The mean products of `rows` signals of n ticks, one after another, in counts squared, Q16. */
void fb_covariance(const int16_t *signals, int n, int rows, int64_t *covariance_q16);

/* Gives the inverse of the Cholesky factor of a covariance under 2^50, for up to FB_ROWS rows.
 * A little is added to each variance, so no element passes 2.0. A row with a bit in `bad` is left
 * out: its row and column are 0. */
void fb_whiten(const int64_t *covariance_q16, int rows, unsigned bad, int32_t *whitener_q22);

#ifdef __cplusplus
}
#endif

#endif
