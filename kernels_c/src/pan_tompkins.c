/* The decision rules of Pan and Tompkins, IEEE TBME 1985;32:230.
 *
 * Departures:
 * - The peaks of the learning phase are kept and then classified, so the first beats are not lost.
 * - The levels are learned anew when no beat comes for as long as learning takes.
 * - One peak moves the levels by a bounded amount, and nothing under a floor is a beat.
 * - After eight irregular intervals the regular mean restarts from the recent one. The thresholds
 *   are not halved for an irregular rhythm.
 */
#include "fetalbeat/pan_tompkins.h"

#include <string.h>

#include "fixed.h"

static const uint16_t T_WAVE_MS[] = {360, 200}; /* by fb_heart */

#define PEAK_LIMIT 3 /* a beat counts as at most this many times the signal level */
/* Levels that found this many beats fall only so far at once, so a pause is not filled with P and
 * T waves. The integral is a square, so it may fall further than the band. */
#define ESTABLISHED_BEATS 4
#define INTEGRAL_FALL 9
#define BAND_FALL 3

/* How far index a lies after index b, across the wrap. */
static int32_t after(uint32_t a, uint32_t b) {
    return (int32_t)(a - b);
}

static uint32_t learning_time(const fb_pan_tompkins *detector) {
    return fb_samples(FB_PAN_TOMPKINS_LEARN_MS, detector->path.rate_hz);
}

/* Every peak this far behind the input has been confirmed. */
static uint32_t latency(const fb_pan_tompkins *detector) {
    return (uint32_t)detector->path.delay + detector->path.window + detector->path.refractory;
}

bool fb_pan_tompkins_init(fb_pan_tompkins *detector, const fb_pan_tompkins_settings *settings,
                          int16_t *memory, size_t words) {
    fb_qrs_peaks path;
    if (!fb_qrs_peaks_init(&path, (fb_heart)settings->heart, settings->rate_hz,
                           settings->first_index, memory, words)) {
        return false;
    }
    *detector = (fb_pan_tompkins){
        .path = path,
        .beat.index = settings->first_index - path.refractory, /* no beat before the signal */
        .floor = settings->floor,
        .t_wave = (uint16_t)fb_samples(T_WAVE_MS[settings->heart], settings->rate_hz),
    };
    detector->learn_at = settings->first_index + learning_time(detector);
    return true;
}

static int32_t threshold(const fb_peak_levels *levels) {
    return levels->noise + ((levels->signal - levels->noise) >> 2);
}

static void update_signal(fb_peak_levels *levels, int32_t amplitude, unsigned shift) {
    if (amplitude / PEAK_LIMIT > levels->signal) {
        amplitude = PEAK_LIMIT * levels->signal;
    }
    levels->signal += fb_round_shift32(amplitude - levels->signal, shift);
}

static void update_noise(fb_peak_levels *levels, int32_t amplitude) {
    levels->noise += fb_round_shift32(fb_min(amplitude, levels->signal) - levels->noise, 3);
}

static void forget(fb_pan_tompkins *detector, unsigned n) {
    detector->count = (uint8_t)(detector->count - n);
    detector->judged = (uint8_t)(detector->judged > n ? detector->judged - n : 0);
    memmove(detector->peaks, detector->peaks + n, detector->count * sizeof *detector->peaks);
}

static void forget_stale(fb_pan_tompkins *detector) {
    uint32_t oldest = detector->path.next - learning_time(detector) - latency(detector);
    while (detector->count && after(detector->peaks[0].index, oldest) < 0) {
        forget(detector, 1);
    }
    if (after(detector->beat.index, oldest - detector->t_wave) < 0) {
        detector->beat.index = oldest - detector->t_wave; /* keeps differences from wrapping */
    }
}

static uint32_t sum_of(const uint16_t *intervals) {
    uint32_t sum = 0;
    for (unsigned i = 0; i < FB_PAN_TOMPKINS_INTERVALS; i++) {
        sum += intervals[i];
    }
    return sum;
}

static void shift_in(uint16_t *intervals, uint16_t interval) {
    memmove(intervals + 1, intervals, (FB_PAN_TOMPKINS_INTERVALS - 1) * sizeof *intervals);
    intervals[0] = interval;
}

static void note_interval(fb_pan_tompkins *detector, uint16_t interval) {
    if (detector->overdue == 0) {
        for (unsigned i = 0; i < FB_PAN_TOMPKINS_INTERVALS; i++) {
            detector->recent[i] = detector->regular[i] = interval;
        }
    }
    shift_in(detector->recent, interval);
    uint32_t sum = sum_of(detector->regular), scaled = 100u * FB_PAN_TOMPKINS_INTERVALS * interval;
    if (scaled >= 92 * sum && scaled <= 116 * sum) {
        shift_in(detector->regular, interval);
        detector->irregular = 0;
    } else if (++detector->irregular == FB_PAN_TOMPKINS_INTERVALS) {
        memcpy(detector->regular, detector->recent, sizeof detector->regular);
        detector->irregular = 0;
    }
    detector->overdue = 166 * sum_of(detector->regular) / (100 * FB_PAN_TOMPKINS_INTERVALS);
}

/* Makes peak i the last beat. The signal levels move 1 / 2^shift of the way to it. */
static void accept(fb_pan_tompkins *detector, unsigned i, unsigned shift) {
    fb_qrs_peak peak = detector->peaks[i];
    update_signal(&detector->integral, peak.integral, shift);
    update_signal(&detector->band_q8, peak.band * 256, shift);
    if (detector->beats) {
        note_interval(detector, (uint16_t)(peak.index - detector->beat.index));
    }
    detector->beats = (uint8_t)fb_min(detector->beats + 1, ESTABLISHED_BEATS);
    detector->beat = peak;
    detector->learn_at = detector->path.next + learning_time(detector);
    detector->searched = false;
    forget(detector, i + 1);
}

/* Whether a peak passes both thresholds, divided by 2^shift, and is not part of the last beat. */
static bool qualifies(const fb_pan_tompkins *detector, const fb_qrs_peak *peak, unsigned shift) {
    int32_t since = after(peak->index, detector->beat.index);
    bool t_wave = since < detector->t_wave && 2 * peak->slope < detector->beat.slope;
    return since >= detector->path.refractory && !t_wave &&
           peak->integral > threshold(&detector->integral) >> shift &&
           peak->band * 256 > threshold(&detector->band_q8) >> shift;
}

static bool judge(fb_pan_tompkins *detector) {
    const fb_qrs_peak *peak = &detector->peaks[detector->judged];
    if (qualifies(detector, peak, 0)) {
        accept(detector, detector->judged, 3);
        return true;
    }
    update_noise(&detector->integral, peak->integral);
    update_noise(&detector->band_q8, peak->band * 256);
    detector->judged++;
    detector->searched = false;
    return false;
}

static bool search_back(fb_pan_tompkins *detector) {
    forget_stale(detector);
    const fb_qrs_peak *best = NULL;
    for (unsigned i = 0; i < detector->judged; i++) {
        const fb_qrs_peak *peak = &detector->peaks[i];
        if (qualifies(detector, peak, 1) && (!best || peak->integral > best->integral)) {
            best = peak;
        }
    }
    detector->searched = true;
    if (best) {
        accept(detector, (unsigned)(best - detector->peaks), 2);
    }
    return best != NULL;
}

static void restart(fb_peak_levels *levels, int32_t highest, int32_t fall) {
    levels->signal = fb_max(highest, fall ? levels->signal / fall : 0);
    levels->noise = levels->signal / 8;
}

/* Takes the levels from the peaks in hand, which are then judged again. With none, the levels of a
 * detector that has not established them become 0, and it waits. */
static void learn(fb_pan_tompkins *detector) {
    forget_stale(detector);
    int32_t integral = 0, band = 0;
    for (unsigned i = 0; i < detector->count; i++) {
        integral = fb_max(integral, detector->peaks[i].integral);
        band = fb_max(band, detector->peaks[i].band);
    }
    bool established = detector->beats == ESTABLISHED_BEATS;
    restart(&detector->integral, integral, established ? INTEGRAL_FALL : 0);
    restart(&detector->band_q8, band * 256, established ? BAND_FALL : 0);
    detector->judged = detector->beats = 0;
    detector->learn_at = detector->path.next + learning_time(detector);
}

static bool can_judge(const fb_pan_tompkins *detector) {
    return detector->judged < detector->count && detector->band_q8.signal > 0;
}

/* The samples until a search-back is due, by the clock of the peaks being judged. */
static int32_t until_search(const fb_pan_tompkins *detector) {
    if (detector->searched || !detector->beats || !detector->overdue) {
        return INT32_MAX;
    }
    uint32_t now = can_judge(detector) ? detector->peaks[detector->judged].index
                                       : detector->path.next - latency(detector);
    return after(detector->beat.index + detector->overdue, now);
}

static int32_t until_learning(const fb_pan_tompkins *detector) {
    return after(detector->learn_at, detector->path.next);
}

/* Takes at most one decision, which bounds the work of a sample. Returns true for a beat. */
static bool decide(fb_pan_tompkins *detector) {
    if (until_search(detector) <= 0) {
        return search_back(detector);
    }
    if (can_judge(detector)) {
        return judge(detector);
    }
    if (until_learning(detector) <= 0) {
        learn(detector);
    }
    return false;
}

/* Takes up to n samples, of which only the last may have a decision due. */
static bool run(fb_pan_tompkins *detector, const int16_t *samples, size_t n, uint32_t *beat) {
    fb_qrs_peak peak;
    if (fb_qrs_peaks_scan(&detector->path, samples, n, &peak) && peak.band >= detector->floor &&
        !(detector->flushing && after(peak.index, detector->end) >= 0)) {
        if (detector->count == FB_PAN_TOMPKINS_PEAKS) {
            forget(detector, 1);
        }
        detector->peaks[detector->count++] = peak;
    }
    bool found = decide(detector);
    if (found) {
        *beat = detector->beat.index;
    }
    return found;
}

bool fb_pan_tompkins_push(fb_pan_tompkins *detector, int16_t sample, uint32_t *beat) {
    return run(detector, &sample, 1, beat);
}

size_t fb_pan_tompkins_process(fb_pan_tompkins *detector, const int16_t *samples, size_t n,
                               uint32_t *beats, fb_pan_tompkins_stages *stages) {
    size_t found = 0;
    for (size_t done = 0; done < n;) {
        int32_t idle = fb_min(until_search(detector), until_learning(detector));
        size_t stretch = stages || can_judge(detector) ? 1 : (size_t)fb_max(idle, 1);
        uint32_t from = detector->path.next;
        found +=
            run(detector, samples + done, stretch < n - done ? stretch : n - done, beats + found);
        if (stages) {
            fb_pan_tompkins_read_stages(detector, &stages[done]);
        }
        done += detector->path.next - from;
    }
    return found;
}

bool fb_pan_tompkins_flush(fb_pan_tompkins *detector, uint32_t *beat) {
    if (!detector->flushing) {
        detector->flushing = true;
        detector->end = detector->path.next;
    }
    uint32_t drained = detector->end + latency(detector);
    if (detector->band_q8.signal == 0) {
        detector->learn_at = drained; /* a short signal is learned from what there is */
    }
    while (after(drained, detector->path.next) > 0 || can_judge(detector)) {
        if (fb_pan_tompkins_push(detector, fb_qrs_peaks_last(&detector->path), beat)) {
            return true;
        }
    }
    return false;
}

void fb_pan_tompkins_read_stages(const fb_pan_tompkins *detector, fb_pan_tompkins_stages *stages) {
    fb_qrs_peaks_stages(&detector->path, &stages->path);
    stages->threshold = threshold(&detector->integral);
}
