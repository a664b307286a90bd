// The bar that stays at the top: play, the slider, and the choice of a vehicle.
{
  const [slider, play, vehicle, now] = ["slider", "play", "vehicle", "now"].map(byId);
  const lastStep = DATA.step_count - 1;
  const met = DATA.steps.deadline_met;
  let frame = 0;

  function advance(before_ms) {
    frame = requestAnimationFrame((now_ms) => {
      const steps = ((now_ms - (before_ms ?? now_ms)) / 1000 / DATA.period_s) * byId("pace").value;
      advance(now_ms);
      choose({ position: chosen.position + steps, playing: chosen.position + steps < lastStep });
    });
  }

  function showStep() {
    const { step } = chosen;
    const state = step >= met.length ? "not timed" : met[step] ? "on time" : "missed";
    slider.value = step;
    now.textContent = `${timeText(step)} · step ${step} · ${state}`;
    now.className = state === "missed" ? "fail" : "";
  }

  function markMisses() {
    const marks = byId("miss-marks");
    const shape = marks.appendChild(document.createElementNS(marks.namespaceURI, "path"));
    const width = Math.max(1, lastStep / 400);
    marks.setAttribute("viewBox", `0 0 ${Math.max(lastStep, 1)} 1`);
    shape.setAttribute("d", met.map((punctual, step) => (punctual ? "" : `M${step - width / 2} 0h${width}v1h${-width}z`)).join(""));
  }

  vehicle.append(...DATA.vehicles.filter(({ steps }) => steps.length).map(({ id, radio }) => element("option", { value: id }, radio ? id : `${id} (no radio)`)));
  vehicle.onchange = () => {
    // A flow's vehicle is on the road for a small part of the run.
    const [first, last] = (DATA.flowing && DATA.vehicles.find(({ id }) => id === vehicle.value)?.steps) || [0, lastStep];
    choose({ vehicle: vehicle.value, position: chosen.step < first || chosen.step > last ? first : chosen.position });
  };
  slider.oninput = () => chooseStep(slider.valueAsNumber);
  play.onclick = () => choose({ playing: !chosen.playing, position: chosen.step === lastStep ? 0 : chosen.step });
  for (const link of document.querySelectorAll("#by-hand a")) link.onclick = () => chooseStep(Number(link.dataset.step));
  onChoice(["step"], showStep);
  onChoice(["vehicle"], () => { vehicle.value = chosen.vehicle; });
  onChoice(["playing"], () => {
    play.textContent = chosen.playing ? "Pause" : "Play";
    cancelAnimationFrame(frame);
    if (chosen.playing) advance();
  });
  markMisses();
  showStep();
}
