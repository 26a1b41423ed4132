// Finds the beats on the board, and speaks fetalbeat's protocol. Close the Serial Monitor, then:
//
//     fetalbeat live --port PORT
//     fetalbeat replay cinc2013/a04 --abdominal 1 --port PORT
//
// Not a medical device. Never attach electrodes to a person while any path leads from the board to
// the mains: use a laptop on its battery, with nothing else plugged in.
#include <Fetalbeat.h>

// An AD8232 on 3.3 V for each lead: the pins of its OUTPUT, LO+ and LO-.
const FetalbeatLead LEADS[] = {{A0, 4, 5}};
const unsigned LEAD_COUNT = sizeof LEADS / sizeof *LEADS;
const FetalbeatScale SCALE = {1100, 3300}; // the gain of most modules; the ADC's span in mV

FetalbeatLink computer;

void setup() {
    Serial.begin(FetalbeatLink::BAUD);
    computer.begin(Serial, LEADS, LEAD_COUNT, SCALE);
}

void loop() {
    computer.update();
}
