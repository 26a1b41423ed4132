// Prints the fetal and the maternal heart rate, four times a second. One lead often finds no fetus.
//
// Not a medical device. Never attach electrodes to a person while any path leads from the board to
// the mains: use a laptop on its battery, with nothing else plugged in.
#include <Fetalbeat.h>

// An AD8232 on 3.3 V for each lead: the pins of its OUTPUT, LO+ and LO-.
const FetalbeatLead LEADS[] = {{A0, 4, 5}};
const unsigned LEAD_COUNT = sizeof LEADS / sizeof *LEADS;
const FetalbeatScale SCALE = {1100, 3300}; // the gain of most modules; the ADC's span in mV

Fetalbeat hearts;
bool started;

void printRate(const char *label, float bpm) {
    Serial.print(label);
    if (isnan(bpm)) {
        Serial.print("---");
    } else {
        Serial.print(bpm, 1);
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
        printRate("fetal ", hearts.fetalBpm());
        printRate("  mother ", hearts.maternalBpm());
        Serial.print("  ");
        Serial.print(hearts.statusText());
        if (hearts.lostSamples() > 0) {
            Serial.print("  lost samples ");
            Serial.print(hearts.lostSamples());
        }
        Serial.println();
    }
}
