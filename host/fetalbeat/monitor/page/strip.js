// The cardiotocogram. It spans a chosen time, or keeps the paper's ratio of minutes to beats per minute.

import { begin, colours, label, pastAndFuture, rule } from "./canvas.js";
import { byId, clockTime } from "./dom.js";
import { drawIrregular, drawRhythm } from "./rhythm.js";
import { drawUterus } from "./uterus.js";

const MARGIN = { left: 28, top: 16, right: 1, bottom: 18 };
// Room for the names beside the pens.
const AHEAD_PX = 64;
// A mother's rate beyond the axis is drawn just outside the grid, so that it does not pass for a gap.
const OVERSHOOT_PX = 3;
// The axis grows to keep a fetal rate this far inside it, in bpm.
const HEADROOM_BPM = 3;
const REFRESH_MS = 1000;
// A zoomed axis holds at least this, in bpm.
const LEAST_AXIS = { low_bpm: 90, high_bpm: 180 };

export const ZOOMS = [
  ...[1, 2, 5, 10, 30].map((minutes) => ({ value: `${60 * minutes}`, label: `${minutes} min` })),
  { value: "paper", label: "As on paper" },
].map((zoom) => ({ ...zoom, usual: zoom.value === "600" }));

const canvas = byId("strip");
let trend = null;
let fetchedAt = -Infinity;
let shown = null;

/** The stretch of readings that the next frame should bring, if any. */
export function wantedTrend() {
  if (!shown) return {};
  const { startS, spanS } = shown;
  const covered = trend && trend.from_s <= startS && trend.to_s >= startS + spanS;
  if (covered && performance.now() - fetchedAt < REFRESH_MS) return {};
  return { from_s: Math.max(0, startS - 0.1 * spanS), to_s: startS + 1.1 * spanS };
}

export function keepTrend(frame) {
  if (frame.trend) [trend, fetchedAt] = [frame.trend, performance.now()];
}

/** The time under a pointer. */
export const timeAt = ({ offsetX }) => shown.startS + (offsetX - MARGIN.left) / shown.pixelsPerS;

/** Draws the strip so that `focusS` is in view. */
export function drawStrip(frame, standardGrid, focusS) {
  const spanS = Number(byId("zoom").value);
  const grid = spanS ? fitted(standardGrid) : widened(standardGrid, trend?.fetal ?? []);
  const { pen, width, height } = begin(canvas);
  const paper = layOut(grid, width, height, focusS, Boolean(frame.playback), spanS);
  shown = paper;
  const columns = timeLines(paper, grid, frame.origin_s);
  drawGrid(pen, paper, grid, columns, frame);
  pen.save();
  pen.beginPath();
  pen.rect(paper.left, 0, paper.width, height);
  pen.clip();
  for (const mark of frame.marks) drawMark(pen, paper, mark);
  if (trend) drawTrend(pen, paper, frame.now_s);
  drawPens(pen, paper, frame);
  pen.restore();
  drawUterus(frame, trend, paper, columns);
}

/** The grid, with as many more centimetres of paper as the fetal rates need. */
function widened(grid, rates) {
  let { low_bpm: low, high_bpm: high } = grid;
  for (const bpm of rates) {
    if (bpm === null) continue;
    while (bpm - HEADROOM_BPM < low) low -= grid.bpm_per_cm;
    while (bpm + HEADROOM_BPM > high) high += grid.bpm_per_cm;
  }
  return { ...grid, low_bpm: low, high_bpm: high };
}

/** The grid, cut down to what both hearts need. */
function fitted(grid) {
  const maternal = (trend?.maternal ?? []).filter((bpm) => bpm !== null && bpm - HEADROOM_BPM >= grid.low_bpm);
  return widened({ ...grid, ...LEAST_AXIS }, [...(trend?.fetal ?? []), ...maternal]);
}

function layOut(grid, canvasWidth, canvasHeight, focusS, hasFuture, spanS) {
  const { left, top } = MARGIN;
  const width = canvasWidth - left - MARGIN.right;
  const height = canvasHeight - top - MARGIN.bottom;
  const pixelsPerBpm = height / (grid.high_bpm - grid.low_bpm);
  const pixelsPerS = spanS ? width / spanS : (pixelsPerBpm * grid.bpm_per_cm * grid.cm_per_minute) / 60;
  const behindPx = width - Math.max(AHEAD_PX, hasFuture ? width / 4 : 0);
  // The paper moves by whole pixels, or its grid would shimmer.
  const startS = Math.max(0, Math.round(focusS * pixelsPerS - behindPx)) / pixelsPerS;
  const bottom = top + height;
  const exactY = (bpm) => bottom - (bpm - grid.low_bpm) * pixelsPerBpm;
  return {
    left, top, width, height, bottom, startS, pixelsPerS,
    spanS: width / pixelsPerS,
    x: (timeS) => left + (timeS - startS) * pixelsPerS,
    y: (bpm) => Math.min(bottom + OVERSHOOT_PX, Math.max(top - OVERSHOOT_PX, exactY(bpm))),
  };
}

function* multiples(step, from, to) {
  for (let value = Math.ceil(from / step) * step; value <= to; value += step) yield value;
}

/** The multiples of `stepS` on the record's own clock that are in view. */
const timesInView = ({ startS, spanS }, stepS, originS) => [...multiples(stepS, originS + startS, originS + startS + spanS)];

/** The upright lines of both strips, as [colour, x]. */
function timeLines(paper, grid, originS) {
  const lines = (colour, stepS) => timesInView(paper, stepS, originS).map((timeS) => [colour, paper.x(timeS - originS)]);
  return [...lines(colours.grid, grid.line_every_s), ...lines(colours["grid-bold"], grid.bold_every_s)];
}

function drawGrid(pen, paper, grid, columns, { normal_bpm: [normalLow, normalHigh], origin_s: originS }) {
  const { left, top, width, height, bottom, y } = paper;
  const x = (timeS) => paper.x(timeS - originS);
  const across = (colour, bpm) => rule(pen, colour, left, y(bpm), width, 0);

  rule(pen, colours.band, left, y(normalHigh), width, y(normalLow) - y(normalHigh));
  for (const bpm of multiples(grid.line_every_bpm, grid.low_bpm, grid.high_bpm)) across(colours.grid, bpm);
  for (const [colour, columnX] of columns) rule(pen, colour, columnX, top, 0, height);
  for (const bpm of multiples(grid.label_every_bpm, grid.low_bpm, grid.high_bpm)) {
    across(colours["grid-bold"], bpm);
    label(pen, bpm, left - 6, y(bpm) + 1, { align: "right" });
  }
  for (const bpm of [grid.low_bpm, grid.high_bpm]) across(colours["grid-bold"], bpm);
  for (const bpm of [normalLow, normalHigh]) across(colours["band-edge"], bpm);

  const labelS = [10, 30, 60, 120, 300, 600].find((stepS) => stepS * paper.pixelsPerS >= 80) ?? 1200;
  for (const timeS of timesInView(paper, labelS, originS)) {
    if (x(timeS) < left + width - 22) label(pen, clockTime(timeS), x(timeS), bottom + 11, { align: "center" });
  }
}

function drawTrend(pen, { x, y, top }, nowS) {
  for (const [heart, width] of [["maternal", 1], ["fetal", 1.6]]) pastAndFuture(pen, trend, heart, nowS, x, y, width);
  drawIrregular(pen, trend.rhythm, x, top - 1);
  drawRhythm(pen, trend.rhythm, x, top + 7, 3.5);
}

function drawPens(pen, paper, { now_s: nowS, reading }) {
  const x = paper.x(nowS);
  rule(pen, colours.muted, x, paper.top, 0, paper.height);
  const pens = [["maternal", "Mother", reading?.maternal_bpm, 10], ["fetal", "Fetus", reading?.fetal_bpm, -10]];
  for (const [heart, name, bpm, offset] of pens) {
    if (!bpm) continue;
    pen.fillStyle = colours[heart];
    pen.beginPath();
    pen.arc(x + 0.5, paper.y(bpm), 3, 0, 2 * Math.PI);
    pen.fill();
    label(pen, name, x + 7, paper.y(bpm) + offset, { colour: colours[heart] });
  }
}

function drawMark(pen, paper, { t_s: timeS, text }) {
  const x = paper.x(timeS);
  for (let y = 2; y < paper.bottom - 3; y += 6) rule(pen, colours.muted, x, y, 0, 3);
  label(pen, text, x + 4, 7, { colour: colours.ink });
}
