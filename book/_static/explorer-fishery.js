// The fishery. Ordinarily each setting is a new stock. In the contest there is one stock, which
// remembers how it was fished, and the players see only their catches.
(() => {
  "use strict";

  const { links } = Explorers;
  const { spaced, analyse, iterate, persists, criticalFishing } = Explorers.numerics;
  const { short, clamp, valuesOf, Stage } = Explorers.widgets;
  const { Plot, fateColour, DASHED, DOTTED } = Explorers.plots;

  const [MOST_FISHING, LONG_RUN, SHOWN, ROUNDS] = [2, 200, 40, 8];
  const [NEVER, ROUND] = [SHOWN, SHOWN / ROUNDS];

  const { at, defaults, caught } = Explorers.models.fishery;
  const stage = new Stage("fishery");
  const outcome = new Plot(stage, "Adults and catch in the long run, against fishing mortality");
  const course = new Plot(stage, "Adults and catch against time");
  const fishing = stage.slider("F", "Fishing F", defaults.F, [0, MOST_FISHING, 0.01]);
  const biology = {
    delta: stage.slider("delta", "Depensation δ", defaults.delta, [1, 5, 0.1]),
    alpha: stage.slider("alpha", "Fecundity α", defaults.alpha, [200, 1000, 10]),
  };
  const start = stage.slider("start", "Starting adults", 0.15, [0.01, 1, 0.01]);
  const ban = stage.slider("ban", "Ban from step", NEVER, [1, NEVER, 1], {
    format: (step) => (step === NEVER ? "never" : step),
  });
  const contest = stage.tick("contest", "Contest", () => (rounds = []));
  const fish = stage.button(`Fish ${ROUND} steps`, playRound, { main: true });
  stage.button("Start again", () => (rounds = []));
  outcome.drags(fishing);

  let rounds; // The F of each round played.
  stage.keep("rounds", "", () => rounds.join("_"), (text) => {
    const most = contest.checked ? ROUNDS : 0;
    rounds = links.list(text, most, (F) => links.number(F, 0, MOST_FISHING));
  });
  let first, run, lost, critical, endings, branch;

  const stock = (F) => at({ ...defaults, ...valuesOf(biology), F });
  const banned = () => !contest.checked && ban.value < NEVER;
  const blind = () => contest.checked && rounds.length < ROUNDS;
  const mean = (values) => values.reduce((sum, x) => sum + x) / values.length;

  function playRound() {
    if (blind()) rounds.push(fishing.value);
  }

  /** Follow the first state through spells of [F, steps]. The last F is then kept for good. */
  function follow(spells) {
    const [adults, catches] = [[], []];
    let state = first;
    for (const [F, steps] of spells) {
      const states = iterate(stock(F), state, steps);
      state = states.pop();
      adults.push(...states.map(([, count]) => count));
      catches.push(...states.map(([, count]) => caught(F, count)));
    }
    return { adults: [...adults, state[1]], catches, state, F: spells.at(-1)[0] };
  }

  const lasts = ({ F, state }) => persists(stock(F), state);

  /** A new stock, fished at F until the ban if there is one. */
  function steady(F) {
    return follow(banned() ? [[F, ban.value], [0, LONG_RUN - ban.value]] : [[F, LONG_RUN]]);
  }

  // Two steps, since the stock may settle on a two-cycle.
  const lastingCatch = ({ catches }) => mean(catches.slice(-2));

  /** What every steady F would lead to, for the first plot. */
  function survey() {
    critical = criticalFishing((F) => !lasts(steady(F)), MOST_FISHING);
    const everyF = spaced(0, MOST_FISHING, 201);
    endings = everyF.filter((F) => F < critical).map((F) => [F, steady(F)]);
    branch = spaced(0, MOST_FISHING, 101).flatMap((F) => {
      const upper = analyse(stock(F)).equilibria.at(-1).state[1];
      return upper ? [[F, upper]] : [];
    });
  }

  function limit() {
    if (critical === 0) return "it dies out even unfished";
    if (critical === Infinity) return `no fishing up to ${MOST_FISHING} kills it`;
    const kills = `fishing above ${critical.toFixed(2)} kills it`;
    return banned() ? `${kills} before the ban can help` : `steady ${kills}`;
  }

  function explore() {
    first = [0, start.value];
    survey();
    // Easing off seems to revive a dead stock, unless that one stays in sight.
    const others = JSON.stringify([valuesOf(biology), start.value, ban.value]);
    if (lost?.others !== others) lost = undefined;
    run = steady(fishing.value);
    run.lives = lasts(run);
    if (!run.lives) lost = { others, F: fishing.value, adults: run.adults };

    const total = short(run.catches.slice(0, SHOWN).reduce((sum, x) => sum + x));
    let verdict = `persists, with a lasting catch of ${short(lastingCatch(run))} a step`;
    if (banned()) verdict = "persists under the ban, which ends the catch";
    if (!run.lives) verdict = `collapses${banned() ? " despite the ban" : ""}: no lasting catch`;
    const [low, high] = run.adults.slice(-2).sort((a, b) => a - b);
    const level = high - low > 0.01 ? `alternate between ${short(low)} and` : "stand at";
    const anew = run.lives && lost;
    const details = [
      anew ? `The stock lost at F = ${lost.F} has not recovered: try a ban to save it.` : "",
      "Each setting starts a new stock at step 0.",
      `The fleet takes ${Math.round(caught(fishing.value, 100))}% of the adults once they have`,
      `spawned, and ${total} in all over the first ${SHOWN} steps.`,
      run.lives ? `After ${LONG_RUN} steps adults ${level} ${short(high)}.` : "",
      `From this start, ${limit()}.`,
    ];
    const subject = anew ? "A new stock, not a recovery. It" : "The stock";
    stage.say(fateColour(run.lives), `${subject} ${verdict}.`, details.join(" ").trim());
  }

  function compete() {
    first = analyse(stock(0)).equilibria.at(-1).state;
    lost = undefined;
    const spells = rounds.map((F) => [F, ROUND]);
    if (blind()) {
      run = follow([...spells, [0, 0]]);
      const last = run.catches.at(-1);
      const amount = last > 0 && last < 0.001 ? "almost nothing" : short(last ?? 0);
      const latest = rounds.length ? `The latest catch was ${amount}.` : "";
      const rules =
        "You have one stock, and it remembers what you take. Set F, then fish. " +
        "The F of your last round is kept for good, and the catch that lasts is your score.";
      return stage.say("grey", `Round ${rounds.length + 1} of ${ROUNDS}. ${latest}`.trim(), rules);
    }
    survey();
    run = follow([...spells, [rounds.at(-1), LONG_RUN - SHOWN]]);
    run.lives = lasts(run);
    const verdict = run.lives
      ? `The stock persists. Your lasting catch is ${short(lastingCatch(run))} a step.`
      : "The stock collapses. Your lasting catch is 0.";
    const [F, best] = endings.toSorted((a, b) => lastingCatch(b[1]) - lastingCatch(a[1]))[0] ?? [];
    const record = best ? `The best is ${short(lastingCatch(best))}, at F = ${short(F)}. ` : "";
    stage.say(fateColour(run.lives), verdict, `${record}From the unfished stock, ${limit()}.`);
  }

  function update() {
    stage.buttons.hidden = !contest.checked;
    fish.setAttribute("aria-disabled", !blind());
    for (const { box } of [...Object.values(biology), start, ban]) box.hidden = contest.checked;
    if (contest.checked) compete();
    else explore();
  }

  const EFFORT = { range: [0, MOST_FISHING], label: "fishing mortality F" };
  const TIME = { range: [0, SHOWN], label: "step" };
  const inTime = (values) => values.slice(0, SHOWN + 1).map((x, t) => [t, x]);

  function drawCatches() {
    const up = { range: [0, Math.max(0.1, ...run.catches.map((x) => 1.2 * x))], label: "catch" };
    outcome.frame(EFFORT, up);
    outcome.title("at the end of each round");
    outcome.rule({ x: fishing.value });
    rounds.forEach((F, i) => outcome.text([F, run.catches[ROUND * (i + 1) - 1]], i + 1));
    course.frame(TIME, up);
    course.line(inTime(run.catches), "ink");
    course.marks(inTime(run.catches), "ink", "disc", 2.5);
  }

  function drawOutcomes() {
    outcome.frame(EFFORT, { range: [0, 3], label: `at step ${LONG_RUN}` });
    outcome.key(["adults", "survival"], ["catch", "ink"]);
    if (critical < Infinity) {
      const [from, to] = [critical, MOST_FISHING];
      outcome.tint([[from, 0], [from, 3], [to, 3], [to, 0]], "extinction");
      outcome.line([[from, 0], [to, 0]], "extinction", { width: 6 });
      if (from < 0.75 * to) outcome.text([(from + to) / 2, 2.6], "collapse");
    }
    // Under a ban, a stock that lives returns to its unfished level.
    const missed = banned() ? [] : branch.filter(([F]) => F >= critical);
    outcome.line(missed, "grey", { dash: DOTTED });
    if (missed.length > 40) {
      const [F, adults] = missed[Math.floor(missed.length / 2)];
      outcome.text([F, adults + 0.4], "equilibrium");
    }
    for (const last of [-2, -1]) {
      const side = endings.map(([F, { adults }]) => [F, adults.at(last)]);
      outcome.line(side, "survival", { width: 3 });
    }
    outcome.line(endings.map(([F, ending]) => [F, lastingCatch(ending)]), "ink", { width: 1.5 });
    const F = contest.checked ? run.F : fishing.value;
    outcome.rule({ x: F });
    outcome.dot([F, lastingCatch(run)], "ink", { radius: 3 });
    outcome.dot([F, run.adults.at(-1)], fateColour(run.lives), { radius: 6 });
  }

  function drawCourse() {
    const colour = fateColour(run.lives);
    const other = run.lives && lost
      ? { name: "lost", colour: "extinction", adults: lost.adults }
      : { name: "unfished", colour: "grey", adults: steady(0).adults };
    const across = { ...TIME, label: "step (densities on a log scale)" };
    course.frame(across, { range: [0.001, 5], label: "", log: true });
    course.key(["adults", colour], ["catch", "ink"], [other.name, other.colour, DASHED]);
    course.line(inTime(other.adults), other.colour, { dash: DASHED });
    course.line(inTime(run.catches), "ink", { width: 1.5 });
    course.line(inTime(run.adults), colour, { width: 3 });
    if (banned()) {
      course.rule({ x: ban.value });
      course.text([clamp(ban.value, 3, SHOWN - 3), 0.002], "ban");
    }
    course.dot([0, first[1]], colour);
  }

  function draw() {
    if (blind()) return drawCatches();
    drawOutcomes();
    drawCourse();
  }

  stage.start({ update, draw, opened: () => (lost = undefined) });
})();
