// Talks to the server. The page asks for one frame at a time, so nothing can pile up for it.

import { byId, show } from "./dom.js";

// A frame takes 0.2 s. This much later, the rate on show is no longer to be believed.
const STALE_MS = 1500;
const GIVE_UP_MS = 10000;
const RETRY_MS = 500;
const MESSAGE_MS = 10000;

/** Fetches frames for ever. `query()` says what the next one should hold. */
export async function followFrames({ query, onFrame, onSilence }) {
  // The server paces this loop, because a hidden tab's timers may fire only once a minute.
  for (;;) {
    const watchdog = setTimeout(onSilence, STALE_MS);
    const frame = await fetchFrame(query());
    clearTimeout(watchdog);
    if (frame) {
      onFrame(frame);
    } else {
      onSilence();
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }
}

async function fetchFrame(query) {
  try {
    const signal = AbortSignal.timeout(GIVE_UP_MS);
    const response = await fetch(`frame?${new URLSearchParams(query)}`, { signal });
    return response.ok ? await response.json() : null;
  } catch {
    return null;
  }
}

let messageTimer;
let standing = "";

/** Shows a passing message beside the controls. */
export function say(text, tone) {
  clearTimeout(messageTimer);
  show(byId("message"), text || standing, tone);
  if (text) messageTimer = setTimeout(() => say(""), MESSAGE_MS);
}

/** Sets what the message line shows when it has nothing newer to say. */
export function sayMeanwhile(text) {
  const idle = byId("message").textContent === standing;
  standing = text;
  if (idle) say("");
}

/** Fetches on the user's behalf. Gives the response, or says what went wrong and gives null. */
export async function request(address, options) {
  try {
    const response = await fetch(address, options);
    if (response.ok) return response;
    say(await response.text(), "fault");
  } catch {
    say("fetalbeat does not answer, so that was not done. Start it again in the terminal.", "fault");
  }
  return null;
}

let lastCommand = Promise.resolve();
let underWay = 0;
let settled = 0;

/** Sends a command. Commands arrive in the order given. */
export function command(action, value) {
  underWay += 1;
  lastCommand = lastCommand.then(async () => {
    const response = await request("control", {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify({ action, value }),
    });
    if (response) say(await response.text());
    underWay -= 1;
    settled = performance.now();
  });
  return lastCommand;
}

/** Whether a frame may be older than the user's last command, and must not move the controls. */
export const isCommanding = () => underWay > 0 || performance.now() - settled < 100;
