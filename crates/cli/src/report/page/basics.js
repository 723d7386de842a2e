// The report's data, and what all its parts share: elements, numbers, vectors and colours.

const [summary, { geometry, mesh, frames, response }] = JSON.parse(document.getElementById("data").textContent);
const isSound = summary.equation === "helmholtz";
const parts = summary.frequencies ?? [];
const conductors = summary.conductors ?? [];
const conditions = summary.conditions ?? [];

// Children are nodes or text, never markup. Missing ones are left out.
function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat(Infinity).filter((child) => child !== null && child !== undefined && child !== false));
  return node;
}
const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// A menu of [value, label] pairs, or nothing if there is no choice.
function menu(label, options, chosen, onChange) {
  if (options.length < 2) return null;
  const node = html("select", { "aria-label": label }, options.map(([, text]) => html("option", {}, text)));
  node.selectedIndex = Math.max(0, options.findIndex(([value]) => value === chosen));
  node.addEventListener("change", () => onChange(options[node.selectedIndex][0]));
  return node;
}

const MAX_TABLE_ROWS = 500;

function table(heads, rows) {
  const line = (tag) => (cells) => html("tr", {}, cells.map((cell) => html(tag, {}, cell)));
  const rest = rows.length - MAX_TABLE_ROWS;
  return html("div", { class: "scroll" },
    html("table", {}, heads && line("th")(heads), rows.slice(0, MAX_TABLE_ROWS).map(line("td"))),
    rest > 0 && note(`… and ${rest} more, which --json lists.`));
}
const note = (text) => html("p", { class: "note" }, text);
const card = (title, ...content) => html("section", { class: "card" }, html("h2", {}, title), content);
const swatch = (colour, text) => html("span", {}, html("span", { class: "swatch", style: `background: ${colour}` }), text);

function number(value, digits = 4) {
  if (!Number.isFinite(value)) return "–";
  const rounded = Number(value.toPrecision(digits));
  const isPlain = rounded === 0 || (Math.abs(rounded) >= 1e-3 && Math.abs(rounded) < 1e7);
  return (isPlain ? String(rounded) : rounded.toExponential().replace("e+", "e")).replaceAll("-", "−");
}
const small = (value) => (Number.isFinite(value) ? value.toExponential(1).replace("e+", "e").replace("-", "−") : "–");
const complex = (re, im, digits) =>
  im ? `${number(re, digits)} ${im < 0 ? "−" : "+"} ${number(Math.abs(im), digits)}i` : number(re, digits);
function triple(vector, digits = 4) {
  const noise = 1e-7 * Math.hypot(...vector);
  return `(${vector.map((x) => number(Math.abs(x) < noise ? 0 : x, digits)).join(", ")})`;
}
const counted = (count, one, many) => `${count} ${count === 1 ? one : many}`;

// Increasing numbers as "1–4, 7".
function runs(numbers) {
  const found = [];
  for (const n of numbers) {
    if (found.at(-1)?.[1] === n - 1) found.at(-1)[1] = n;
    else found.push([n, n]);
  }
  return found.slice(0, 30).map(([a, b]) => (a === b ? a : `${a}–${b}`)).join(", ") + (found.length > 30 ? ", …" : "");
}

const decibels = (modulus) => 20 * Math.log10(modulus);
const REFERENCE = summary.reference_pressure ?? 20e-6;
const LEVEL_UNIT = `dB re ${number(1e6 * REFERENCE)} µPa`;
const pressureLevel = (modulus) => decibels(modulus / Math.SQRT2 / REFERENCE);
const tenths = (level) => (Math.round(10 * level) / 10 + 0).toFixed(1).replace("-", "−");

// How the modulus of the far field is shown. It is `offset` above 20 log₁₀ |F|.
const FAR = (() => {
  const isMonostatic = frames[0]?.monostatic;
  if (isMonostatic || Number.isFinite(summary.largest_far_field?.ts_db)) {
    return { title: isMonostatic ? "Monostatic target strength" : "Target strength", unit: "dB re 1 m²", offset: 0, isEcho: true };
  }
  if (summary.reference_pressure) return { title: "Far field", unit: `${LEVEL_UNIT} at 1 m`, offset: pressureLevel(1) };
  return { title: "Far field", unit: "dB re 1 V·m", offset: 0 };
})();

// The factor and the prefix that suit a quantity of this size.
function prefixFor(size) {
  const step = size > 0 ? Math.max(-6, Math.min(3, Math.floor(Math.log10(size) / 3))) : 0;
  return [1000 ** step, ["a", "f", "p", "n", "µ", "m", "", "k", "M", "G"][step + 6]];
}
function withPrefix(value, units, digits) {
  const [factor, prefix] = prefixFor(Math.abs(value));
  return `${number(value / factor, digits)} ${prefix}${units}`;
}

const floats = (text) => new Float32Array(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);

// Complex numbers, in units of `scale`.
function unpack(packed) {
  const re = floats(packed.re);
  return { scale: packed.scale, re, im: packed.im ? floats(packed.im) : new Float32Array(re.length), isComplex: !!packed.im };
}

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const minus = (a, b) => a.map((x, c) => x - b[c]);
const times = (a, factor) => a.map((x) => x * factor);
const unit = (a) => times(a, 1 / (Math.hypot(...a) || 1));
const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const most = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);

const channels = (colour) => [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));

function ramp(...stops) {
  const colours = Array.from({ length: 256 }, (_, n) => {
    const at = (n / 256) * (stops.length - 1);
    const [a, b] = [0, 1].map((next) => channels(stops[Math.floor(at) + next]));
    return a.map((x, c) => x + (b[c] - x) * (at % 1));
  });
  return { colours, css: `linear-gradient(to right, ${stops.join(", ")})` };
}
const SEQUENTIAL = ramp("#382c7a", "#35549d", "#287fa0", "#27a68a", "#83cd5c", "#fbe93c");
const DIVERGING = ramp("#1b3f8f", "#4e8ecb", "#b4d4ea", "#f7f5f0", "#f6bd94", "#dc623f", "#961426");
const LINES = ["#2f6fd6", "#e2702a", "#21a077", "#c2409a", "#7d5fd3", "#9a8a1e"];
const TINTS = ["#8fb8ee", "#f5b183", "#8fd6b7", "#e9a3cf", "#bfaeee", "#e6d97e", "#8fd8e2", "#f19c9c", "#bcd98a", "#c9b8a6", "#b4bfd1"];
const tint = (index) => TINTS[index % TINTS.length];
