// Recording, event marks, the report and the keys for them.

import { byId, clockTime, show } from "./dom.js";
import { command, request, say, sayMeanwhile } from "./server.js";

const KEYS = { p: "pause", e: "mark", m: "alarm-sound" };
// The second click of a double click must not undo the first.
const DOUBLE_CLICK_MS = 700;

let clickedAt = -Infinity;
let recording = null;
let lastNote = "";

byId("record").addEventListener("click", ({ timeStamp }) => {
  if (timeStamp - clickedAt >= DOUBLE_CLICK_MS) command("record", !recording);
  clickedAt = timeStamp;
});
byId("mark").addEventListener("click", () => command("mark"));
byId("report").addEventListener("click", downloadReport);

addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.repeat) return;
  const control = byId(KEYS[event.key?.toLowerCase()]);
  if (control && !control.hidden && !event.target.matches("select")) control.click();
});

async function downloadReport() {
  say("Preparing the report…");
  const query = new URLSearchParams({ grid: byId("grid").value, paper: byId("paper").value });
  const response = await request(`report.pdf?${query}`);
  if (!response) return;
  const link = Object.assign(document.createElement("a"), {
    href: URL.createObjectURL(await response.blob()),
    download: `${byId("source-name").textContent}-ctg.pdf`,
  });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  say("");
}

export function showRecording(frame) {
  recording = frame.recording;
  show(byId("record"), recording ? `Stop recording (${clockTime(recording.duration_s)})` : "Start recording");
  byId("record").dataset.on = Boolean(recording);
  sayMeanwhile(recording ? `Recording to ${recording.file}` : "");
  if (frame.note && frame.note !== lastNote) say(frame.note);
  byId("failure").hidden = !frame.failure;
  show(byId("failure"), frame.failure ?? "");
  const message = byId("message");
  if (message.dataset.tone && frame.failure?.endsWith(message.textContent)) say("");
  lastNote = frame.note;
}
