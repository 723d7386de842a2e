// The cards of a sweep: curves against the frequency, and the map over angle and frequency.

const sweep = (() => {
  const isWavenumber = parts[0]?.name.startsWith("k"), xs = parts.map((part) => (isWavenumber ? part.wavenumber[0] : part.frequency));
  const order = xs.map((_, n) => n).sort((a, b) => xs[a] - xs[b]);
  const middle = xs[order[order.length >> 1]];
  const axes = { xTitle: isWavenumber ? "wavenumber, 1/m" : "frequency, Hz", xLog: least(xs) > 0 && middle < 0.45 * (least(xs) + most(xs)) };
  // A curve is broken at a frequency that missed its tolerance.
  const against = (value) => order.map((n) => [xs[n], (parts[n].converged ? value(n) : NaN) ?? NaN]);
  return { xs, axes, against };
})();

function chartCard(title, series, more, remark) {
  const drawn = series.filter(({ points }) => points.some(([, y]) => Number.isFinite(y)));
  return drawn.length > 0 && card(title, lineChart(drawn, { ...sweep.axes, ...more }), remark && note(remark));
}

const curvesOf = (curves, level) => curves.map(({ at, angle, moduli }) => ({
  name: angle === null ? triple(at, 3) : `${number(angle)}°`,
  points: sweep.against((n) => level(moduli[n] ?? NaN)),
}));

const responseCards = () => [
  chartCard(FAR.title, curvesOf(response.directions, (modulus) => FAR.offset + decibels(modulus)), { yTitle: FAR.unit }),
  mapCard(),
  chartCard("Sound pressure level", curvesOf(response.points, pressureLevel), { yTitle: LEVEL_UNIT }),
];

function radiatorCards() {
  const of = (name, value) => ({ name, points: sweep.against((n) => value(parts[n])) });
  const impedance = [
    of("resistance", (part) => part.radiation_impedance?.[0]),
    of("reactance, positive for a mass", (part) => -part.radiation_impedance?.[1]),
  ];
  return [
    chartCard("Directivity index", [of("", (part) => part.directivity_index)], { yTitle: "dB" }, "In the loudest direction, above the mean over the full sphere."),
    chartCard("Radiated power", [of("", (part) => part.radiated_power || NaN)], { yTitle: "W", yLog: true }),
    chartCard("Radiation impedance", impedance, { yTitle: "N·s/m" }),
  ];
}

const MAP_RANGE_DB = 36;

function mapCard() {
  const columns = (response.map?.columns ?? []).map(([n, levels]) => ({ x: sweep.xs[n], levels: floats(levels) })).sort((a, b) => a.x - b.x);
  if (columns.length < 2 || !columns.some(({ levels }) => levels.some(Number.isFinite))) return null;
  // A radiator's full circle is shown with its axis in the middle.
  const given = response.map.angles, isCentred = !FAR.isEcho && given[0] === 0 && given.at(-1) > 270;
  const rows = given.map((angle, row) => ({ angle: isCentred && angle > 180 ? angle - 360 : angle, row })).sort((a, b) => a.angle - b.angle);
  const onAxis = given.indexOf(0);
  const absolute = { unit: FAR.unit, base: () => -FAR.offset };
  const relative = onAxis < 0 || FAR.isEcho
    ? { unit: "dB re the loudest angle", base: (levels) => most([...levels]) }
    : { unit: "dB re the level at 0°", base: (levels) => levels[onAxis] };
  const first = FAR.isEcho ? absolute : relative, plot = html("div", {}, mapPlot(columns, rows, first));
  const controls = html("div", { class: "controls" },
    html("h2", {}, FAR.isEcho ? "Target strength map" : "Directivity map"),
    menu("Scale", [[absolute, "absolute"], [relative, "relative"]], first, (scale) => plot.replaceChildren(html("div", {}, mapPlot(columns, rows, scale)))));
  return html("section", { class: "card" }, controls, plot);
}

// Each frequency is a band of its own, since nothing is known of what lies between two.
function mapPlot(columns, rows, { unit: units, base }) {
  const [left, right, top, bottom] = [62, 440, 10, 232], [width, height] = [2 * (right - left), 2 * (bottom - top)];
  const { xLog, xTitle } = sweep.axes, warp = xLog ? Math.log : (x) => x;
  const ends = [[0, 1], [-1, -2]].map(([outer, inner]) => 1.5 * warp(columns.at(outer).x) - 0.5 * warp(columns.at(inner).x));
  const placeX = (x) => left + ((right - left) * (warp(x) - ends[0])) / (ends[1] - ends[0]);
  const [low, high] = [rows[0].angle, rows.at(-1).angle], placeY = (angle) => bottom + ((top - bottom) * (angle - low)) / (high - low);
  const shown = columns.map(({ levels }) => {
    const zero = base(levels);
    return rows.map(({ row }) => levels[row] - zero);
  });
  const ceiling = Math.ceil(most(shown.flat().filter(Number.isFinite)) - 0.01), floor = ceiling - MAP_RANGE_DB;

  const context = html("canvas", { width, height }).getContext("2d");
  for (let line = 0; line < height; line++) {
    const angle = high + ((low - high) * (line + 0.5)) / height, above = Math.max(1, rows.findIndex((row) => row.angle >= angle));
    const share = (angle - rows[above - 1].angle) / (rows[above].angle - rows[above - 1].angle);
    shown.forEach((levels, n) => {
      const level = (1 - share) * Math.max(floor, levels[above - 1]) + share * Math.max(floor, levels[above]);
      const start = n ? Math.round(placeX(columns[n - 1].x) + placeX(columns[n].x) - 2 * left) : 0;
      context.fillStyle = `rgb(${SEQUENTIAL.colours[Math.min(255, Math.floor((256 * (level - floor)) / MAP_RANGE_DB))] ?? [128, 128, 128]})`;
      context.fillRect(start, line, width - start, 1);
    });
  }
  const xMarks = axis(columns.map(({ x }) => x), xLog, left, right).marks.filter((x) => placeX(x) >= left && placeX(x) <= right);
  const step = [1, 2, 5, 10, 15, 30, 45, 60].find((degrees) => 6 * degrees >= high - low) ?? 90;
  const yMarks = Array.from({ length: 8 }, (_, n) => step * (Math.ceil(low / step) + n) + 0).filter((angle) => angle <= high);
  const chart = svg("svg", { viewBox: "0 0 460 274", role: "img", "aria-label": `${units} against angle and ${xTitle}`, style: "max-width: 580px" },
    svg("image", { x: left, y: top, width: right - left, height: bottom - top, preserveAspectRatio: "none", href: context.canvas.toDataURL() }),
    xMarks.map((mark) => label(placeX(mark), bottom + 13, "middle", number(mark, 7))),
    yMarks.map((mark) => label(left - 6, placeY(mark), "end", `${number(mark)}°`)),
    label((left + right) / 2, bottom + 33, "middle", xTitle),
    label(-(top + bottom) / 2, 9, "middle", "angle", { transform: "rotate(-90)" }));
  const ramp = html("span", { class: "ramp", style: `background: ${SEQUENTIAL.css}` });
  return [chart, html("div", { class: "legend" }, number(floor), ramp, html("span", {}, number(ceiling)), html("span", {}, units))];
}

function frequenciesCard() {
  const row = (part) => [
    part.files.includes("report.html") ? html("a", { href: `${encodeURIComponent(part.name)}/report.html` }, part.name) : part.name,
    part.dofs || "–",
    part.dofs ? part.iterations || "direct" : "–",
    small(part.error_estimate),
    html("span", { class: part.failure ? "bad" : part.warnings.length ? "caution" : "good" }, part.failure?.split("\n")[0] ?? part.warnings[0] ?? "solved"),
  ];
  return parts.length > 0 && card("Frequencies", table(["", "unknowns", "iterations", "error estimate", "status"], parts.map(row)));
}
