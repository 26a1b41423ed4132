// The review: where the user is, and what keys and the pointer do. The server holds the beats.

import { byId, clockTime, show } from "./dom.js";
import { drawIntervals, drawSignals } from "./review_plots.js";
import { request, say } from "./server.js";

const GRAB_PX = 8;
const DRAG_PX = 4;
const NUDGE_S = 0.002;
const CURSOR_STEP_S = 0.04;
const BUTTON_KEYS = { n: "next", p: "previous", a: "add", d: "delete", delete: "delete", backspace: "delete", u: "unusable", z: "undo", y: "redo" };

const state = { overview: null, view: null, startS: 0, spanS: 5, cursorS: null, selected: null, stretch: null, dragged: null };
const timeAt = {};
let doubt = null;
let steps = Promise.resolve();
let loading = null;
let viewIsStale = false;

const getJson = async (path, query = {}) => (await request(`${path}?${new URLSearchParams(query)}`))?.json();
const inRecord = (timeS) => Math.min(Math.max(timeS, state.overview.start_s), state.overview.end_s);
const exactTime = (timeS) => `${clockTime(timeS)}.${String(Math.floor(1000 * timeS + 0.001) % 1000).padStart(3, "0")}`;
const unusableAt = (timeS) => state.overview.unusable_s.find(([startS, stopS]) => timeS !== null && startS <= timeS && timeS <= stopS);
const beatTimes = () => state.view.fetal.map(({ t_s: timeS }) => timeS).filter((timeS) => !unusableAt(timeS));

/** Runs a step after those before it, so that quick keys act on what the user will have seen. */
function inTurn(step) {
  steps = steps.then(step).then(draw).catch(reportError);
}

function draw() {
  const { overview, view, cursorS, selected, stretch } = state;
  if (!view) return;
  Object.assign(timeAt, { signals: drawSignals(state), intervals: drawIntervals(state) });
  let place = cursorS === null ? `From ${clockTime(state.startS)}` : `${selected === null ? "At" : "Beat at"} ${exactTime(cursorS)}`;
  if (doubt?.t_s === cursorS) place = `Doubt ${doubt.number} of ${overview.doubts}, at ${clockTime(cursorS)}: ${doubt.reason}`;
  show(byId("place"), stretch ? `From ${exactTime(stretch[0])} to ${exactTime(stretch[1])}` : place);
  show(byId("unusable-text"), isMarked() ? "Mark usable" : "Mark unusable");
}

/** Fetches the stretch on view. While one fetch is under way, later wishes merge into one. */
function loadView() {
  viewIsStale = true;
  byId("signals").ariaBusy = true;
  loading ??= (async () => {
    while (viewIsStale) {
      viewIsStale = false;
      state.view = (await getJson("view", { from_s: state.startS, to_s: state.startS + state.spanS })) ?? state.view;
      draw();
    }
    history.replaceState(null, "", `#${state.startS.toFixed(3)}`);
  })().finally(() => {
    loading = null;
    byId("signals").ariaBusy = false;
  });
  return loading;
}

async function loadOverview() {
  const overview = (state.overview = (await getJson("overview")) ?? state.overview);
  const counts = Object.entries(overview.counts).map(([kind, count]) => `${count} ${kind}`);
  document.title = `${overview.name} · fetalbeat review`;
  show(byId("source-name"), overview.name);
  show(byId("engine"), overview.hindsight ? "Beats found in hindsight" : "Beats found by the live detector");
  show(byId("counts"), `${overview.beats} beats; ${counts.join(", ")}. Doubtful places: ${overview.doubts}.`);
  show(byId("saved"), `Every step is saved to ${overview.saved_to}.`);
  show(byId("failure"), overview.failure);
  byId("failure").hidden = !overview.failure;
  byId("undo").disabled = !overview.last_edit;
  byId("redo").disabled = !overview.last_undone;
}

function scrollTo(startS) {
  const { start_s: firstS, end_s: endS } = state.overview;
  state.startS = Math.max(firstS, Math.min(startS, endS - state.spanS));
  // An edit must not fall on a place that is out of sight.
  if (state.cursorS < state.startS || state.cursorS > state.startS + state.spanS) Object.assign(state, { cursorS: null, selected: null });
  draw();
  return loadView();
}

/** Puts the cursor at a time, brings that into view, and selects a beat within `reachS` of it. */
async function goTo(timeS, reachS = 0, centre = false) {
  Object.assign(state, { cursorS: inRecord(timeS), selected: null, stretch: null });
  const share = (state.cursorS - state.startS) / state.spanS;
  if (centre || share < 0 || share > 1) await scrollTo(state.cursorS - state.spanS / 2);
  state.selected = beatNear(timeS, reachS);
  state.cursorS = state.selected ?? state.cursorS;
}

function beatNear(timeS, reachS) {
  const near = beatTimes().filter((beatS) => Math.abs(beatS - timeS) <= reachS);
  return near.sort((a, b) => Math.abs(a - timeS) - Math.abs(b - timeS))[0] ?? null;
}

async function edit(action, value) {
  const body = JSON.stringify({ action, value });
  const done = await request("control", { method: "POST", headers: { "Content-Type": "application/json" }, body });
  state.dragged = null;
  await Promise.all([loadOverview(), loadView()]);
  if (!done) return;
  say("");
  doubt = null;
  const { action: kind, t_s: timeS, to_s: toS } = state.overview[action === "undo" ? "last_undone" : "last_edit"];
  const isStretch = kind.endsWith("usable");
  if (isStretch && kind === action) state.stretch = null;
  else await goTo(kind === "move" && action !== "undo" ? toS : timeS, isStretch ? 0 : 0.001);
}

async function goToDoubt(side) {
  const fromS = state.cursorS ?? (state.startS > state.overview.start_s || side === "before_s" ? state.startS : null);
  const found = await getJson("doubt", fromS === null ? {} : { [side]: fromS });
  if (!found) return;
  say(found.reason ? "" : `No doubtful place ${side === "after_s" ? "follows" : "comes before"}.`);
  if (found.reason) await goTo((doubt = found).t_s, 0, true);
}

async function goToBeat(direction) {
  const fromS = state.cursorS ?? state.startS;
  const ahead = beatTimes().filter((timeS) => direction * (timeS - fromS) > 0);
  await goTo(ahead.at(direction > 0 ? 0 : -1) ?? fromS + direction, 0.001);
}

function isMarked() {
  const [startS, stopS] = state.stretch ?? [state.cursorS, state.cursorS];
  return unusableAt(startS) && unusableAt(startS) === unusableAt(stopS);
}

function markStretch() {
  const [startS, stopS] = state.stretch ?? unusableAt(state.cursorS) ?? [];
  if (startS === undefined) return say("Drag over a stretch first.");
  return edit(isMarked() ? "usable" : "unusable", { t_s: startS, to_s: stopS });
}

function nudge(direction) {
  const { selected, cursorS, startS } = state;
  if (selected === null) return goTo((cursorS ?? startS) + direction * CURSOR_STEP_S);
  return edit("move", { t_s: selected, to_s: selected + direction * NUDGE_S, snap: false });
}

const BUTTONS = {
  next: () => goToDoubt("after_s"),
  previous: () => goToDoubt("before_s"),
  add: (snap) => (state.cursorS === null ? say("Click where the beat is first.") : edit("add", { t_s: state.cursorS, snap })),
  delete: () => (state.selected === null ? say("Click on a beat first.") : edit("delete", { t_s: state.selected })),
  unusable: markStretch,
  undo: () => edit("undo"),
  redo: () => edit("redo"),
};
const OTHER_KEYS = {
  arrowleft: () => goToBeat(-1),
  arrowright: () => goToBeat(1),
  ",": () => nudge(-1),
  ".": () => nudge(1),
  pageup: () => scrollTo(state.startS - 0.9 * state.spanS),
  pagedown: () => scrollTo(state.startS + 0.9 * state.spanS),
  escape: () => Object.assign(state, { stretch: null, selected: null }),
};

function onKey(event) {
  let key = event.key?.toLowerCase();
  if (event.altKey || ((event.ctrlKey || event.metaKey) && key !== "z" && key !== "y")) return;
  if (key === "z" && event.shiftKey) key = "y";
  const step = BUTTONS[BUTTON_KEYS[key]] ?? (event.target.matches("select") ? null : OTHER_KEYS[key]);
  if (!step) return;
  event.preventDefault();
  // A held key must not run on after it is let go.
  if (!(event.repeat && loading)) inTurn(() => step(!event.shiftKey));
}

function followPointer(id) {
  const canvas = byId(id);
  const timeOf = ({ offsetX }) => inRecord(timeAt[id](offsetX));
  const reachS = () => (id === "signals" ? timeAt[id](GRAB_PX) - timeAt[id](0) : 0);
  let down = null;
  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    down = { x: event.offsetX, timeS: timeOf(event), beatS: beatNear(timeOf(event), reachS()), moved: false };
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!down || !(down.moved ||= Math.abs(event.offsetX - down.x) >= DRAG_PX)) return;
    if (down.beatS !== null) state.dragged = { fromS: down.beatS, toS: timeOf(event) };
    else Object.assign(state, { stretch: [down.timeS, timeOf(event)].sort((a, b) => a - b), selected: null });
    draw();
  });
  canvas.addEventListener("pointerup", (event) => {
    if (!down) return;
    const [{ timeS, beatS, moved }, toS] = [down, timeOf(event)];
    down = null;
    if (!moved) inTurn(() => goTo(timeS, reachS(), id === "intervals"));
    else if (beatS !== null) inTurn(() => edit("move", { t_s: beatS, to_s: toS, snap: !event.shiftKey }));
  });
  canvas.addEventListener("pointercancel", () => (down = state.dragged = null));
}

function listen() {
  for (const [id, step] of Object.entries(BUTTONS)) byId(id).addEventListener("click", (event) => inTurn(() => step(!event.shiftKey)));
  for (const id of ["signals", "intervals"]) followPointer(id);
  addEventListener("keydown", onKey);
  new ResizeObserver(draw).observe(byId("signals"));
  // Another tab may have made edits meanwhile.
  addEventListener("focus", () => inTurn(() => Promise.all([loadOverview(), loadView()])));
  byId("signals").addEventListener("dblclick", (event) => inTurn(() => BUTTONS.add(!event.shiftKey)));
  byId("signals").addEventListener("wheel", (event) => {
    if (event.ctrlKey) return;
    event.preventDefault();
    scrollTo(state.startS + ((event.deltaX || event.deltaY) * state.spanS) / 1000);
  });
  byId("zoom").addEventListener("change", ({ target }) => {
    const middleS = state.cursorS ?? state.startS + state.spanS / 2;
    state.spanS = Number(target.value);
    scrollTo(middleS - state.spanS / 2);
  });
}

await loadOverview();
state.spanS = Number(byId("zoom").value);
await scrollTo(Number(location.hash.slice(1)) || 0);
listen();
document.body.dataset.source = "review";
