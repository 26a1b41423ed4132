// Premature beats and pauses: their marks, and the words beside the rate. They describe and do not diagnose.

import { colours, rule } from "./canvas.js";
import { byId, show } from "./dom.js";

const counted = ({ length }, noun) => length && `${length} ${noun}${length > 1 ? "s" : ""}`;

export function showRhythm({ link, past, rhythm: { recent, recent_s: recentS } }) {
  const counts = [counted(recent.premature_beats_s, "premature beat"), counted(recent.pauses_s, "pause")].filter(Boolean);
  const isNow = !link.fault && !past;
  const irregular = isNow && recent.irregular_spans_s.length > 0;
  byId("irregular").hidden = !irregular;
  show(byId("rhythm-counts"), isNow && counts.length ? `${counts.join(" and ")} in ${recentS} s` : "");
}

/** A diamond for each premature beat and two bars for each pause, in a row at `y`. */
export function drawRhythm(pen, marks, x, y, size) {
  pen.fillStyle = colours.caution;
  for (const timeS of marks.premature_beats_s) {
    pen.beginPath();
    for (const [right, down] of [[-1, 0], [0, -1], [1, 0], [0, 1]]) pen.lineTo(x(timeS) + size * right, y + size * down);
    pen.fill();
  }
  for (const timeS of marks.pauses_s) {
    for (const right of [-3, 1]) rule(pen, colours.caution, x(timeS) + right, y - size, 2, 2 * size);
  }
}

/** A line at `y` along each irregular stretch. */
export function drawIrregular(pen, marks, x, y) {
  for (const [startS, stopS] of marks.irregular_spans_s) rule(pen, colours.caution, x(startS), y, x(stopS) - x(startS), 2);
}
