// Puts the page together.

const isInfo = summary.command === "info";

function subtitle() {
  if (isInfo) return geometry.format + (geometry.unit ? `, in ${geometry.unit}` : "");
  if (summary.farads) return `Capacitance of ${counted(conductors.length, "conductor", "conductors")}`;
  const problem = `${isSound || parts.length ? "Helmholtz" : "Laplace"}, ${summary.domain}`;
  const hertz = parts.map((part) => part.frequency);
  if (parts.length) return `${problem}, ${counted(parts.length, "frequency", "frequencies")} from ${number(least(hertz))} to ${number(most(hertz))} Hz`;
  return isSound ? `${problem}, ${number(summary.frequency, 6)} Hz, κ = ${complex(...summary.wavenumber, 6)} /m` : problem;
}

function verdict() {
  if (isInfo) return geometry.defects.length ? ["bad", counted(geometry.defects.length, "defect", "defects")] : ["good", "no defects"];
  if (!summary.converged) return ["bad", summary.interrupted ? "interrupted: the best answer so far" : "tolerance missed"];
  return ["good", summary.error_estimate === null ? "solved at a fixed level" : `within ${small(summary.tolerance).replace(".0", "")}`];
}

function geometryTiles() {
  const volume = geometry.closed ? `${number(geometry.volume, 6)} m³` : "open";
  return [["faces", geometry.patches], ["bodies", geometry.bodies], ["area", `${number(geometry.area, 6)} m²`], ["volume", volume]];
}

const tile = ([name, value, remark]) => html("div", { class: "tile" }, name, html("b", {}, value), remark);
const row = (...cards) => cards.flat().some(Boolean) && html("div", { class: "row" }, cards);

// The viewer and what stands beside it, for the frame that is chosen.
function stage() {
  const frame = frames.at(-1), viewer = new Viewer(frame), beside = html("div", { style: "display: contents" });
  const showBeside = (chosen) => beside.replaceChildren(isInfo ? facesCard() : capacitanceCard() || conductorsCard() || (chosen && farFieldCard(chosen)) || "");
  showBeside(frame);
  const choose = (chosen) => {
    viewer.show(chosen);
    showBeside(chosen);
  };
  viewer.extra = menu("Frequency", frames.map((each) => [each, each.name]), frame, choose);
  viewer.show(frame);
  return row(viewer.node, beside);
}

const [mood, words] = verdict();
document.title = `${summary.name} – isobem`;
fill(document.body, {}, [
  html("header", {}, html("h1", {}, summary.name), html("p", {}, subtitle()), html("span", { class: `badge ${mood}` }, words)),
  summary.failure && html("p", { class: "alert bad" }, summary.failure),
  summary.warnings.map((warning) => html("p", { class: "alert caution" }, warning)),
  html("div", { class: "tiles" }, (isInfo ? geometryTiles() : answerTiles()).map(tile)),
  html("main", {},
    row(responseCards()),
    row(radiatorCards()),
    stage(),
    row(frequenciesCard()),
    row(frames[0]?.slices.map(sliceCard), frames[0] && valuesCard(frames[0]), convergenceCard(), conditionsCard(), geometryCard(), !isInfo && solverCard(), !isInfo && conventionsCard())),
  html("footer", {}, `isobem ${summary.version}`),
]);
