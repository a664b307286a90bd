// The road from above, in the report and in the live view.
// Shapes are in metres, in a group that the camera moves; text is in pixels.
const roadView = (() => {
  const PHONE_PX = 600;
  const LEAST_LABELLED_PX_PER_M = 3;
  const FOLLOWING_M = 60;
  const LETTER_PX = 7;
  const { colours } = DATA;
  const picture = byId("road");
  let road;

  const set = (node, attributes) => {
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    return node;
  };
  const add = (parent, tag, attributes = {}) =>
    parent.appendChild(set(document.createElementNS(picture.namespaceURI, tag), attributes));
  const path = (lines) => lines.map((points) => `M${points.join("L")}`).join("");
  const blend = (from, to, share) => from.map((value, at) => value + share * (to[at] - value));
  const degrees = (angle_rad) => (angle_rad * 180) / Math.PI;
  const inPixels = { "vector-effect": "non-scaling-stroke" };

  picture.style.background = colours.verge;
  const world = add(picture, "g");
  const surface = add(world, "path", { id: "surface", fill: colours.surface, stroke: colours.edge, "stroke-width": 1.5, ...inPixels });
  const dashes = add(world, "path", { stroke: colours.dash, "stroke-width": 0.25 });
  const solid = add(world, "path", { id: "solid-lines", fill: "none", stroke: colours.dash, "stroke-width": 0.3 });
  const [plans, bodies, labels] = [add(world, "g"), add(world, "g"), add(picture, "g")];
  const posts = add(picture, "g", { fill: INK.muted, "text-anchor": "middle", "font-size": "0.9em" });
  // By place in the fleet, and only while a vehicle is in the frames: a flow has thousands.
  const drawn = new Map();

  /** Draw this stretch of road in place of any other. */
  function lay(stretch) {
    road = stretch;
    set(surface, { d: path(road.outlines) });
    set(dashes, { d: path(road.dashes) });
    set(solid, { d: path(road.solid_lines) });
  }

  function addVehicle({ id, length_m, width_m, radio, colour }) {
    const body = add(bodies, "g", { class: "vehicle", "data-id": id });
    add(body, "title").textContent = radio ? id : `${id} (no radio)`;
    const outline = { x: -length_m / 2, y: -width_m / 2, width: length_m, height: width_m, rx: 0.3 };
    const halo = add(body, "rect", { ...outline, "stroke-width": 9, "stroke-opacity": 0.65, fill: "none", ...inPixels });
    const skin = radio ? { fill: colour, stroke: colour } : { fill: "#fff", stroke: colour, "stroke-dasharray": "3 2" };
    add(body, "rect", { ...outline, ...skin, class: "outline", "stroke-width": 1.2, ...inPixels });
    add(body, "rect", { x: length_m / 2 - 1, y: -0.38 * width_m, width: 0.45, height: 0.76 * width_m, rx: 0.15, fill: radio ? "#fff" : colour, opacity: 0.6 });
    body.onclick = () => choose({ vehicle: chosen.vehicle === id ? "" : id });
    const plan = add(plans, "path", { class: "plan", fill: "none", stroke: colour, "stroke-width": 3, "stroke-linecap": "round", "stroke-dasharray": "0 6", ...inPixels });
    const label = add(labels, "text", { "dominant-baseline": "central", "font-weight": 600 });
    label.textContent = id;
    const cut = add(labels, "text", { class: "off-air", "data-id": id, "text-anchor": "middle", "font-weight": 700, fill: INK.fail, stroke: "#fff" });
    return { body, halo, plan, label, cut };
  }

  /** [x, y, yaw] of the middle of the carriageway. */
  function middleAt(s_m) {
    const place = (s_m - road.s_m[0]) / (road.s_m[1] - road.s_m[0]);
    const row = Math.min(Math.max(Math.floor(place), 0), road.s_m.length - 2);
    const pose = (at) => [...road.middle[at], road.yaw_rad[at]];
    return blend(pose(row), pose(row + 1), place - row);
  }

  /** Point the camera, and give its scale and the function from metres to pixels. */
  function aim({ middle: [x, y, yaw], aside_m, along_m, across_m }, width_px, height_px) {
    const scale = Math.min(width_px / along_m, height_px / across_m) / 2;
    const view = new DOMMatrix().translate(width_px / 2, height_px / 2)
      .scale(scale, -scale).translate(0, -aside_m).rotate(-degrees(yaw)).translate(-x, -y);
    set(world, { transform: view.toString() });
    return { scale, toPixels: (x, y) => view.transformPoint({ x, y }) };
  }

  function placeVehicle(index, pose, phase, planned, offAir, { scale, toPixels }) {
    if (!drawn.has(index)) drawn.set(index, addVehicle(DATA.vehicles[index]));
    const { body, halo, plan, label, cut } = drawn.get(index);
    const { id, length_m, width_m, radio } = DATA.vehicles[index];
    for (const node of [body, plan, label]) node.style.display = pose ? "" : "none";
    cut.style.display = pose && offAir ? "" : "none";
    if (!pose) return;
    const [x, y, yaw] = pose;
    set(body, { transform: `translate(${x} ${y}) rotate(${degrees(yaw)})` });
    set(halo, { stroke: colours[DATA.phases[phase]] ?? "none" });
    set(plan, { d: planned[0][0] === null ? "" : path([[[0, 0], ...planned]]), transform: `translate(${x} ${y})` });
    const inside = (length_m - 1.2) * scale > id.length * LETTER_PX && width_m * scale > 13;
    const back_m = inside ? 0.4 : length_m / 2 + 6 / scale;
    const at = toPixels(x - back_m * Math.cos(yaw), y - back_m * Math.sin(yaw));
    set(label, { x: at.x, y: at.y, "text-anchor": inside ? "middle" : "end", fill: inside && radio ? "#fff" : INK.text, stroke: inside ? "none" : colours.surface });
    if (offAir) {
      // Words above a small vehicle would lie in the next lane, so it gets the cross alone.
      const middle = toPixels(x, y);
      cut.textContent = inside ? "✕ radio cut" : "✕";
      set(cut, { x: middle.x, y: middle.y + (inside ? -(width_m * scale) / 2 - 4 : 6), "font-size": inside ? "1em" : 17 });
    }
    const clutter = scale < LEAST_LABELLED_PX_PER_M || (!inside && (!radio || DATA.flowing) && DATA.vehicles.length > DATA.most_named);
    if (clutter && id !== chosen.vehicle) label.style.display = "none";
  }

  /** Distances along the road, beside it. */
  function placePosts(s_m, width_px, { scale, toPixels }) {
    posts.replaceChildren();
    if (s_m === undefined) return;
    const every_m = [10, 20, 50, 100, 200].find((step_m) => step_m * scale > 110) ?? 500;
    const [reach_m, aside_m] = [width_px / scale / 2, road.half_width_m + 14 / scale];
    for (let at_m = Math.floor((s_m - reach_m) / every_m) * every_m; at_m < s_m + reach_m + every_m; at_m += every_m) {
      const [x, y, yaw] = middleAt(at_m);
      const at = toPixels(x + aside_m * Math.sin(yaw), y - aside_m * Math.cos(yaw));
      add(posts, "text", { x: at.x, y: at.y + 4 }).textContent = `${at_m} m`;
    }
  }

  /** A pose is [x, y, yaw, s], or null, for each of `vehicles`. `frame` gives the shot for a screen. */
  function show({ step, vehicles, poses, phases, plans, off_air }, frame) {
    const { width, height } = picture.getBoundingClientRect();
    if (!width || !height) return;
    const shot = frame(width < PHONE_PX ? "phone" : "laptop");
    const view = aim(shot, width, height);
    const there = new Set(vehicles);
    for (const [index, nodes] of drawn) {
      if (there.has(index)) continue;
      for (const node of Object.values(nodes)) node.remove();
      drawn.delete(index);
    }
    vehicles.forEach((index, at) => placeVehicle(index, poses[at], phases[at], plans[at], off_air[at], view));
    placePosts(shot.s_m, width, view);
    picture.dataset.step = step;
  }

  return { lay, show, middleAt, blend, FOLLOWING_M };
})();
