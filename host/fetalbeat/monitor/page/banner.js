// The alarm: its banner, its sound and the tab's title.

import { byId, show } from "./dom.js";
import { reasonFor } from "./rates.js";
import { canSound, chime } from "./sound.js";

const [button, soundSwitch] = [byId("banner-sound"), byId("alarm-sound")];

button.addEventListener("click", () => {
  soundSwitch.checked = !(canSound() && soundSwitch.checked);
});

function words(frame) {
  const [low, high] = frame.normal_bpm;
  const since = `for ${frame.alarm_after_s} s or more.`;
  const reason = reasonFor(frame).split("\n")[0];
  if (frame.alarm === "not found") return ["No fetal signal found yet.", `${reason}. The electrode panel says what to try.`];
  if (frame.alarm === "lost") return [`Fetal signal lost, after ${Math.round(frame.last_bpm)} bpm.`, `${reason}: no rate ${since}`];
  return [`Fetal rate ${frame.alarm}.`, `Not within ${low}–${high} bpm ${since}`];
}

export function showBanner(frame) {
  const banner = byId("banner");
  banner.hidden = !frame.alarm;
  if (!frame.alarm) {
    document.title = `${frame.name} · fetalbeat`;
    return;
  }
  const [title, detail] = words(frame);
  // A signal that is lost after a rate out of range is no less urgent than that rate.
  const [low, high] = frame.normal_bpm;
  const outOfRange = frame.last_bpm !== null && (frame.last_bpm < low || frame.last_bpm > high);
  Object.assign(banner.dataset, { kind: frame.alarm, tone: outOfRange ? "alarm" : "caution" });
  show(byId("banner-title"), title);
  show(byId("banner-detail"), detail);
  show(button, canSound() && soundSwitch.checked ? "Mute" : "Turn sound on");
  document.title = `⚠ ${title}`;
  button.hidden = frame.alarm === "not found";
  if (frame.speed && !button.hidden) chime(outOfRange ? "rate" : "lost");
}
