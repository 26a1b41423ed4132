/* Fetalbeat.h: fetal and maternal heart rates from analogue ECG amplifiers, for 32-bit boards.
 *
 * Not a medical device. Never attach electrodes to a person while any path leads from the board to
 * the mains, such as USB to a computer on its charger.
 *
 * A sketch has one Fetalbeat or one FetalbeatLink. It takes a timer, and from then on the ADC: do
 * not call analogRead yourself. */
#ifndef FETALBEAT_ARDUINO_H
#define FETALBEAT_ARDUINO_H

#if defined(__AVR__)
#error "Fetalbeat needs a 32-bit board. On an Uno, use its example Sampler."
#endif

#include "fetalbeat/stream.h"
#include "fetalbeat/version.h"

#include <Arduino.h>
#if defined(ARDUINO_NRF52_ADAFRUIT) && defined(USE_TINYUSB)
#include <Adafruit_TinyUSB.h> /* this core keeps Serial in a library */
#endif

/* The pins of one amplifier: its output, and any that go high while an electrode is off. */
struct FetalbeatLead {
    constexpr FetalbeatLead(int output = -1, int offPlus = -1, int offMinus = -1)
        : outputPin(output), offPlusPin(offPlus), offMinusPin(offMinus) {}
    int outputPin, offPlusPin, offMinusPin;
};

struct FetalbeatScale {
    uint16_t gain;           /* of the amplifiers; at least 1 */
    uint16_t spanMillivolts; /* of the ADC, from its lowest code to its highest; 1 to 5000 */
};

/* Finds the rates on the board. */
class Fetalbeat {
  public:
    /* Starts sampling. The last `chest` leads are on the mother's chest. False if the library was
     * made for fewer leads, if the scale is out of range, or if sampling has started before. */
    bool begin(const FetalbeatLead *leads, unsigned count, FetalbeatScale scale,
               unsigned chest = 0);

    /* Works through the samples that wait. Call it at least four times a second, or if hasTimer is
     * false, every millisecond. True if there is a new reading: four times a second. */
    bool update();

    /* False while there is no rate, or if update has brought no reading for a second. */
    bool hasFetalRate() const;
    bool hasMaternalRate() const;

    /* NAN without a rate. Do not test for that: under -Ofast, isnan is always false. */
    float fetalBpm() const;
    float maternalBpm() const;

    /* FB_STATUS_OK, or why there is no fetal rate; and the same in a word or two. */
    fb_status status() const;
    const char *statusText() const;

    /* Has update call `handler` for each beat, with its sample's number: 500 a second from 0. */
    void onBeat(void (*handler)(bool fetal, uint32_t sample));

    /* Samples that were not taken in time, or that update came too late for. */
    uint32_t lostSamples() const;

    /* False on a core whose timers the library does not know. Then update takes the samples, and
     * loses those that fall due while the pipeline works. */
    bool hasTimer() const;

  private:
    void catchUp();
    bool fresh() const;
    void (*handler_)(bool, uint32_t) = nullptr;
    fb_reading reading_ = {};
    uint32_t readAtMs_ = 0;
    bool begun_ = false, read_ = false, news_ = false;
};

/* Speaks fetalbeat's protocol, so that `fetalbeat live`, `monitor` and `replay` work. */
class FetalbeatLink {
  public:
    static constexpr unsigned long BAUD = 460800;

    /* `port` has begun at BAUD, and carries nothing else. The leads are the host's inputs 1, 2 and
     * so on. False as for Fetalbeat::begin; a replay works even then. */
    bool begin(Stream &port, const FetalbeatLead *leads, unsigned count, FetalbeatScale scale);

    /* Serves the host. Call it all the time: a replay fills a receive buffer of 64 bytes in
     * 1.4 ms. */
    void update();
};

#endif
