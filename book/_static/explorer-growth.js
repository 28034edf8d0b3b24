// The growth explorer: a curve of growth per head, its scenario, and the fates that follow.
(() => {
  "use strict";

  const { spaced, analyse, iterate, integrate, fateOf } = Explorers.numerics;
  const { add, short, clamp, mapValues, valuesOf, Stage } = Explorers.widgets;
  const { Plot, fateColour, DASHED } = Explorers.plots;

  const DURATION = 30;
  const SYMBOLS = { gamma: "γ", rho: "ρ", r0: "r₀" };
  const SCENARIOS = {
    UE: "Unconditional extinction",
    ES: "Extinction or survival",
    US: "Unconditional survival",
    MS: "Multiple equilibria",
  };
  const OBSTACLES = {
    UE: "unconditional extinction, since K is always an equilibrium",
    US: "unconditional survival, since the rarest always decline",
  };

  const models = Explorers.models.growth;
  const stage = new Stage("growth");
  const curve = new Plot(stage, "Growth per head against population size, with the equilibria");
  const course = new Plot(stage, "Population size against time, from several starting sizes");
  const names = mapValues(models, ({ at, defaults }, equation) => {
    return `Equation (${equation}), ${at(defaults).discrete ? "a map" : "a flow"}`;
  });
  const menu = stage.menu("model", "Model", 3, names, { parent: stage.header, onSet: choose });
  const formula = add(stage.header, "div", { class: "math" });
  const parent = add(stage.controls, "div", { class: "explorer-group" });
  const start = stage.slider("start", "Starting size", 2, [0.1, 12, 0.1]);
  curve.drags(start);
  let sliders = {};
  let model, equilibria, scenario, largest, fan, chosen;

  function choose() {
    const { defaults, ranges, latex } = models[menu.value];
    for (const name in sliders) stage.forget(name);
    parent.replaceChildren();
    sliders = mapValues(ranges, (range, name) =>
      stage.slider(name, `Parameter ${SYMBOLS[name] ?? name}`, defaults[name], range, { parent }),
    );
    // If MathJax has yet to start, it will find the formula by itself.
    window.MathJax?.typesetClear?.([formula]);
    formula.textContent = `\\(\\displaystyle g(N) = ${latex}\\)`;
    window.MathJax?.typesetPromise?.([formula]);
  }

  function follow(size) {
    const times = spaced(0, DURATION, 121);
    const points = model.discrete
      ? iterate(model, [size], DURATION).map(([x], t) => [t, x])
      : integrate(model, size, times).map((x, i) => [times[i], x]);
    return { points, ...fateOf(model, equilibria, size) };
  }

  const overshooting = () => [chosen, ...fan].some(({ crash }) => crash);

  function overshoot() {
    if (!overshooting()) return "";
    const caveat = "A scenario describes the rare, and a map can also kill a crowd in one jump";
    if (!chosen.crash) return `${caveat}: some other starts here overshoot and die.`;
    const { step, from, to } = chosen.crash;
    const landing = to > 0 ? "to below the threshold" : "to zero or less, which is extinction";
    return `${caveat}. At step ${step} this one falls from ${short(from)} ${landing}.`;
  }

  function update() {
    const { at, impossible } = models[menu.value];
    model = at(valuesOf(sliders));
    ({ equilibria, scenario } = analyse(model));
    largest = Math.max(12, 1.1 * equilibria.at(-1).state[0]);
    fan = spaced(0.03 * largest, 0.97 * largest, 14).map(follow);
    chosen = follow(start.value);

    const name = scenario === "US" && overshooting() ? "No threshold" : SCENARIOS[scenario];
    const death = chosen.crash ? "overshoots and dies out" : "dies out";
    const ending = `A population of ${short(start.value)} ${chosen.lives ? "persists" : death}.`;
    const listed = equilibria.map((e) => `${short(e.state[0])} (${e.stable ? "" : "un"}stable)`);
    const obstacles = impossible.map((x) => OBSTACLES[x]).join(", nor ");
    const details = [
      `Equilibria: ${listed.join(", ")}.`,
      overshoot(),
      `This model ${obstacles ? `cannot give ${obstacles}` : "can give all three scenarios"}.`,
    ];
    stage.say(fateColour(chosen.lives), `${name} (${scenario}). ${ending}`, details.join(" "));
  }

  function draw() {
    const points = spaced(0, largest, 301).map((x) => [x, model.growth(x)]);
    const peak = Math.max(1, ...points.map(([, g]) => 1.1 * g));
    const size = { range: [0, largest], label: "population size N" };
    curve.frame(size, { range: [-peak, peak], label: "growth per head g" });
    curve.title(overshooting() ? `${scenario}, but crowds overshoot` : SCENARIOS[scenario]);
    for (const [colour, part] of [["survival", Math.max], ["extinction", Math.min]]) {
      curve.tint([[0, 0], ...points.map(([x, g]) => [x, part(g, 0)]), [largest, 0]], colour);
    }
    curve.rule({ y: 0 });
    curve.rule({ x: start.value });
    curve.line(points, "ink");
    const stops = [...equilibria.map((e) => e.state[0]), largest];
    stops.slice(1).forEach((stop, i) => {
      const middle = (stops[i] + stop) / 2;
      const roomy = stop - stops[i] > largest / 12;
      if (roomy) curve.arrow([middle, 0], [model.growth(middle), 0], "ink", 2);
    });
    for (const e of equilibria) curve.dot([e.state[0], 0], "ink", { filled: e.stable });
    const held = clamp(model.growth(start.value), -peak, peak);
    curve.dot([start.value, held], fateColour(chosen.lives), { radius: 6 });

    course.frame({ range: [0, DURATION], label: "time" }, { ...size, label: "size N" });
    course.key(["persists", "survival"], ["dies out", "extinction", DASHED]);
    for (const run of [...fan, chosen]) {
      const weight = run === chosen ? { width: 3 } : { width: 1, alpha: 0.8 };
      course.line(run.points, fateColour(run.lives), { ...weight, dash: run.lives ? [] : DASHED });
    }
    course.dot(chosen.points[0], fateColour(chosen.lives), { radius: 6 });
  }

  stage.start({ update, draw });
})();
