// The report's road: the recorded frames, seen through the recorded cameras.
{
  const { road } = DATA;
  const { blend, middleAt, FOLLOWING_M } = roadView;
  const frameOf = pieces(DATA.frames);

  function wholeRoute() {
    const [x, y] = [0, 1].map((axis) => {
      const values = road.middle.map((point) => point[axis]).sort((a, b) => a - b);
      return [(values.at(-1) + values[0]) / 2, (values.at(-1) - values[0]) / 2 + 4 * road.half_width_m];
    });
    return { middle: [x[0], y[0], 0], aside_m: 0, along_m: x[1], across_m: y[1] };
  }

  function shot(followed, share, screen) {
    if (byId("whole-route").checked) return wholeRoute();
    const track = DATA.cameras[screen];
    const [now, next] = [0, 1].map((ahead) => track[Math.min(chosen.step + ahead, track.length - 1)]);
    let [s_m, aside_m, along_m, across_m] = blend(now, next, share);
    if (followed) [s_m, aside_m, along_m] = [followed[3], 0, Math.min(along_m, FOLLOWING_M)];
    else if (chosen.s_m !== undefined) [s_m, aside_m] = [chosen.s_m, 0];
    return { s_m, middle: middleAt(s_m), aside_m, along_m, across_m };
  }

  const draw = oneAtATime(async () => {
    const { step } = chosen;
    const frame = Math.floor(step / DATA.frame_stride);
    const [frames, row] = await frameOf(frame);
    if (step !== chosen.step) return;
    const { vehicles } = frames;
    const poses = frames.poses[row].map((pose, at) => {
      const next = frames.poses[row + 1]?.[at];
      if (pose[0] === null || step > DATA.vehicles[vehicles[at]].steps[1]) return null;
      return next && next[0] !== null ? blend(pose, next, chosen.position / DATA.frame_stride - frame) : pose;
    });
    const [phases, plans, off_air] = [frames.phases[row], frames.plans[row], frames.off_air[row]];
    const followed = poses[vehicles.findIndex((index) => DATA.vehicles[index].id === chosen.vehicle)];
    roadView.show({ step, vehicles, poses, phases, plans, off_air }, (screen) => shot(followed, chosen.position - step, screen));
  });

  roadView.lay(road);
  onChoice(["position", "vehicle", "s_m"], draw);
  byId("whole-route").onchange = draw;
  new ResizeObserver(draw).observe(byId("road"));
}
