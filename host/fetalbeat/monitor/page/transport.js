// Moving in time. On a record the slider moves the playback; on a board it only looks back.

import { byId, clockTime, offer, show } from "./dom.js";
import { command, isCommanding } from "./server.js";
import { timeAt } from "./strip.js";

const ARROW_STEPS_S = { ArrowLeft: -5, ArrowDown: -5, ArrowRight: 5, ArrowUp: 5 };

const slider = byId("position");
let playback = null;
let lookBackS = null;
let held = false;

/** The time that the strip should keep in view. */
export const focusTime = (frame) => lookBackS ?? frame.now_s;

/** The earlier reading that the next frame should bring, if any. */
export const wantedPast = () => (lookBackS === null ? {} : { at_s: lookBackS });

function moveTo(timeS) {
  slider.value = timeS;
  if (playback) command("seek", slider.valueAsNumber);
  else lookBackS = slider.valueAsNumber < Number(slider.max) ? slider.valueAsNumber : null;
}

slider.addEventListener("input", () => moveTo(slider.valueAsNumber));
slider.addEventListener("keydown", (event) => {
  if (!(event.key in ARROW_STEPS_S)) return;
  event.preventDefault();
  moveTo(slider.valueAsNumber + ARROW_STEPS_S[event.key]);
});
slider.addEventListener("pointerdown", () => (held = true));
for (const type of ["pointerup", "pointercancel"]) addEventListener(type, () => (held = false));

for (const id of ["strip", "uterus"]) byId(id).addEventListener("click", (event) => moveTo(timeAt(event)));
byId("follow").addEventListener("click", () => (lookBackS = null));
byId("pause").addEventListener("click", () => {
  playback.paused = !playback.paused;
  command("pause", playback.paused);
});
byId("speed").addEventListener("change", ({ target }) => command("speed", Number(target.value)));
for (const id of ["canceller", "detector"]) {
  byId(id).addEventListener("change", ({ target }) => command(id, target.value));
}

export function showTransport(frame) {
  if (isCommanding()) return;
  playback = frame.playback;
  if (playback || lookBackS > frame.now_s) lookBackS = null;
  const timeS = focusTime(frame);
  const endS = playback?.duration_s ?? frame.now_s;
  if (!held) Object.assign(slider, { min: Math.floor(frame.oldest_s), max: Math.ceil(endS), value: Math.ceil(timeS) });
  const [here, end] = [timeS, endS].map((seconds) => clockTime(frame.origin_s + seconds));
  const time = playback || lookBackS !== null ? `${here} of ${end}` : here;
  slider.setAttribute("aria-valuetext", time);
  show(byId("time"), time);
  byId("follow").disabled = lookBackS === null;
  if (!playback) return;
  show(byId("pause"), playback.paused ? "Play" : "Pause");
  for (const id of ["speed", "canceller", "detector"]) {
    const { choices, value } = playback[id];
    offer(byId(id), choices);
    // Setting a select's value, even to the same, would move the highlight in its open list.
    if (byId(id).value !== value) byId(id).value = value;
  }
}
