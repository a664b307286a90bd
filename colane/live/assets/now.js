// The road as it is now, the clock, the log and the actions.
{
  const WIDEST_M = { laptop: 220, phone: 95 };
  const [BEHIND_M, MARGIN_M, PLAN_S] = [12, 2.5, 1.5];
  // The share of the way to its aim that the camera's reach goes with each step.
  const EASING = 0.15;
  let halfWidth_m = 0;
  let reach_m = 0;

  /** Everyone if they fit, or else round the chosen vehicle. A flow passes a camera that stands. */
  function middleOf({ vehicles, poses, speeds_mps }, screen) {
    const there = poses.map((pose, at) => ({ s_m: pose[3], speed_mps: speeds_mps[at], id: DATA.vehicles[vehicles[at]].id }));
    const own = there.find(({ id }) => id === (chosen.vehicle || DATA.first_chosen));
    const close = byId("follow").checked;
    if (DATA.flowing && !(close && own)) {
      const [from_m, to_m] = DATA.watched_m;
      reach_m = WIDEST_M[screen] / 2;
      const spare_m = Math.min(reach_m - BEHIND_M, (to_m - from_m) / 2);
      return Math.min(Math.max(byId("place").valueAsNumber, from_m + spare_m), to_m - spare_m);
    }
    const tail_m = Math.min(...there.map(({ s_m }) => s_m)) - BEHIND_M;
    const head_m = Math.max(...there.map(({ s_m, speed_mps }) => s_m + Math.max(PLAN_S * speed_mps, BEHIND_M)));
    const lead = own ?? there[0];
    const wanted_m = Math.max(close ? 0 : Math.min(head_m - tail_m, WIDEST_M[screen]), roadView.FOLLOWING_M) / 2;
    reach_m += (reach_m ? EASING : 1) * (wanted_m - reach_m);
    const fits = head_m - tail_m <= 2 * reach_m;
    const within_m = Math.min(Math.max(lead.s_m, tail_m + reach_m), head_m - reach_m);
    return close ? lead.s_m : fits ? (tail_m + head_m) / 2 : within_m;
  }

  function shot(frame, screen) {
    const s_m = middleOf(frame, screen);
    // In a bend, the road at the picture's ends lies to one side of the road in its middle.
    const middle = roadView.middleAt(s_m);
    const asides_m = [-1, -0.5, 0, 0.5, 1].map((share) => {
      const [x, y] = roadView.middleAt(s_m + share * reach_m);
      return (y - middle[1]) * Math.cos(middle[2]) - (x - middle[0]) * Math.sin(middle[2]);
    });
    const [left_m, right_m] = [Math.max(...asides_m), Math.min(...asides_m)];
    return { s_m, middle, aside_m: (left_m + right_m) / 2, along_m: reach_m, across_m: (left_m - right_m) / 2 + halfWidth_m + MARGIN_M };
  }

  function drawRoad() {
    halfWidth_m = news?.stretch?.half_width_m ?? halfWidth_m;
    if (news) roadView.show(news.frame, (screen) => shot(news.frame, screen));
  }

  /** Newest first. Rows that stay the same keep their nodes, and so a reader's selection. */
  function feed(node, rows, empty) {
    const ordered = rows.length ? rows.toReversed() : [{ when: "", text: empty, kind: "" }];
    while (node.children.length < ordered.length) node.prepend(element("div", {}, element("span"), element("span")));
    while (node.children.length > ordered.length) node.lastChild.remove();
    ordered.forEach(({ when, text, kind }, at) => {
      const row = node.children[at];
      if (row.className !== kind) row.className = kind;
      say(row.firstChild, when);
      say(row.lastChild, text);
    });
  }

  function listLogAndActions({ log, actions, frame }) {
    const when = (time_s) => `${Math.max(time_s, 0).toFixed(1)} s`;
    const byHand = actions.map(({ time_s, what, vehicle }) => ({ time_s, vehicle, when: when(time_s), text: what, kind: "by-hand" }));
    const lines = log.map(({ time_s, count, text, bad }) => (
      { time_s, when: when(time_s) + (count > 1 ? ` ×${count}` : ""), text, kind: bad ? "bad" : "" }
    ));
    const own = byHand.filter(({ vehicle }) => vehicle === chosen.vehicle);
    const mute = DATA.vehicles.some(({ id, radio }) => id === chosen.vehicle && !radio);
    const away = DATA.flowing && chosen.vehicle && !frame.vehicles.some((index) => DATA.vehicles[index].id === chosen.vehicle);
    say(byId("log-title"), chosen.vehicle || !DATA.among_peers ? `Log of ${chosen.vehicle || "the coordinator"}` : "Gaps chosen");
    feed(byId("log"), [...own, ...lines].sort((a, b) => a.time_s - b.time_s), mute ? "A vehicle without a radio keeps no log." : away ? "It is not on the road." : "Nothing yet.");
    feed(byId("actions"), byHand, "Nothing yet.");
  }

  onNews(drawRoad);
  onNews(listLogAndActions);
  onNews(({ frame }) => say(byId("clock"), `${timeText(frame.step)} of ${timeText(DATA.step_count)}`));
  const reframe = () => {
    reach_m = 0;
    drawRoad();
  };
  byId("follow").onchange = reframe;
  if (DATA.flowing) {
    byId("place").oninput = reframe;
    onNews(({ frame, traffic: { arrived, entered, left } }) => (
      say(byId("traffic"), `${frame.vehicles.length} on the road · ${arrived - entered} waiting to enter · ${left} left`)
    ));
  }
  new ResizeObserver(reframe).observe(byId("road"));
}
