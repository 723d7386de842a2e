// Line charts and polar plots. A series is { name, points }, with points as [x, y]; one that is not finite breaks the line.

// Round numbers that cover a range in about `count` steps.
function ticks(low, high, count) {
  const rough = (high - low) / count, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * (1 - 1e-9));
  const first = Math.floor(low / step + 1e-9);
  return Array.from({ length: Math.ceil(high / step - 1e-9) - first + 1 }, (_, n) => (first + n) * step);
}

// Marks that span the values, and a map from a value to a place between `from` and `to`.
function axis(values, isLogarithmic, from, to) {
  const warp = isLogarithmic ? Math.log10 : (x) => x;
  const finite = values.map(warp).filter(Number.isFinite);
  let [low, high] = finite.length ? [least(finite), most(finite)] : [0, 1];
  if (high - low <= 1e-6 * Math.abs(high)) [low, high] = [low - (0.1 * Math.abs(low) || 1), high + (0.1 * Math.abs(high) || 1)];
  const span = Math.ceil(high) - Math.floor(low);
  let marks = isLogarithmic ? ticks(Math.floor(low), Math.ceil(high), Math.min(span, 5)) : ticks(low, high, 6);
  if (isLogarithmic && span <= 2) {
    const fine = [1, 2, 5, 10, 20, 50, 100].map((factor) => Math.floor(low) + Math.log10(factor));
    marks = fine.filter((_, n) => !(fine[n + 1] <= low + 1e-9) && !(fine[n - 1] >= high - 1e-9));
  }
  const place = (x) => from + ((to - from) * (warp(x) - marks[0])) / (marks.at(-1) - marks[0]);
  return { place, marks: marks.map((mark) => (isLogarithmic ? 10 ** mark : mark)) };
}

function curve(points, colour, hasDots) {
  const isDrawn = (point) => point?.every(Number.isFinite);
  const path = points.map((point, n) => (isDrawn(point) ? (isDrawn(points[n - 1]) ? "L" : "M") + point.map((x) => x.toFixed(1)) : ""));
  const dots = hasDots && points.filter(isDrawn).map(([cx, cy]) => svg("circle", { cx, cy, r: 2.6, fill: colour }));
  return [svg("path", { class: "curve", d: path.join(""), stroke: colour }), dots];
}

const label = (x, y, anchor, text, more = {}) => svg("text", { x, y, "text-anchor": anchor, "dominant-baseline": "middle", ...more }, text);
const key = (series) => html("div", { class: "legend" }, series.map(({ name }, n) => name && swatch(LINES[n % LINES.length], name)));

function lineChart(series, { xTitle, yTitle, xLog = false, yLog = false }) {
  const [left, right, top, bottom] = [62, 440, 10, 232], all = series.flatMap(({ points }) => points);
  const [x, y] = [axis(all.map(([a]) => a), xLog, left, right), axis(all.map(([, b]) => b), yLog, bottom, top)];
  const rule = (d) => svg("path", { class: "grid", d });
  const chart = svg("svg", { viewBox: "0 0 460 274", role: "img", "aria-label": `${yTitle} against ${xTitle}`, style: "max-width: 580px" },
    x.marks.map((mark) => [rule(`M${x.place(mark)},${top}V${bottom}`), label(x.place(mark), bottom + 13, "middle", number(mark, 7))]),
    y.marks.map((mark) => [rule(`M${left},${y.place(mark)}H${right}`), label(left - 6, y.place(mark), "end", yLog ? small(mark).replace(".0", "") : number(mark, 7))]),
    label((left + right) / 2, bottom + 33, "middle", xTitle),
    label(-(top + bottom) / 2, 9, "middle", yTitle, { transform: "rotate(-90)" }),
    series.map(({ points }, n) => curve(points.map(([a, b]) => [x.place(a), y.place(b)]), LINES[n % LINES.length], points.length <= 40)));
  return [chart, key(series)];
}

// Levels in dB against angles in radians. `axes` name the directions at 0° and 90°.
function polarPlot(series, axes) {
  const levels = series.flatMap(({ points }) => points.map(([, level]) => level)).filter(Number.isFinite);
  const peak = levels.length ? most(levels) : 0;
  const rings = ticks(Math.min(Math.max(least(levels), peak - 40), peak - 8) - 1, peak, 5), radius = 150;
  const at = (angle, r) => [185 + r * Math.cos(angle), 178 - r * Math.sin(angle)];
  const reach = (level) => radius * Math.max(0, (level - rings[0]) / (rings.at(-1) - rings[0]));
  const spoke = (_, n) => {
    const name = n === 0 || n === 3 ? axes[n / 3] : `${30 * n}°`;
    return [svg("path", { class: "grid", d: `M${at(0, 0)}L${at((n * Math.PI) / 6, radius)}` }), label(...at((n * Math.PI) / 6, radius + 17), "middle", name)];
  };
  const plot = svg("svg", { viewBox: "0 0 370 356", role: "img", "aria-label": "Far field against direction", style: "max-width: 430px" },
    Array.from({ length: 12 }, spoke),
    rings.slice(1).map((level) => svg("circle", { class: "grid", cx: 185, cy: 178, r: reach(level) })),
    series.map(({ points }, n) => curve(points.map(([angle, level]) => at(angle, reach(level))), LINES[n % LINES.length], points.length <= 40)),
    rings.slice(1).map((level, n) => label(...at(1.83, reach(level) - 7), "middle", number(level) + (n === rings.length - 2 ? " dB" : ""))));
  return [plot, key(series)];
}

// Levels round a circle, from an odd number of equally spaced values, by trigonometric interpolation.
function levelsRoundCircle({ re, im, scale }) {
  const count = re.length, steps = Math.min(2880, Math.max(360, 8 * count));
  return Array.from({ length: steps + 1 }, (_, step) => {
    const angle = (2 * Math.PI * step) / steps, sum = [0, 0];
    for (let n = 0; n < count; n++) {
      const half = angle / 2 - (Math.PI * n) / count;
      const weight = Math.abs(Math.sin(half)) < 1e-9 ? 1 : Math.sin(count * half) / (count * Math.sin(half));
      sum[0] += weight * re[n];
      sum[1] += weight * im[n];
    }
    return [angle, FAR.offset + decibels(scale * Math.hypot(...sum))];
  });
}

// Two unit vectors that span the plane of the directions, if they lie in one.
function planeOf(directions) {
  const basis = [[1, 0, 0], [0, 1, 0], [0, 0, 1]];
  const widest = directions.reduce((best, next) => (Math.hypot(...cross(directions[0], next)) > Math.hypot(...cross(directions[0], best)) ? next : best));
  const planes = [[basis[0], basis[1]], [basis[0], basis[2]], [basis[1], basis[2]], [directions[0], unit(cross(cross(directions[0], widest), directions[0]))]];
  return planes.find((plane) => directions.every((direction) => Math.abs(dot(direction, cross(...plane))) < 1e-4));
}
