// The electrode panel: the bars, verdicts and advice of `fetalbeat electrodes`.

import { byId, show } from "./dom.js";

// What the board says of a lead, which is known before anything is measured.
const STATES = { flat: "Flat", off: "Off", "+ off": "+ off", "- off": "− off", missing: "No data" };

function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

function emptyRow(bars) {
  const cells = bars.map(({ label, most }) => make("td", {}, make("span"), make("meter", { max: most, ariaLabel: label })));
  return make("tr", {}, make("th", { scope: "row" }, make("bdi")), ...cells, make("td", {}, make("span", { className: "state" })));
}

function verdictOf(state, verdict) {
  if (state in STATES) return [STATES[state], "fault"];
  if (!verdict) return ["Unknown"];
  return [verdict[0].toUpperCase() + verdict.slice(1), verdict === "good" ? "good" : "fault"];
}

export function showMeter({ leads: names, electrodes, meter: { bars, leads, advice } }) {
  const body = byId("electrodes");
  if (body.children.length !== names.length) {
    const headings = ["Lead", ...bars.map(({ label }) => label), "Verdict"];
    byId("meter-headings").replaceChildren(...headings.map((text) => make("th", { scope: "col" }, text)));
    body.replaceChildren(...names.map(() => emptyRow(bars)));
  }
  names.forEach((name, index) => {
    const row = body.children[index];
    show(row.querySelector("bdi"), name);
    show(row.querySelector(".state"), ...verdictOf(electrodes[index], leads[index]?.verdict));
    bars.forEach(({ key }, column) => {
      const [amount, bar] = row.children[column + 1].children;
      const value = leads[index]?.[key] ?? null;
      show(amount, value === null ? "–" : value.toFixed(value < 10 ? 1 : 0));
      bar.value = value ?? 0;
    });
  });
  const unit = leads[0]?.unit;
  show(byId("meter-unit"), unit ? `${unit === "µV" ? unit : "No unit: scaled to fit"}; clipping in %` : "");
  show(byId("advice"), advice);
}
