// Hands each frame to the parts of the page, and animates the signals between frames.

import { showRecording } from "./actions.js";
import { drawAverage } from "./average.js";
import { showBanner } from "./banner.js";
import { byId, offer } from "./dom.js";
import { showMeter } from "./meter.js";
import { showRates } from "./rates.js";
import { showRhythm } from "./rhythm.js";
import { followFrames } from "./server.js";
import { clickBeats } from "./sound.js";
import { drawStrip, keepTrend, wantedTrend, ZOOMS } from "./strip.js";
import { focusTime, showTransport, wantedPast } from "./transport.js";
import { showUterus } from "./uterus.js";
import { drawWaves, keepWaves, wantedWaves } from "./waves.js";

// Faster than this, scrolling is a blur, and a still picture from each frame reads better.
const FASTEST_SCROLL = 2;
const DRAW_EVERY_MS = 30;
const NO_SERVER = { text: "Monitor stopped", fault: "The page has lost fetalbeat. It returns when the command runs again." };

const reducedMotion = matchMedia("(prefers-reduced-motion: reduce)");
let frame = null;
let arrivedAt = 0;
let clockS = 0;
let drawnAt = 0;
let isNew = false;

const scrolls = () => frame.speed > 0 && frame.speed <= FASTEST_SCROLL && frame.link !== NO_SERVER;
const clockAt = (ms) => clockS + (scrolls() ? (frame.speed * (ms - arrivedAt)) / 1000 : 0);

function onFrame(next) {
  // Frames come with jitter, so the page's clock is only nudged toward theirs.
  const [ms, targetS] = [performance.now(), next.now_s - next.lag_s];
  const errorS = frame ? targetS - clockAt(ms) : Infinity;
  [frame, arrivedAt] = [next, ms];
  clockS = scrolls() && Math.abs(errorS) < 0.4 ? targetS - 0.9 * errorS : targetS;

  showKind(frame.playback ? "record" : "board");
  offerRemembered("grid", frame.grids.map(({ value, title }) => ({ value, label: title })));
  offerRemembered("zoom", ZOOMS);
  offerRemembered("paper", frame.papers);
  keepTrend(frame);
  keepWaves(frame);
  showTransport(frame);
  showRecording(frame);
  showState();
  if (frame.speed === 1) clickBeats(frame.beats.fetal, clockS);
}

function onSilence() {
  if (!frame) return;
  // An alarm stands until a frame ends it.
  const overdue = performance.now() - arrivedAt >= 1000 * frame.alarm_after_s;
  const alarm = frame.alarm ?? (overdue ? (frame.last_bpm ? "lost" : "not found") : null);
  frame = { ...frame, link: NO_SERVER, reading: null, past: null, electrodes: [], meter: { ...frame.meter, leads: [], advice: "" }, average: null, recording: null, alarm };
  showRecording(frame);
  showState();
}

function showState() {
  showRates(frame);
  showMeter(frame);
  showRhythm(frame);
  showUterus(frame);
  showBanner(frame);
  isNew = true;
}

function showKind(kind) {
  document.body.dataset.source = kind;
  for (const element of document.querySelectorAll("[data-for]")) element.hidden = element.dataset.for !== kind;
  const hindsight = Boolean(frame.playback?.hindsight);
  byId("engine").hidden = !hindsight;
  if (hindsight) for (const element of document.querySelectorAll(".method")) element.hidden = true;
}

/** Fills a select whose choice outlasts a reload. */
function offerRemembered(id, choices) {
  const select = byId(id);
  if (select.options.length) return;
  offer(select, choices);
  const stored = localStorage.getItem(id);
  const chosen = choices.find(({ value }) => value === stored) ?? choices.find(({ usual }) => usual);
  if (chosen) select.value = chosen.value;
  select.addEventListener("change", () => localStorage.setItem(id, select.value));
}

// A hidden tab gets no animation frames, so it draws nothing until it is shown again.
function draw(ms) {
  requestAnimationFrame(draw);
  if (!frame) return;
  if (isNew) {
    drawStrip(frame, frame.grids[byId("grid").selectedIndex], focusTime(frame));
    drawAverage(frame.average);
  }
  if (isNew || (scrolls() && !reducedMotion.matches && ms - drawnAt >= DRAW_EVERY_MS)) {
    drawWaves(frame, clockAt(ms));
    drawnAt = ms;
  }
  isNew = false;
}

requestAnimationFrame(draw);
followFrames({ query: () => ({ ...wantedWaves(), ...wantedTrend(), ...wantedPast() }), onFrame, onSilence });
