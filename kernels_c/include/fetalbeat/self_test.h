/* self_test.h: shows that this compiler and processor give the same bits as the host. */
#ifndef FETALBEAT_SELF_TEST_H
#define FETALBEAT_SELF_TEST_H

#include "fetalbeat/pipeline.h"

#ifdef __cplusplus
extern "C" {
#endif

#if !FB_DEFAULT_BUILD
#define fb_self_test FB_FOR_BUILD(fb_self_test)
#define fb_self_test_run FB_FOR_BUILD(fb_self_test_run)
#endif

#define FB_SELF_TEST_CASES 7

typedef struct {
    uint32_t checksum;         /* of the events, and of the inner signals that led to them */
    uint32_t uterine_checksum; /* apart, since a build may leave uterine activity out */
    uint16_t fetal_bpm_x10;    /* the first rate shown; the signal has about 1400 */
    uint8_t uterine_activity;  /* the highest shown */
} fb_self_test_result;

/* Runs every case that fits this build, and returns true if all give the host's checksums.
 * It overwrites `scratch`, which needs fb_pipeline_init afterwards. It works through up to five
 * minutes of signal without a pause, so mind the watchdog. */
bool fb_self_test(fb_pipeline *scratch);

/* Runs one case, to narrow a failure down. False if it needs more than this build has. */
bool fb_self_test_run(fb_pipeline *scratch, unsigned number, fb_self_test_result *result);

#ifdef __cplusplus
}
#endif

#endif
