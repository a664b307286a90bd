// The controls show what the run has recorded, so every open page shows the same.
{
  const PERCENT = { loss: 100 };
  const vehicle = byId("vehicle");
  const settings = [...document.querySelectorAll(".setting input")];
  const index = () => DATA.vehicles.findIndex(({ id }) => id === chosen.vehicle);
  // The keys that a hand is on, or that are on their way to the run.
  const held = new Set();
  const options = new Map();

  async function post(path, body) {
    try {
      const answer = await fetch(path + location.search, { method: "POST", body: JSON.stringify(body) });
      say(byId("refusal"), answer.ok ? "" : `Refused: ${await answer.text()}`);
    } catch {
      say(byId("refusal"), "The run cannot be reached.");
    }
  }

  const order = (keys) => post("/action", { vehicle: chosen.vehicle, ...keys });

  for (const input of settings) {
    const { key } = input.dataset;
    input.oninput = () => {
      held.add(key);
      for (const twin of settings) if (twin !== input && twin.dataset.key === key) twin.value = input.value;
    };
    input.onchange = async () => {
      if (input.value !== "") await post("/action", { do: "network", [key]: input.valueAsNumber / (PERCENT[key] ?? 1) });
      held.delete(key);
    };
    input.onblur = () => held.delete(key);
  }

  function showVehicle({ frame, orders }) {
    const at = index();
    const { cut, braked, lane } = orders[at] ?? {};
    // The listed vehicles come first in the fleet, and only they have orders.
    const listed = at in orders;
    const driven = listed && !DATA.recordings.includes(chosen.vehicle);
    const radio = listed && DATA.vehicles[at].radio;
    const row = frame.vehicles.indexOf(at);
    const allowed = { radio, brake: driven, resume: driven && braked, left: driven && lane < DATA.lanes - 1, right: driven && lane > 0 };
    for (const [id, able] of Object.entries(allowed)) byId(id).disabled = !able;
    say(byId("radio"), cut ? "Restore radio" : "Cut radio");
    byId("radio").classList.toggle("cut", Boolean(cut));
    say(byId("vehicle-state"), row >= 0 ? `lane ${frame.lanes[row]} · ${frame.speeds_mps[row].toFixed(1)} m/s` : at >= 0 ? "not on the road" : "");
    say(byId("vehicle-note"), at < 0 ? "Choose one, here or on the road."
      : !driven ? `${listed ? "A recording" : "A flow's vehicle"} takes no orders.`
        : chosen.vehicle === DATA.carrier ? "It carries the coordinator: without its radio, nobody reaches that." : "");
  }

  /** The listed vehicles, the chosen one, and those of a flow that are on the road. */
  function offerVehicles({ frame, orders }) {
    const wanted = new Set([...orders.keys(), ...frame.vehicles, index()].filter((at) => at >= 0).map((at) => DATA.vehicles[at]));
    for (const [each, option] of options) {
      if (wanted.has(each)) continue;
      option.remove();
      options.delete(each);
    }
    for (const each of wanted) {
      if (!options.has(each)) options.set(each, vehicle.appendChild(element("option", { value: each.id }, each.radio ? each.id : `${each.id} (no radio)`)));
    }
    if (vehicle.value !== chosen.vehicle) vehicle.value = chosen.vehicle;
  }

  function showNetwork({ network }) {
    for (const input of settings) {
      const { key } = input.dataset;
      const value = String(Number((network[key] * (PERCENT[key] ?? 1)).toPrecision(10)));
      if (!held.has(key) && input.value !== value) input.value = value;
    }
  }

  byId("start").onclick = () => {
    byId("start").disabled = true;
    post("/start", {});
  };
  byId("stop").onclick = () => post("/action", { do: "stop" });
  byId("radio").onclick = () => order({ do: news.orders[index()].cut ? "restore" : "cut" });
  byId("left").onclick = () => order({ do: "lane", to_lane: news.orders[index()].lane + 1 });
  byId("right").onclick = () => order({ do: "lane", to_lane: news.orders[index()].lane - 1 });
  byId("brake").onclick = () => order({ do: "brake", speed_mps: byId("speed_mps").valueAsNumber });
  byId("resume").onclick = () => order({ do: "resume" });

  vehicle.onchange = () => choose({ vehicle: vehicle.value });
  choose({ vehicle: DATA.first_chosen });
  onNews(offerVehicles);
  onNews(showVehicle);
  onNews(showNetwork);
}
