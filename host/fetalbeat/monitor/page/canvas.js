// What the plots share.

const COLOURS = ["card", "ink", "muted", "grid", "grid-bold", "band", "band-edge", "fetal", "maternal", "uterine", "caution", "good"];

/** The theme's colours by name. */
export const colours = {};

function readColours() {
  const style = getComputedStyle(document.documentElement);
  for (const name of COLOURS) colours[name] = style.getPropertyValue(`--${name}`);
}
readColours();
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", readColours);

/** Clears a canvas and fits it to the screen's pixels. The pen then draws in CSS pixels. */
export function begin(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  Object.assign(pen, { font: "11px system-ui, sans-serif", textBaseline: "middle", lineJoin: "round" });
  return { pen, width, height };
}

/** A sharp horizontal or vertical line, one pixel wide. */
export function rule(pen, colour, x, y, width, height) {
  pen.fillStyle = colour;
  pen.fillRect(Math.round(x), Math.round(y), Math.round(width) || 1, Math.round(height) || 1);
}

/** Text with a rim of the card's colour, which keeps it readable over a grid or a trace. */
export function label(pen, text, x, y, { colour = colours.muted, align = "left" } = {}) {
  Object.assign(pen, { textAlign: align, fillStyle: colour, strokeStyle: colours.card, lineWidth: 3 });
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

/** Draws values at x(index), y(value). A null is a gap: nothing is drawn across it. */
export function trace(pen, values, x, y, { colour, width, dash = [] }) {
  pen.save();
  Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineCap: "round" });
  pen.setLineDash(dash);
  pen.beginPath();
  values.forEach((value, index) => {
    if (value === null) return;
    if ((values[index - 1] ?? null) === null) pen.moveTo(x(index) - 0.01, y(value));
    pen.lineTo(x(index), y(value));
  });
  pen.stroke();
  pen.restore();
}

/** Draws one series of a trend in its own colour. The part of a record that is still to be played is faint. */
export function pastAndFuture(pen, trend, name, nowS, x, y, width) {
  const indexX = (index) => x(trend.from_s + index * trend.step_s);
  const past = Math.max(0, Math.floor((nowS - trend.from_s) / trend.step_s) + 1);
  const style = { colour: colours[name], width };
  trace(pen, trend[name].slice(0, past), indexX, y, style);
  pen.globalAlpha = 0.35;
  trace(pen, trend[name].slice(past), (index) => indexX(past + index), y, style);
  pen.globalAlpha = 1;
}

/** The smallest and largest value, or null if there is none. */
export function extent(values) {
  const present = values.filter((value) => value !== null);
  return present.length ? { low: Math.min(...present), high: Math.max(...present) } : null;
}

/** An upright bar that gives a plot's scale: 1, 2 or 5 times a power of ten, up to `tallest` pixels. */
export function scaleBar(pen, x, bottom, pixelsPerUnit, tallest, unit) {
  const most = tallest / pixelsPerUnit;
  const power = 10 ** Math.floor(Math.log10(most));
  const size = [5, 2, 1].map((step) => step * power).find((step) => step <= most) ?? power;
  const height = size * pixelsPerUnit;
  rule(pen, colours.muted, x, bottom - height, 2, height);
  const amount = size.toLocaleString("en", { notation: size < 1e4 ? "standard" : "compact" });
  label(pen, `${amount} ${unit}`, x + 6, bottom - height / 2);
}
