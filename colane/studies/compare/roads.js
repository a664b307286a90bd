// One run's road as a strip, in which the camera follows the chosen vehicle.

const SVG = "http://www.w3.org/2000/svg";
const END_S = (DATA.step_count - 1) * DATA.period_s;

function shape(parent, tag, attributes = {}) {
  const node = parent.appendChild(document.createElementNS(SVG, tag));
  Object.entries(attributes).forEach(([name, value]) => node.setAttribute(name, value));
  return node;
}

/** The row at a fractional place in a table, or null where a vehicle is not on the road. */
function rowAt(rowOf, count, place) {
  const at = Math.min(Math.max(place, 0), count - 1);
  const [row, next] = [rowOf(Math.floor(at)), rowOf(Math.ceil(at))];
  if (row[0] === null) return null;
  return next[0] === null ? row : row.map((value, column) => value + (at % 1) * (next[column] - value));
}

/** Adds the strip, and gives the function that draws it for the chosen time. */
function addStrip(run) {
  const { road, vehicles, poses } = run;
  const state = element("span", { className: "muted" });
  const strip = byId("roads").appendChild(element("div", { className: "strip" }));
  const picture = shape(strip, "svg", { class: "road", role: "img", "aria-label": `The road of run ${run.letter}`, style: `background: ${DATA.tones.verge}` });
  const chip = element("b", { className: "chip", style: `background: ${run.colour}` }, run.letter);
  strip.append(element("p", {}, chip, ` ${run.name} `, state));
  const missed = run.met.map((met, step) => (met ? "" : `M${step * run.period_s} 0h${Math.max(run.period_s, END_S / 500)}v1H${step * run.period_s}z`));
  shape(shape(strip, "svg", { class: "misses", viewBox: `0 0 ${END_S || 1} 1`, preserveAspectRatio: "none" }), "path", { d: missed.join("") });

  const [world, labels] = [shape(picture, "g"), shape(picture, "g", { "dominant-baseline": "central", "text-anchor": "end", stroke: DATA.tones.surface })];
  const lines = (all) => all.map((points) => `M${points.join("L")}`).join("");
  shape(world, "path", { d: lines(road.outlines), fill: DATA.tones.surface, stroke: DATA.tones.edge, "stroke-width": 0.15 });
  shape(world, "path", { d: lines([...road.dashes, ...road.solid_lines]), fill: "none", stroke: DATA.tones.dash, "stroke-width": 0.25 });
  const bodies = vehicles.map(({ id, length_m, width_m, radio }) => shape(world, "rect", {
    x: -length_m / 2, y: -width_m / 2, width: length_m, height: width_m, rx: 0.35, "data-id": id,
    stroke: radio ? "none" : INK.muted, "stroke-width": 0.12, "stroke-dasharray": "0.4 0.25",
  }));
  const names = vehicles.map(({ id }) => Object.assign(shape(labels, "text"), { textContent: id }));

  return () => {
    const width_px = strip.clientWidth;
    const scale = width_px / (width_px < 600 ? 70 : 130);
    const height_px = 2 * road.half_width_m * scale + 56;
    const place = (chosen.position * DATA.period_s) / run.period_s;
    const now = vehicles.map((_, index) => rowAt((step) => poses[step][index], poses.length, place));
    const followed = [vehicles.findIndex(({ id }) => id === chosen.vehicle), vehicles.findIndex(({ curves }) => curves)];
    const s_m = [...followed.map((index) => now[index]), ...now].find(Boolean)?.[3] ?? road.s_m[0];
    const [x, y, yaw] = rowAt((row) => [...road.middle[row], road.yaw_rad[row]], road.s_m.length, (s_m - road.s_m[0]) / (road.s_m[1] - road.s_m[0]));
    const view = new DOMMatrix().translate(width_px / 2, height_px / 2 + 8).scale(scale, -scale).rotate((-yaw * 180) / Math.PI).translate(-x, -y);
    picture.style.height = `${height_px}px`;
    world.setAttribute("transform", view.toString());
    now.forEach((pose, index) => {
      const { id, length_m, radio } = vehicles[index];
      bodies[index].style.display = pose ? "" : "none";
      names[index].style.display = pose && (radio || id === chosen.vehicle || vehicles.length < 9) ? "" : "none";
      if (!pose) return;
      bodies[index].setAttribute("transform", `translate(${pose[0]} ${pose[1]}) rotate(${(pose[2] * 180) / Math.PI})`);
      bodies[index].setAttribute("fill", id === chosen.vehicle ? run.colour : radio ? "#66717f" : "#fff");
      const at = view.transformPoint({ x: pose[0], y: pose[1] });
      names[index].setAttribute("transform", `translate(${at.x - (length_m / 2) * scale - 4} ${at.y})`);
    });
    const ended = place > poses.length + 1e-6;
    strip.classList.toggle("ended", ended);
    state.textContent = ended ? `ended at ${Number((poses.length * run.period_s).toFixed(2))} s` : `at ${s_m.toFixed(0)} m`;
    strip.dataset.step = chosen.step;
  };
}
