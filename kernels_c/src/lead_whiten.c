#include "fetalbeat/internal/lead_whiten.h"

#include "numeric.h"

#define RIDGE_BITS 13       /* no lead is trusted to predict more than this of another */
#define FLOOR_Q16 (1 << 14) /* three times the noise of rounding */
#define LIMIT_Q22 (2 << FB_WHITENER_BITS)

void fb_covariance(const int16_t *signals, int n, int rows, int64_t *covariance_q16) {
    int32_t share_q16 = 65536 / n;
    for (int i = 0; i < rows; i++) {
        for (int j = 0; j <= i; j++) {
            *covariance_q16++ = fb_dot16(signals + i * n, signals + j * n, (size_t)n) * share_q16;
        }
    }
}

void fb_whiten(const int64_t *covariance_q16, int rows, unsigned bad, int32_t *whitener_q22) {
    int32_t factor_q8[FB_TRIANGLE(FB_ROWS)] = {0}; /* each under 2^25, so six products fit */
    for (int i = 0; i < rows; i++) {
        const int64_t *covariance = covariance_q16 + FB_TRIANGLE(i);
        int32_t *factor = factor_q8 + FB_TRIANGLE(i);
        int32_t *whitener = whitener_q22 + FB_TRIANGLE(i);
        for (int j = 0; j <= i; j++) {
            whitener[j] = 0;
        }
        if (bad >> i & 1) {
            continue;
        }
        for (int j = 0; j < i; j++) {
            const int32_t *above = factor_q8 + FB_TRIANGLE(j);
            if (above[j] > 0) {
                int64_t left = covariance[j] - fb_dot32(factor, above, (size_t)j);
                factor[j] = fb_limit(left / above[j], 1 << 25);
            }
        }
        int64_t left = fb_max64(covariance[i] - fb_dot32(factor, factor, (size_t)i), 0);
        factor[i] = fb_root(left + (covariance[i] >> RIDGE_BITS) + FLOOR_Q16);
        whitener[i] = (1 << (FB_WHITENER_BITS + 8)) / factor[i];
        for (int j = 0; j < i; j++) {
            int64_t sum = 0;
            for (int k = j; k < i; k++) {
                sum += (int64_t)factor[k] * whitener_q22[FB_TRIANGLE(k) + j];
            }
            whitener[j] = fb_limit(-sum / factor[i], LIMIT_Q22);
        }
    }
}
