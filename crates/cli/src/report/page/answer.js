// What the report opens with: the answer and its error.

// The digits that the error estimate vouches for, and one more.
const trustedDigits = Math.min(15, Math.max(3, Math.floor(2 - Math.log10(summary.error_estimate ?? summary.tolerance))));
const shownDigits = Math.min(6, trustedDigits);

const placeOf = ({ at, angle_deg, frequency }) =>
  `at ${angle_deg === null ? triple(at, 3) : `${number(angle_deg)}°`}${frequency === null ? "" : ` and ${number(frequency)} Hz`}`;

// A tile is its name, its value and a remark.
function peakTiles() {
  const { largest_value: near, largest_far_field: far } = summary;
  return [
    far && (FAR.isEcho
      ? ["highest target strength", `${tenths(far.ts_db)} dB`, `re 1 m², ${placeOf(far)}`]
      : isSound
        ? ["highest level at 1 m", `${tenths(far.level_db)} dB`, `${LEVEL_UNIT.slice(3)}, ${placeOf(far)}`]
        : ["largest far field", `${number(far.modulus, shownDigits)} V·m`, placeOf(far)]),
    near && (isSound
      ? ["highest level at a point", `${tenths(near.level_db)} dB`, `${LEVEL_UNIT.slice(3)}, ${placeOf(near)}`]
      : ["largest potential at a point", withPrefix(near.modulus, "V", shownDigits), `in modulus, ${placeOf(near)}`]),
  ];
}

function radiatorTiles() {
  const indices = [summary, ...parts].map((part) => part.directivity_index).filter(Number.isFinite);
  const index = [...new Set([least(indices), most(indices)].map(tenths))].join(" to ");
  const direction = summary.loudest_direction?.map((x) => Math.round(100 * x) / 100);
  return [
    indices.length > 0 && ["directivity index", `${index} dB`, direction ? `toward ${triple(direction)}` : "in the loudest direction"],
    summary.radiated_power !== null && ["radiated power", withPrefix(summary.radiated_power, "W", 4)],
    summary.radiation_impedance && ["radiation impedance", complex(...summary.radiation_impedance, 3), "N·s/m; a mass is negative imaginary"],
  ];
}

function conductorTiles() {
  const { farads = [], peak_field: peak } = summary;
  const pairs = farads.flatMap((row, i) => row.slice(0, i).map((entry, j) => ({ i, j, coupling: -entry })));
  const strongest = pairs.reduce((best, pair) => (pair.coupling > best.coupling ? pair : best), pairs[0]);
  const place = peak && `${peak.conductor}, face ${peak.face}, at ${triple(peak.position, 3)} m`;
  return [
    farads.length > 0 && ["capacitance", withPrefix(farads[0][0], "F", shownDigits), `of ${conductors[0].name}${pairs.length ? ", with the others grounded" : ""}`],
    strongest && ["strongest coupling", withPrefix(strongest.coupling, "F", shownDigits), `${conductors[strongest.j].name} to ${conductors[strongest.i].name}`],
    !farads.length && conductors.length > 0 && ["charge", withPrefix(conductors[0].charge, "C", 4), `on ${conductors[0].name}`],
    peak && (peak.on_sharp_edge
      ? ["peak field", "on a sharp edge", `so infinite, until the edge has its real radius: ${place}`]
      : ["peak field", `≈ ${withPrefix(peak.strength, "V/m", 3)}`, `${place}${farads.length ? `, for 1 V on ${conductors[0].name}` : ""}`]),
  ];
}

function answerTiles() {
  const estimate = summary.error_estimate === null
    ? ["estimated error", "none", "a fixed level gives no estimate"]
    : ["estimated error", small(summary.error_estimate), parts.length ? "relative, at the worst frequency" : "relative"];
  const truth = summary.max_error !== null && ["true error", small(summary.max_error), "absolute"];
  return [...peakTiles(), ...radiatorTiles(), ...conductorTiles(), estimate, truth].filter(Boolean);
}

function capacitanceCard() {
  const { farads, normalized } = summary, names = conductors.map(({ name }) => name);
  if (!farads) return null;
  const [factor, prefix] = prefixFor(most(farads.flat()));
  const matrix = (title, rows, size) => table([title, ...names], rows.map((row, n) => [names[n], ...row.map((entry) => number(entry / size, trustedDigits))]));
  return card("Capacitance", matrix(`${prefix}F`, farads, factor), html("br"), matrix("C/4πε₀, m", normalized, 1),
    note(`The Maxwell matrix in vacuum: the charge on each conductor for one volt on another, with the rest grounded. It is also in capacitance.csv, and for SPICE in capacitance.cir. The picture has ${names[0]} at one volt.`));
}

function conductorsCard() {
  const row = ({ name, potential, charge }) => [name, withPrefix(potential, "V", 6), withPrefix(charge, "C", 4)];
  return !summary.farads && conductors.length > 0 && card("Conductors", table(["conductor", "potential", "charge"], conductors.map(row)));
}
