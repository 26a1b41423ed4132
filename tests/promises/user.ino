/* user.ino: uses all that release 0423599 promises of the Arduino library. Lines are only added. */
#include <Fetalbeat.h>

#define METHOD(result, owner, name, rest) result(owner::*use_##owner##name) rest = &owner::name

METHOD(bool, Fetalbeat, begin, (const FetalbeatLead *, unsigned, FetalbeatScale, unsigned));
METHOD(bool, Fetalbeat, update, ());
METHOD(float, Fetalbeat, fetalBpm, () const);
METHOD(float, Fetalbeat, maternalBpm, () const);
METHOD(fb_status, Fetalbeat, status, () const);
METHOD(const char *, Fetalbeat, statusText, () const);
METHOD(void, Fetalbeat, onBeat, (void (*)(bool, uint32_t)));
METHOD(uint32_t, Fetalbeat, lostSamples, () const);
METHOD(bool, Fetalbeat, hasTimer, () const);
METHOD(bool, FetalbeatLink, begin, (Stream &, const FetalbeatLead *, unsigned, FetalbeatScale));
METHOD(void, FetalbeatLink, update, ());

constexpr FetalbeatLead NONE, ONE_PIN(3), THREE_PINS(3, 4, 5);
constexpr FetalbeatScale SCALE = {1100, 3300};
static_assert(NONE.outputPin == -1 && ONE_PIN.offPlusPin == -1 && ONE_PIN.offMinusPin == -1, "");
static_assert(THREE_PINS.outputPin == 3 && THREE_PINS.offPlusPin == 4, "");
static_assert(THREE_PINS.offMinusPin == 5, "");
static_assert(SCALE.gain == 1100 && SCALE.spanMillivolts == 3300, "");
static_assert(FetalbeatLink::BAUD == 460800, "");

const FetalbeatLead LEADS[] = {{A0}};
Fetalbeat hearts;
FetalbeatLink unusedLink;

void setup() {
    hearts.begin(LEADS, 1, SCALE);
}

void loop() {
    if (hearts.update()) {
        bool none = isnan(hearts.fetalBpm()) && hearts.status() != FB_STATUS_OK;
        Serial.println(none ? "no rate" : "a rate");
    }
}
