// The cards of the report. Each returns nothing if it has nothing to show.

function farFieldCard(frame) {
  const { re, im, scale } = unpack(frame.far_field), flat = floats(frame.directions);
  const directions = Array.from(re, (_, n) => [...flat.subarray(3 * n, 3 * n + 3)]);
  const levels = Array.from(re, (x, n) => FAR.offset + decibels(scale * Math.hypot(x, im[n])));
  const asked = () => {
    const plane = planeOf(directions);
    if (!plane) return lineChart([{ points: levels.map((level, n) => [n + 1, level]) }], { xTitle: "directions in order", yTitle: FAR.unit });
    const turn = (direction) => (Math.atan2(dot(direction, plane[1]), dot(direction, plane[0])) + 2 * Math.PI) % (2 * Math.PI);
    const points = directions.map((direction, n) => [turn(direction), levels[n]]).sort((a, b) => a[0] - b[0]);
    // The curve is broken at a gap that is much wider than the others, and is otherwise closed.
    const next = (n) => points[(n + 1) % points.length], gaps = points.map(([angle], n) => (next(n)[0] - angle + 2 * Math.PI) % (2 * Math.PI));
    const usual = gaps.toSorted((a, b) => a - b)[gaps.length >> 1];
    const joined = points.flatMap((point, n) => (gaps[n] > Math.min(1, 3 * usual) ? [point, [NaN, NaN]] : [point]));
    const name = (vector) => ["+x", "+y", "+z"][vector.findIndex((x) => x > 1 - 1e-6)] ?? "";
    const [first, second] = plane.map(name);
    return [polarPlot([{ points: [...joined, points[0]] }], [first || "0°", second || "90°"]), !(first && second) && note(`0° is ${triple(plane[0], 3)}, and 90° is ${triple(plane[1], 3)}.`)];
  };
  const cut = (name) => () => polarPlot([{ points: levelsRoundCircle(unpack(frame.cuts[name])) }], [...name].map((axis) => `+${axis}`));
  const views = [directions.length > 0 && [asked, "your directions"], ...Object.keys(frame.cuts).map((name) => [cut(name), `${name} plane`])].filter(Boolean);
  if (!views.length) return null;
  const [first] = views[directions.length > 0 && views.length > 1 && (directions.length < 24 || !planeOf(directions)) ? 1 : 0];
  const plot = html("div", {}, first());
  const controls = html("div", { class: "controls" },
    html("h2", {}, FAR.title, frame.name && ` at ${frame.name}`),
    menu("Directions", views, first, (view) => plot.replaceChildren(html("div", {}, view()))));
  const meaning = `In ${FAR.unit}, from F, where the scattered or radiated field is F exp(iκr)/r far away.`;
  return html("section", { class: "card" }, controls, plot, note(meaning + (frame.monostatic ? " Each direction has its own wave; the surface shows the first." : "")));
}

function convergenceCard() {
  const { steps, tolerance } = summary, estimates = steps.filter((step) => step.error_estimate > 0);
  if (!steps.length) return null;
  const series = [
    { name: "estimated relative error", points: estimates.map((step) => [step.dofs, step.error_estimate]) },
    { name: "tolerance", points: [steps[0], steps.at(-1)].map((step) => [step.dofs, tolerance]) },
  ];
  const row = (step) => [step.dofs, step.degree, step.iterations || "direct",  small(step.error_estimate), number(step.seconds, 2)];
  return card("Convergence",
    estimates.length > 0 && lineChart(series, { xTitle: "unknowns", yTitle: "relative error", yLog: true }),
    table(["unknowns", "degree", "iterations",  "estimate", "seconds"], steps.map(row)),
    summary.error_estimate === null && note("A fixed mesh gives no estimate of its error. Without a level, the mesh is refined to the tolerance."));
}

function valuesCard({ values }) {
  const row = ([[x, y, z, re, im], isWrong]) => [
    triple([x, y, z]),
    isWrong ? html("span", { class: "caution" }, "wrong side of the surface") : complex(re ?? NaN, im, 6),
    ...(isSound ? [isWrong ? "–" : number(pressureLevel(Math.hypot(re, im)))] : []),
  ];
  return values.length > 0 && card("Values",
    table(["point, m", `total field, ${QUANTITIES.u[1]}`, ...(isSound ? [LEVEL_UNIT] : [])], values.map(row)),
    summary.points > values.length && note(`The first ${values.length} of the ${summary.points} points in values.csv.`));
}

function conditionsCard() {
  const row = ({ kind, value, patches, area, line }, n) => [swatch(tint(n), kind), html("code", {}, value), runs(patches), number(area, 6), line];
  return conditions.length > 0 && card("Boundary conditions", table(["condition", "value", "faces", "area, m²", "line"], conditions.map(row)));
}

function geometryCard() {
  const [low, high] = geometry.bounding_box;
  const rows = [
    ["surface", `${counted(geometry.patches, "face", "faces")}, ${counted(geometry.bodies, "body", "bodies")}, ${geometry.closed ? "closed" : "open"}`],
    ["box", `${triple(low)} to ${triple(high)} m`],
    ["area", `${number(geometry.area, 8)} m²`],
    geometry.closed && ["volume", `${number(geometry.volume, 8)} m³`],
    ...geometry.notes.map((text) => ["read", text]),
    ...geometry.repairs.map((text) => ["repaired", text]),
    ...geometry.defects.map(({ message }) => ["wrong", html("span", { class: "bad" }, message)]),
    !geometry.closed && ["free edges", `on faces ${runs([...new Set(geometry.free_edges.map(({ patch }) => patch))].sort((a, b) => a - b))}`],
  ];
  return card("Geometry", table(null, rows.filter(Boolean)),
    (!geometry.closed || geometry.defects.length > 0) && note("Among the face numbers, orange rings mark free edges and red rings mark defects."));
}

function facesCard() {
  const hasNames = geometry.patch_list.some(({ name }) => name);
  const row = ({ patch, name, body, area, normal }) => [
    swatch(tint(patch - 1), patch),
    ...(hasNames ? [name ?? "–"] : []),
    body ? [body, geometry.body_list[body - 1].name].filter(Boolean).join(": ") : "dropped",
    number(area, 6),
    normal ? triple(normal.map((x) => Math.round(100 * x) / 100)) : "–",
  ];
  return card("Faces",
    table(["face", ...(hasNames ? ["name"] : []), "body", "area, m²", "normal"], geometry.patch_list.map(row)),
    note("A case file takes these numbers and names under “faces” and “body”."));
}

function solverCard() {
  const { assembly, solve } = summary.seconds, largest = parts.length ? ", at most" : "";
  return card("Solver", table(null, [
    [`unknowns${largest}`, summary.dofs.toLocaleString("en")],
    ["spline degree", summary.degree],
    ["operator", `${summary.storage === "h2" ? "H²" : "dense"}, ${number(summary.operator_bytes / 1e6, 3)} MB`],
    ["assembly and solve", `${number(assembly + solve, 2)} s`],
  ]));
}

function conventionsCard() {
  const rows = [
    ["units", isSound ? "SI; a pressure is an amplitude, not an effective value" : "SI"],
    ["normals", "point out of the enclosed volume"],
    ["field", "u = incident + Sσ + Dμ, with the kernel " + (isSound ? "exp(iκr)/4πr" : "1/4πr")],
    isSound && ["time factor", "exp(−iωt)"],
    isSound && ["sound level", `20 log₁₀(|u| / (√2 · ${number(1e6 * REFERENCE)} µPa))`],
    FAR.isEcho && ["target strength", "20 log₁₀(|F| / 1 m), for an incident amplitude of 1"],
    ["error estimate", "relative, for the results that were asked for; pictures may be less exact"],
  ];
  return card("Conventions", table(null, rows.filter(Boolean)));
}
