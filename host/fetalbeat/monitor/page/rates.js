// The two rates and the link, all as text.

import { byId, clockTime, show } from "./dom.js";

// The first line of each is its headline.
const REASONS = {
  searching: "Searching\nLooking for the fetal heartbeat.",
  "no signal": "No signal\nThe leads carry no usable signal.",
  "lead off": "Electrode off\nAn electrode has lost contact.",
  noisy: "Too noisy\nMovement or interference hides the fetal beats.",
  "same as mother": "Same as the mother\nThe only beats found may be maternal.",
};

/** Why there is no fetal rate, in plain words. */
export function reasonFor({ link, reading, withheld }) {
  if (link.fault) return `${link.text}\n${link.fault}`;
  if (withheld) return `Timing in doubt\n${withheld}`;
  return REASONS[reading?.status] ?? REASONS.searching;
}

export function showRates(frame) {
  const { past, link } = frame;
  const shown = past ? { link: {}, reading: past.reading ?? { status: "no signal" } } : frame;
  const { reading } = shown;
  show(byId("past"), past ? `at ${clockTime(frame.origin_s + past.t_s)}, not now` : "");
  const [fetal, maternal] = [reading?.fetal_bpm, reading?.maternal_bpm].map((bpm) => bpm && Math.round(bpm));
  show(byId("fetal-rate"), `${fetal ?? "–"}`);
  show(byId("maternal-rate"), `${maternal ?? "–"}`);
  show(byId("reason"), fetal ? "" : reasonFor(shown));
  show(byId("maternal-reason"), maternal ? "" : shown.link.fault || shown.withheld ? "No data" : "No beats found");
  byId("verdict").hidden = !fetal;
  show(byId("caution"), frame.caution);
  if (fetal) showVerdict(reading, frame.normal_bpm);
  show(byId("source-name"), frame.name);
  show(byId("link"), link.text, link.fault ? "fault" : frame.speed ? "good" : null);
}

function showVerdict({ rate_class: rateClass, quality }, [low, high]) {
  const words = { low: `Low: under ${low}`, normal: "Normal range", high: `High: over ${high}` };
  show(byId("rate-class"), words[rateClass], rateClass === "normal" ? "good" : rateClass);
  show(byId("quality"), `${quality} of 100`);
  byId("quality-bar").value = quality;
}
