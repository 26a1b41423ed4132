/* fetal_verdict.h: decides whether a sequence of beats is the fetus's, and whether its rate is
 * right.
 *
 * Named features of the sequence, and of the heart that is being cancelled, go through a network
 * with one hidden layer. `make fit` fits its weights. Hindsight calls the same functions. */
#ifndef FETALBEAT_FETAL_VERDICT_H
#define FETALBEAT_FETAL_VERDICT_H

#include "fetalbeat/internal/beat_rate.h"
#include "fetalbeat/internal/fetal_viterbi.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Each is Q8, and most are logarithms. */
typedef enum {
    FB_FEATURE_LLR,
    FB_FEATURE_WINDOW_LLR,
    FB_FEATURE_SNR,
    FB_FEATURE_HEIGHT_SPREAD,
    FB_FEATURE_UNDETECTED,
    FB_FEATURE_SPAN,
    FB_FEATURE_LEFT_OUT_PEAKS,
    FB_FEATURE_INTERVAL,
    FB_FEATURE_JITTER,
    FB_FEATURE_UPPER_JITTER,
    FB_FEATURE_IRREGULARITY,
    FB_FEATURE_BANDWIDTH,
    FB_FEATURE_DURATION,
    FB_FEATURE_RELATIVE_SIZE,
    FB_FEATURE_COVERED,
    FB_FEATURE_LONG_LOCKING,
    FB_FEATURE_TIGHT_LOCKING,
    FB_FEATURE_LOOSE_LOCKING,
    FB_FEATURE_IN_PAUSES,
    FB_FEATURE_RATE_DIFFERENCE,
    FB_FEATURE_MATERNAL_INTERVAL,
    FB_FEATURE_MATERNAL_JITTER,
    FB_FEATURE_MATERNAL_UPPER_JITTER,
    FB_FEATURE_MATERNAL_SNR,
    FB_FEATURE_MATERNAL_BANDWIDTH,
    FB_FEATURE_MATERNAL_MISFITS,
    FB_FEATURE_MATERNAL_SIZE,
    FB_FEATURE_LEADS,
    FB_FEATURE_RECENT_LLR,
    FB_FEATURE_RECENT_SNR,
    FB_FEATURE_RECENT_HEIGHT,
    FB_FEATURE_RATE_CHANGE,
    FB_FEATURE_RATE_SUPPORT,
    FB_FEATURES
} fb_feature;

#define FB_VERDICT_UNITS 32

/* Log odds, in nats. */
typedef struct {
    int32_t fetal_q8; /* that the beats are the fetus's */
    int32_t rate_q8;  /* that the rate is within 10 bpm of the true one */
} fb_odds;

typedef struct {
    int16_t hidden_q10[FB_VERDICT_UNITS][FB_FEATURES];
    int32_t biases_q8[FB_VERDICT_UNITS];
    int16_t outputs_q10[2][FB_VERDICT_UNITS]; /* in the order of fb_odds */
    int32_t output_biases_q8[2];
    int32_t accept_q8; /* log odds over these count towards acceptance */
    int32_t keep_q8;   /* those at which a sequence stays accepted */
    int32_t show_q8;   /* those at which its rate is shown */
} fb_verdict_weights;

/* A heart's mean QRS, from qrs_shape.h. */
typedef struct {
    int32_t bandwidth_q8;
    int32_t duration_q4;
    int32_t peak_q4; /* in counts */
} fb_qrs_measures;

/* What is known of a sequence, besides its beats. */
typedef struct {
    int64_t origin;        /* the frame, on the maternal beats' clock, from which the beats count */
    int32_t llr_q8;        /* over the long memory, from beats scored before they were learned */
    int32_t window_llr_q8; /* of these beats */
    int32_t recent_llr_q8; /* of the last seconds */
    int32_t recent_snr_q6; /* that a beat should have had in them */
    int32_t bpm_x10;       /* the rate that would be shown, or 0 */
    int32_t locking_q8;    /* fb_match_locking_q8 */
    int32_t high_peaks;    /* peaks, the beats' among them, over 13/16 of the median beat */
    int32_t leads;
    int32_t maternal_snr_q8;
    int32_t maternal_misfits_q8;
    fb_qrs_measures qrs;
    fb_qrs_measures maternal_qrs;
} fb_verdict_input;

/* The fewest beats that can be judged. */
#define FB_VERDICT_BEATS 4

/* The weights that `make fit` made. */
const fb_verdict_weights *fb_verdict_fitted(void);

/* Gives the FB_FEATURES features of FB_VERDICT_BEATS..FB_WINDOW_BEATS beats. */
void fb_verdict_features(const fb_verdict_input *input, const fb_beat *beats, int count,
                         const fb_rate *maternal, int16_t *features_q8);

/* Whether the beats keep step with the maternal ones. It only names the reason for a refusal. */
bool fb_verdict_is_locked(const int16_t *features_q8);

fb_odds fb_verdict_odds(const fb_verdict_weights *weights, const int16_t *features_q8);

#ifdef __cplusplus
}
#endif

#endif
