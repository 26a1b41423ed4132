// The two signal panes, with their selectors and both hearts' beats.

import { begin, colours, extent, label, rule, scaleBar, trace } from "./canvas.js";
import { byId, offer, show } from "./dom.js";
import { drawRhythm } from "./rhythm.js";

const PIXELS_PER_S = 100;
const LONGEST_S = 6;
const MARKER_ROW_PX = 14;
const SCALE_BAR_PX = 62;
// The scale follows a signal that outgrows it at once, and one that shrinks only below this share.
const LEAST_FILL = 0.45;

const panes = ["upper", "lower"].map((name) => ({
  name,
  select: byId(`${name}-signal`),
  canvas: byId(`${name}-wave`),
  wave: null,
  range: null,
  asked: "",
}));

/** The signals that the next frame should bring. */
export function wantedWaves() {
  for (const pane of panes) pane.asked = pane.select.value;
  return Object.fromEntries(panes.map(({ name, asked }) => [name, asked]));
}

export function keepWaves(frame) {
  show(byId("lag"), frame.lag_s ? `${frame.lag_s} s behind` : "");
  show(byId("fetal-lead"), frame.waves.lower.signal === "fetal:0" ? `from ${frame.fetal_lead}` : "");
  for (const pane of panes) {
    const wave = frame.waves[pane.name];
    const untouched = pane.select.value === pane.asked;
    offer(pane.select, frame.signals);
    if (wave && untouched) pane.select.value = wave.signal;
    pane.range = wave && fitRange(wave.signal === pane.wave?.signal ? pane.range : null, wave);
    pane.wave = wave;
  }
}

function fitRange(range, wave) {
  const data = extent([...wave.values, ...(wave.threshold ?? [])]);
  if (!data) return range;
  const size = Math.max(data.high - data.low, 1);
  const fits = range && data.low >= range.low && data.high <= range.high;
  if (fits && size >= LEAST_FILL * (range.high - range.low)) return range;
  const middle = (data.low + data.high) / 2;
  return { low: middle - 0.58 * size, high: middle + 0.58 * size };
}

/** Draws both panes so that they end at `endS`. */
export function drawWaves(frame, endS) {
  for (const { canvas, wave, range } of panes) {
    const { pen, width, height } = begin(canvas);
    const right = width - SCALE_BAR_PX;
    const pixelsPerS = Math.max(right / LONGEST_S, Math.min(PIXELS_PER_S, right / 2.5));
    const x = (timeS) => right + (timeS - endS) * pixelsPerS;
    const hasSignal = range && wave.values.some((value) => value !== null);
    const pixelsPerUnit = hasSignal && (height - MARKER_ROW_PX) / (range.high - range.low);

    pen.save();
    pen.beginPath();
    pen.rect(0, 0, right, height);
    pen.clip();
    drawTimeGrid(pen, x, endS - right / pixelsPerS, endS, height);
    if (hasSignal) drawWave(pen, wave, x, (value) => height - (value - range.low) * pixelsPerUnit);
    drawBeats(pen, frame.beats, x);
    drawRhythm(pen, frame.rhythm.waves, x, MARKER_ROW_PX + 4, 5);
    pen.restore();

    if (hasSignal) scaleBar(pen, right + 8, height - 2, pixelsPerUnit, 0.6 * height, wave.unit);
    else label(pen, "No signal", right / 2, height / 2, { align: "center" });
  }
}

/** The large squares of ECG paper: a line every 0.2 s, and a bolder one each second. */
function drawTimeGrid(pen, x, startS, endS, height) {
  for (let fifth = Math.ceil(5 * startS); fifth <= 5 * endS; fifth += 1) {
    const colour = fifth % 5 ? colours.grid : colours["grid-bold"];
    rule(pen, colour, x(fifth / 5), MARKER_ROW_PX, 0, height);
  }
}

function drawWave(pen, wave, x, y) {
  const sampleX = (index) => x(wave.first_s + index * wave.step_s);
  if (wave.threshold) trace(pen, wave.threshold, sampleX, y, { colour: colours.muted, width: 1, dash: [4, 4] });
  trace(pen, wave.values, sampleX, y, { colour: colours[wave.heart ?? "ink"], width: 1 });
}

function drawBeats(pen, beats, x) {
  Object.assign(pen, { strokeStyle: colours.maternal, fillStyle: colours.fetal, lineWidth: 1.5 });
  for (const timeS of beats.maternal) {
    pen.beginPath();
    pen.arc(x(timeS), 6, 3.75, 0, 2 * Math.PI);
    pen.stroke();
  }
  for (const timeS of beats.fetal) {
    pen.beginPath();
    pen.moveTo(x(timeS) - 4, 3);
    pen.lineTo(x(timeS) + 4, 3);
    pen.lineTo(x(timeS), 11);
    pen.fill();
  }
}
