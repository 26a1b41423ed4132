// Prints the fetal and the maternal heart rate, four times a second. One lead often finds no fetus.
//
// Not a medical device. Never attach electrodes to a person while any path leads from the board to
// the mains: use a laptop on its battery, with nothing else plugged in.
#include <Fetalbeat.h>

// An AD8232 on 3.3 V for each lead: the pins of its OUTPUT, LO+ and LO-.
// The scale is the gain of most modules, and the ADC's span in mV.
#if defined(ARDUINO_NRF52_ADAFRUIT) // pin 4 drives an LED on a Feather
const FetalbeatLead LEADS[] = {{A0, A1, A2}};
const FetalbeatScale SCALE = {1100, 3600};
#else
const FetalbeatLead LEADS[] = {{A0, 4, 5}};
const FetalbeatScale SCALE = {1100, 3300};
#endif
const unsigned LEAD_COUNT = sizeof LEADS / sizeof *LEADS;

Fetalbeat hearts;
bool started;

void printRate(const char *label, bool known, float bpm) {
    Serial.print(label);
    if (known) {
        Serial.print(bpm, 1);
    } else {
        Serial.print("---");
    }
}

void setup() {
    Serial.begin(115200);
    started = hearts.begin(LEADS, LEAD_COUNT, SCALE);
}

void loop() {
    if (!started) {
        Serial.println("Cannot start. Check SCALE; for more leads, use fetalbeat arduino --leads.");
        delay(1000);
    } else if (hearts.update()) {
        printRate("fetal ", hearts.hasFetalRate(), hearts.fetalBpm());
        printRate("  mother ", hearts.hasMaternalRate(), hearts.maternalBpm());
        Serial.print("  ");
        Serial.print(hearts.statusText());
        if (hearts.lostSamples() > 0) {
            Serial.print("  lost samples ");
            Serial.print(hearts.lostSamples());
        }
        Serial.println();
    }
}
