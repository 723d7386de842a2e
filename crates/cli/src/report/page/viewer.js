// The surface in three dimensions, and the slices seen face on.

const QUANTITIES = {
  u: [isSound ? "pressure u" : "potential u", isSound ? "Pa" : "V"],
  scattered: ["scattered field", isSound ? "Pa" : "V"],
  sigma: [isSound ? "single-layer density σ" : "charge density σ/ε₀", isSound ? "Pa/m" : "V/m"],
  mu: ["double-layer density μ", isSound ? "Pa" : "V"],
};

const partsOf = (quantity) => [
  ["real", "real part"],
  ["modulus", "modulus"],
  ...(isSound && QUANTITIES[quantity]?.[1] === "Pa" ? [["level", "level in dB"]] : []),
];

// A colour scale for one part of some fields. It leaves out the extremes, which sharp edges and point sources make infinite.
function colouring(fields, quantity, part) {
  const measure = { real: (re) => re, modulus: Math.hypot, level: (re, im) => pressureLevel(Math.hypot(re, im)) }[part];
  const isWave = part === "real" && fields.some((field) => field.isComplex);
  const values = Float64Array.from(
    fields.flatMap(({ re, im, scale }) => Array.from(re, (x, n) => (isWave ? Math.hypot : measure)(scale * x, scale * im[n]))),
  ).filter(Number.isFinite).sort();
  const outliers = quantity === "sigma" ? 0.05 : 0.002;
  const quantile = (share) => values[Math.round(share * (values.length - 1))] ?? 0;
  let [low, high] = [quantile(outliers), quantile(1 - outliers)];
  const size = Math.max(-low, high) || 1;
  const isSigned = part === "real" && (isWave || Math.min(-low, high) > 0.02 * size);
  if (isSigned) [low, high] = [-size, size];
  else if (part === "level") low = Math.max(low, high - 50);
  else if (high - low < 1e-3 * size) [low, high] = low < 0 ? [-2 * size, 0] : [0, 2 * size];
  const { colours, css } = isSigned ? DIVERGING : SEQUENTIAL;
  const [name, units] = QUANTITIES[quantity];
  const caption = part === "level" ? `${name}, ${LEVEL_UNIT}` : `${name}${part === "modulus" ? ", modulus" : isWave ? ", real part" : ""}, ${units}`;
  return {
    isWave,
    legend: [number(low, 3), html("span", { class: "ramp", style: `background: ${css}` }), html("span", {}, number(high, 3)), html("span", {}, caption)],
    // The field at the time when ωt is this angle.
    at(angle) {
      const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
      return (re, im) => colours[Math.max(0, Math.min(255, Math.floor((256 * (measure(re * cos + im * sin, im * cos - re * sin) - low)) / (high - low))))];
    },
  };
}

const conditionOfFace = new Map(conditions.flatMap(({ patches }, index) => patches.map((face) => [face, index])));

// Colours by face, by body or by condition.
function labelling(kind) {
  const indexOf = { faces: (grid) => grid.face - 1, bodies: (grid) => grid.body - 1, conditions: (grid) => conditionOfFace.get(grid.face) ?? 0 }[kind];
  const colours = surface.grids.map((grid) => channels(tint(indexOf(grid))));
  const names = { faces: [], bodies: geometry.body_list.map(({ body, name }) => name ?? `body ${body}`), conditions: conditions.map(({ kind, line }) => `${kind}, line ${line}`) }[kind];
  return { legend: names.slice(0, TINTS.length).map((name, index) => swatch(tint(index), name)), at: () => (re, im, patch) => colours[patch] };
}

// The quantity that tells most: the field, unless it is just the constant that was prescribed on each body.
function firstQuantity({ fields, slices }) {
  const { re, im } = unpack(fields.u);
  const varies = ({ first, nu, nv }) => re.subarray(first, first + nu * nv).some((x, n) => Math.hypot(x - re[first], im[first + n] - im[first]) > 1e-6);
  return slices.length || surface.grids.some(varies) ? "u" : fields.sigma && !re.some(Number.isNaN) ? "sigma" : "mu";
}

class Viewer {
  constructor(frame) {
    this.canvas = html("canvas", { class: "view", role: "img", "aria-label": "The surface in three dimensions" });
    [this.controls, this.legend, this.tip] = ["controls", "legend", "tip"].map((name) => html("div", { class: name }));
    const hint = note("Drag to turn, shift-drag to move, scroll to zoom, double-click to reset. Point at a face for its number.");
    this.node = html("section", { class: "card wide" }, this.controls, html("div", { class: "stage" }, this.canvas, this.tip), this.legend, hint);
    this.quantity = frame ? firstQuantity(frame) : "faces";
    this.part = isSound && !frame?.slices.length ? "modulus" : "real";
    this.sliceIndex = 0;
    this.show(frame);
    this.reset();
    this.listen();
    new ResizeObserver(() => this.render()).observe(this.canvas);
  }

  show(frame) {
    this.frame = frame;
    const packed = frame?.fields[this.quantity];
    const slice = this.quantity === "u" && frame.slices[this.sliceIndex];
    this.field = packed && unpack(packed);
    this.slice = slice && sliceSheet(slice, slice.u);
    if (!partsOf(this.quantity).some(([part]) => part === this.part)) this.part = "modulus";
    const fields = [this.field, this.slice?.field].filter(Boolean);
    this.colours = packed ? colouring(fields, this.quantity, this.part) : labelling(this.quantity in QUANTITIES ? "faces" : this.quantity);
    this.legend.replaceChildren(...this.colours.legend);
    this.showControls(packed);
    this.isPlaying &&= this.colours.isWave;
    this.render();
  }

  showControls(hasField) {
    const change = (key) => (value) => {
      this[key] = value;
      this.show(this.frame);
    };
    const quantities = ["u", "sigma", "mu"].filter((key) => this.frame?.fields[key]).map((key) => [key, QUANTITIES[key][0]]);
    const labels = [["faces", "face numbers"], geometry.bodies > 1 && ["bodies", "bodies"], conditions.length > 0 && ["conditions", "conditions"]];
    const slices = this.quantity === "u" ? this.frame.slices.map(({ name }, index) => [index, name.replace("_", " ")]) : [];
    const play = Object.assign(html("input", { type: "checkbox" }), { checked: !!this.isPlaying });
    play.addEventListener("change", () => {
      this.isPlaying = play.checked;
      this.render();
    });
    this.controls.replaceChildren();
    fill(this.controls, {}, [
      html("h2", {}, "Surface"),
      this.extra,
      this.colours.isWave && html("label", {}, play, " animate"),
      menu("Slice", [...slices, [-1, "no slice"]], this.sliceIndex, change("sliceIndex")),
      menu("Quantity", [...quantities, ...labels.filter(Boolean)], this.quantity, change("quantity")),
      hasField && (isSound || this.field.isComplex) && menu("Part", partsOf(this.quantity), this.part, change("part")),
    ]);
  }

  // From above and to one side: toward the strongest field, or so that the slice is not seen edge on.
  reset() {
    const [x, , z] = this.slice?.normal?.map(Math.abs) ?? [0, 0, 0];
    [this.azimuth, this.elevation] = [x > 0.7 ? -0.45 : -2.0, z > 0.7 ? 0.75 : 0.45];
    if (this.field && !this.slice) {
      const { re, im } = this.field, pull = [0, 0, 0];
      re.forEach((value, n) => {
        const weight = value * value + im[n] * im[n] || 0, normal = unit([...surface.normals.subarray(3 * n, 3 * n + 3)]);
        [normal[0], normal[1], 1].forEach((part, c) => (pull[c] += weight * part));
      });
      if (Math.hypot(pull[0], pull[1]) > 0.2 * pull[2]) this.azimuth = Math.atan2(pull[1], pull[0]) - 0.6;
    }
    [this.target, this.magnification, this.fitted] = [this.slice?.middle ?? [0, 0, 0], 1, null];
    this.render();
  }

  camera(aspect) {
    const { azimuth, elevation, target, slice } = this;
    const back = [Math.cos(elevation) * Math.cos(azimuth), Math.cos(elevation) * Math.sin(azimuth), Math.sin(elevation)];
    const right = [-Math.sin(azimuth), Math.cos(azimuth), 0], up = cross(back, right);
    // Fitted once for each content, so that turning does not change the size.
    if (this.fitted?.hasSlice !== !!slice) {
      const reach = [0, 0];
      for (const { positions } of [surface, slice].filter(Boolean)) {
        for (let n = 0; n < positions.length; n += 3) {
          const offset = minus([positions[n], positions[n + 1], positions[n + 2]], target);
          [right, up].forEach((axis, c) => (reach[c] = Math.max(reach[c], Math.abs(dot(offset, axis)))));
        }
      }
      this.fitted = { hasSlice: !!slice, reach };
    }
    const [across, upward] = this.fitted.reach;
    return { right, up, back, target, height: ((slice ? 2.06 : 2.3) * Math.max(upward, across / aspect)) / this.magnification };
  }

  // Draws once for any number of requests; coarsely while the picture moves.
  render() {
    this.raster = null;
    this.request ??= requestAnimationFrame((time) => this.draw(time));
  }

  draw(time) {
    this.request = null;
    const { clientWidth, clientHeight } = this.canvas;
    if (!clientWidth) return;
    const density = this.grip || this.isPlaying ? 1 : 2;
    const isCut = !!this.slice && summary.domain === "interior";
    this.raster ??= new Raster(density * clientWidth, density * clientHeight, this.camera(clientWidth / clientHeight)).compose(this.field, this.slice, isCut);
    this.raster.paint(this.canvas, this.colours.at(this.isPlaying ? time / 300 : 0), this.field ? 0.85 : 0.45);
    this.annotate(density);
    this.canvas.dataset.drawn = "true";
    if (this.isPlaying) this.request = requestAnimationFrame((next) => this.draw(next));
  }

  annotate(density) {
    const { raster } = this, pen = this.canvas.getContext("2d");
    Object.assign(pen, { font: `600 ${13 * density}px sans-serif`, textAlign: "center", textBaseline: "middle", lineWidth: 1.5 * density });
    if (this.quantity === "faces") {
      pen.fillStyle = "#1b2130";
      for (const { face, x, y } of raster.anchors(220 * density ** 2)) pen.fillText(face, x, y);
    }
    const mark = (point, colour, radius) => {
      const [x, y] = raster.project(times(minus(point, mesh.center), 1 / mesh.radius));
      pen.beginPath();
      pen.arc(x, y, radius * density, 0, 2 * Math.PI);
      pen.strokeStyle = colour;
      pen.stroke();
    };
    if (!this.field) geometry.free_edges.forEach(({ points }) => mark(points[1], "#e08a00", 3));
    geometry.defects.forEach(({ position }) => mark(position, "#e01b1b", 8));
    const [x, y] = [42 * density, raster.height - 42 * density];
    ["#d64545", "#2a9d55", "#3b76e0"].forEach((colour, axis) => {
      const [dx, dy] = [density * raster.camera.right[axis], -density * raster.camera.up[axis]];
      pen.strokeStyle = pen.fillStyle = colour;
      pen.beginPath();
      pen.moveTo(x, y);
      pen.lineTo(x + 24 * dx, y + 24 * dy);
      pen.stroke();
      pen.fillText("xyz"[axis], x + 33 * dx, y + 33 * dy);
    });
  }

  listen() {
    const on = (type, handle) => this.canvas.addEventListener(type, handle, { passive: false });
    on("pointerdown", (event) => {
      this.grip = [event.clientX, event.clientY];
      if (event.isTrusted) this.canvas.setPointerCapture(event.pointerId);
    });
    on("pointermove", (event) => (this.grip ? this.drag(event) : this.point(event)));
    for (const type of ["pointerup", "pointercancel"]) {
      on(type, () => {
        this.grip = null;
        this.render();
      });
    }
    on("pointerleave", () => this.tip.replaceChildren());
    on("dblclick", () => this.reset());
    on("wheel", (event) => {
      event.preventDefault();
      this.magnification = Math.min(1e5, Math.max(0.1, this.magnification * (event.deltaY < 0 ? 1.15 : 1 / 1.15)));
      this.render();
    });
  }

  drag({ clientX, clientY, shiftKey, buttons }) {
    const [dx, dy] = [clientX - this.grip[0], clientY - this.grip[1]];
    this.grip = [clientX, clientY];
    if (shiftKey || buttons & 4) {
      const { right, up, height } = this.camera(this.canvas.clientWidth / this.canvas.clientHeight);
      this.target = this.target.map((x, c) => x + ((dy * up[c] - dx * right[c]) * height) / this.canvas.clientHeight);
    } else {
      this.azimuth -= dx / 130;
      this.elevation = Math.max(-Math.PI / 2, Math.min(Math.PI / 2, this.elevation + dy / 130));
    }
    this.render();
  }

  point({ offsetX, offsetY }) {
    const { raster } = this;
    if (!raster) return;
    const density = raster.width / this.canvas.clientWidth;
    const pixel = Math.floor(offsetX * density) + raster.width * Math.floor(offsetY * density);
    if ((raster.owner[pixel] ?? NOTHING) === NOTHING) return this.tip.replaceChildren();
    const face = geometry.patch_list[raster.faceAt(pixel) - 1];
    const condition = conditions[conditionOfFace.get(face?.patch)];
    const lines = [
      face && `face ${face.patch} of body ${face.body}, area ${number(face.area)} m²`,
      face && [face.name, geometry.body_list[face.body - 1]?.name].filter(Boolean).join(", of "),
      condition && `${condition.kind} = ${condition.value}`,
      `at ${triple(raster.unproject(pixel).map((x, c) => mesh.center[c] + mesh.radius * x), 3)} m`,
      this.field && `${complex(raster.scale * raster.re[pixel], raster.scale * raster.im[pixel], 3)} ${QUANTITIES[this.quantity][1]}`,
    ];
    this.tip.replaceChildren(lines.filter(Boolean).join("\n"));
  }
}

function sliceCard(slice) {
  const [canvas, legend] = [html("canvas", { class: "section", role: "img", "aria-label": slice.name }), html("div", { class: "legend" })];
  const choice = { quantity: "u", part: isSound ? "modulus" : "real" };
  const draw = (change) => {
    const { quantity, part } = Object.assign(choice, change);
    const sheet = sliceSheet(slice, slice[quantity]);
    const [across, height] = [sheet.u, sheet.v].map((edge) => Math.hypot(...edge));
    const [width, rows] = [across, height].map((side) => Math.max(2, Math.round(side * Math.min(1100 / across, 680 / height))));
    const camera = { right: unit(sheet.u), up: unit(sheet.v), back: sheet.normal, target: sheet.middle, height };
    const colours = colouring([sheet.field], quantity, part), colourOf = colours.at(0);
    const raster = new Raster(width, rows, camera).compose(null, sheet, true);
    raster.owner.forEach((owner, pixel) => owner >= 0 && (raster.owner[pixel] = NOTHING));
    raster.paint(canvas, colourOf, 0.6);
    canvas.style.width = `${width / 2}px`;
    legend.replaceChildren(...colours.legend);
    return sheet;
  };
  const { u, v, middle } = draw({});
  const [size, centre] = [[u, v].map((edge) => number(mesh.radius * Math.hypot(...edge), 3)), middle.map((x, c) => mesh.center[c] + mesh.radius * x)];
  const axis = (edge) => "xyz"[unit(edge).findIndex((x) => x > 1 - 1e-9)] ?? triple(unit(edge), 2);
  const controls = html("div", { class: "controls" },
    html("h2", {}, slice.name.replace("slice_", "Slice ")),
    slice.scattered && menu("Quantity", [["u", "total"], ["scattered", "scattered"]], "u", (quantity) => draw({ quantity })),
    isSound && menu("Part", partsOf("u"), choice.part, (part) => draw({ part })));
  const place = triple(centre.map((x) => (Math.abs(x) < 1e-9 * mesh.radius ? 0 : x)), 3);
  return html("section", { class: "card" }, controls, canvas, legend, note(`${size.join(" × ")} m about ${place}; ${axis(u)} runs right and ${axis(v)} up.`));
}
