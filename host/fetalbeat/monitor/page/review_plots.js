// The review's two plots. Each returns the time at a distance from its left edge.

import { begin, colours, extent, label, rule, scaleBar, trace } from "./canvas.js";
import { byId, clockTime } from "./dom.js";

const AXIS_PX = 16;
const MARKER_ROW_PX = 30;
const SCALE_BAR_PX = 64;
const MOTHER_FREE_ROWS = 2.5;
const LEFT_PX = 34;
const INTERVALS_MS = { least: [350, 550], most: [150, 1200] };
const TICK_STEPS_S = [0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600];

function drawTimeAxis(pen, x, startS, endS, top, bottom) {
  const stepS = TICK_STEPS_S.find((step) => x(startS + step) - x(startS) >= 70) ?? 86400;
  for (let tick = Math.ceil(startS / stepS); tick * stepS <= endS; tick += 1) {
    const timeS = Math.round(10 * tick * stepS) / 10;
    rule(pen, colours.grid, x(timeS), top, 0, bottom - top);
    if (timeS % 1 === 0) label(pen, clockTime(timeS), Math.max(x(timeS), 16), bottom + 9, { align: "center" });
  }
}

function shade(pen, colour, alpha, x, [startS, stopS], top, bottom) {
  pen.globalAlpha = alpha;
  rule(pen, colour, x(startS), top, Math.max(x(stopS) - x(startS), 2), bottom - top);
  pen.globalAlpha = 1;
}

function drawStretches(pen, x, { overview, stretch }, top, bottom) {
  for (const span of overview.unusable_s) shade(pen, colours["grid-bold"], 0.7, x, span, top, bottom);
  if (stretch) shade(pen, colours.fetal, 0.15, x, stretch, top, bottom);
}

export function drawSignals(state) {
  const { overview, view, startS, spanS } = state;
  const { pen, width, height } = begin(byId("signals"));
  const [right, bottom] = [width - SCALE_BAR_PX, height - AXIS_PX];
  const x = (timeS) => (right * (timeS - startS)) / spanS;
  drawTimeAxis(pen, x, startS, startS + spanS, MARKER_ROW_PX, bottom);
  const rowPx = (bottom - MARKER_ROW_PX) / (view.leads.length + MOTHER_FREE_ROWS);
  const rows = view.leads.map((values, index) => [overview.leads[index], values, rowPx, colours.ink]);
  rows.push(["Without the mother", view.mother_free, MOTHER_FREE_ROWS * rowPx, colours.fetal]);
  let top = MARKER_ROW_PX;
  for (const [name, values, rowHeight, colour] of rows) {
    const { low, high } = extent(values) ?? { low: 0, high: 0 };
    const pixelsPerUnit = (rowHeight - 8) / Math.max(high - low, 1);
    const y = (value) => top + 4 + (high - value) * pixelsPerUnit;
    pen.save();
    pen.beginPath();
    pen.rect(0, top, right, rowHeight);
    pen.clip();
    trace(pen, values, (index) => x(view.first_s + index * view.step_s), y, { colour, width: 1 });
    label(pen, name, 2, top + 7);
    pen.restore();
    top += rowHeight;
    scaleBar(pen, right + 8, top - 4, pixelsPerUnit, 0.6 * rowHeight, overview.unit);
  }
  pen.save();
  pen.beginPath();
  pen.rect(0, 0, right, bottom);
  pen.clip();
  drawStretches(pen, x, state, 0, bottom);
  drawBeats(pen, x, state, bottom);
  pen.restore();
  return (offsetX) => startS + (spanS * offsetX) / right;
}

function drawBeats(pen, x, { view, overview, cursorS, selected, dragged }, bottom) {
  Object.assign(pen, { strokeStyle: colours.maternal, lineWidth: 1.5 });
  for (const timeS of view.maternal) {
    pen.beginPath();
    pen.arc(x(timeS), 24, 3.75, 0, 2 * Math.PI);
    pen.stroke();
  }
  const isUsable = (timeS) => !overview.unusable_s.some(([startS, stopS]) => startS <= timeS && timeS <= stopS);
  const beats = view.fetal.filter(({ t_s: timeS }) => isUsable(timeS));
  beats.forEach(({ t_s: timeS, edit }, index) => {
    const at = x(timeS === dragged?.fromS ? dragged.toS : timeS);
    const [colour, size] = [edit ? colours.good : colours.fetal, timeS === selected ? 7 : 4.5];
    pen.globalAlpha = 0.25;
    rule(pen, colour, at, 12, 0, bottom);
    pen.globalAlpha = 1;
    pen.beginPath();
    if (edit) pen.rect(at - size, 3, 2 * size, 2 * size);
    else for (const [across, down] of [[-1, 0], [1, 0], [0, 2]]) pen.lineTo(at + across * size, 3 + down * size);
    pen.fill();
    const beforeS = beats[index - 1]?.t_s;
    if (beforeS !== undefined && x(timeS) - x(beforeS) > 44 && isUsable((timeS + beforeS) / 2)) {
      label(pen, Math.round(1000 * (timeS - beforeS)), x((timeS + beforeS) / 2), 8, { align: "center" });
    }
  });
  if (cursorS !== null && !dragged) rule(pen, colours.caution, x(cursorS), MARKER_ROW_PX, 0, bottom);
}

export function drawIntervals(state) {
  const { start_s: startS, end_s: endS, shortest_ms: shortest, longest_ms: longest, doubt_bins: doubts } = state.overview;
  const { pen, width, height } = begin(byId("intervals"));
  const [top, bottom, across] = [8, height - AXIS_PX, width - LEFT_PX - 14];
  const x = (timeS) => LEFT_PX + (across * (timeS - startS)) / (endS - startS);
  const binX = (bin) => LEFT_PX + (across * bin) / shortest.length;
  const { least, most } = INTERVALS_MS;
  const low = Math.max(most[0], Math.min(least[0], (extent(shortest)?.low ?? Infinity) - 20));
  const high = Math.min(most[1], Math.max(least[1], (extent(longest)?.high ?? 0) + 20));
  const y = (ms) => bottom - ((bottom - top) * (Math.min(Math.max(ms, low), high) - low)) / (high - low);
  const stepMs = high - low > 450 ? 200 : 100;
  for (let ms = Math.ceil(low / stepMs) * stepMs; ms <= high; ms += stepMs) {
    rule(pen, colours.grid, LEFT_PX, y(ms), across, 0);
    label(pen, ms, LEFT_PX - 6, y(ms), { align: "right" });
  }
  drawTimeAxis(pen, x, startS, endS, top, bottom);
  drawStretches(pen, x, state, top, bottom);
  shade(pen, colours.caution, 0.2, x, [state.startS, Math.min(state.startS + state.spanS, endS)], top, bottom);
  shortest.forEach((ms, bin) => {
    if (ms !== null) rule(pen, colours.fetal, binX(bin) - 1, y(longest[bin]) - 1, 2, y(ms) - y(longest[bin]) + 2);
  });
  for (const bin of doubts) rule(pen, colours.caution, binX(bin) - 1, 0, 3, 5);
  return (offsetX) => startS + ((endS - startS) * (offsetX - LEFT_PX)) / across;
}
