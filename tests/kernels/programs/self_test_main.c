/* Prints the build's version and settings, and whether it passes the self-test. */
#include <fetalbeat/self_test.h>
#include <fetalbeat/version.h>
#include <stdio.h>

static fb_pipeline pipeline;

int main(void) {
    fb_settings classic = {.abdominal = 1, .detector = FB_DETECTOR_PAN_TOMPKINS};
    bool has_classic = fb_pipeline_init(&pipeline, &classic, 0);
    printf("%d.%d.%d, %d+%d leads, classic %d, %s\n", FB_VERSION_MAJOR, FB_VERSION_MINOR,
           FB_VERSION_PATCH, FB_MAX_ABDOMINAL, FB_MAX_CHEST, has_classic,
           fb_self_test(&pipeline) ? "passed" : "failed");
    return 0;
}
