// The lower strip: uterine activity, on the time axis of the rates above it.

import { begin, colours, label, pastAndFuture, rule } from "./canvas.js";
import { byId, show } from "./dom.js";

const MARGIN_PX = 5;

/** `paper` is the upper strip's layout, and `columns` its upright lines as [colour, x]. */
export function drawUterus(frame, trend, paper, columns) {
  const { pen, height: canvasHeight } = begin(byId("uterus"));
  const { left, width } = paper;
  const height = canvasHeight - 2 * MARGIN_PX;
  const y = (activity) => MARGIN_PX + height * (1 - activity / 100);

  for (const activity of [25, 75]) rule(pen, colours.grid, left, y(activity), width, 0);
  for (const [colour, x] of columns) rule(pen, colour, x, MARGIN_PX, 0, height);
  for (const activity of [0, 50, 100]) {
    rule(pen, colours["grid-bold"], left, y(activity), width, 0);
    label(pen, activity, left - 6, y(activity) + 1, { align: "right" });
  }
  pen.save();
  pen.beginPath();
  pen.rect(left, 0, width, canvasHeight);
  pen.clip();
  if (trend) pastAndFuture(pen, trend, "uterine", frame.now_s, paper.x, y, 1.6);
  rule(pen, colours.muted, paper.x(frame.now_s), MARGIN_PX, 0, height);
  const activity = frame.reading?.uterine_activity ?? null;
  if (activity !== null) {
    const labelY = Math.min(Math.max(y(activity), 2 * MARGIN_PX), height - MARGIN_PX);
    label(pen, "Uterus", paper.x(frame.now_s) + 7, labelY, { colour: colours.uterine });
  }
  pen.restore();
}

/** Says why the trace has stopped. A fault of the link is told elsewhere. */
export function showUterus({ reading }) {
  const reason = reading?.high_passed ? "the leads were high-passed above its band" : "waiting for a steady signal";
  show(byId("no-uterus"), reading?.uterine_activity === null ? `Uterine activity unknown: ${reason}` : "");
}
