// The fishery. Ordinarily each setting is a new stock. In the contest there is one stock, which
// remembers how it was fished, and the players see only their catches.
(() => {
  "use strict";

  const { links } = Explorers;
  const { spaced, last, analyse, iterate, persists, criticalFishing } = Explorers.numerics;
  const { short, clamp, valuesOf, Stage } = Explorers.widgets;
  const { Plot, fateColour, DASHED, DOTTED } = Explorers.plots;

  const [MOST_FISHING, LONG_RUN, SHOWN, ROUNDS] = [2, 200, 40, 8];
  const [NEVER, ROUND] = [SHOWN, SHOWN / ROUNDS];
  // A doomed stock is followed for as long as `lasts` follows it, to the foot of the plot.
  const [LONGEST_RUN, FEWEST] = [LONG_RUN + 1000, 0.001];
  const RULES =
    `The contest: you have one stock, and see only your catches. In each of ${ROUNDS} rounds, ` +
    "set F and fish. Your last F is kept for good, and the catch that lasts is your score.";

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
  const contest = stage.tick("contest", "Contest", enterOrLeave);
  const fish = stage.button(`Fish ${ROUND} steps`, playRound, { main: true });
  const again = stage.button("Start again", dropGame, { parent: stage.controls });
  fishing.box.after(fish); // Side by side, since a player uses them in turn.
  outcome.drags(fishing);

  let rounds; // The F of each round played.
  stage.keep("rounds", "", () => rounds.join("_"), (text) => {
    const most = contest.checked ? ROUNDS : 0;
    rounds = links.list(text, most, (F) => links.number(F, 0, MOST_FISHING));
  });
  let setAside; // The game that was left by unticking Contest, and its stock.
  let first, run, lost, critical, endings, branch;

  const stock = (F) => at({ ...defaults, ...valuesOf(biology), F });
  const banned = () => !contest.checked && ban.value < NEVER;
  const blind = () => contest.checked && rounds.length < ROUNDS;
  const mean = (values) => values.reduce((sum, x) => sum + x) / values.length;

  const noStock = () => contest.checked && first[1] === 0;

  function playRound() {
    if (blind() && !noStock()) rounds.push(fishing.value);
  }

  function dropGame() {
    if (rounds.length) stage.allowUndo();
    rounds = [];
  }

  function enterOrLeave() {
    const species = JSON.stringify(valuesOf(biology));
    if (contest.checked) rounds = setAside?.species === species ? setAside.rounds : [];
    else {
      setAside = { species, rounds };
      dropGame();
    }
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
    return { adults: [...adults, state[1]], catches, state, F: last(spells)[0] };
  }

  const lasts = ({ F, state }) => persists(stock(F), state);

  /** A new stock, fished at F until the ban if there is one. */
  function steady(F, steps = LONG_RUN) {
    return follow(banned() ? [[F, ban.value], [0, steps - ban.value]] : [[F, steps]]);
  }

  /** The run that `runFor(steps)` gives, with whether it `lives`, or else the step of its `crash`. */
  function judged(runFor) {
    const usual = runFor(LONG_RUN);
    if (lasts(usual)) return { ...usual, lives: true };
    const whole = runFor(LONGEST_RUN);
    const crash = whole.adults.map((count) => count >= FEWEST).lastIndexOf(true) + 1;
    return { ...whole, lives: false, crash };
  }

  const ending = () => (run.lives ? "" : `From step ${run.crash} the adults stay below ${FEWEST}.`);

  // Two steps, since the stock may settle on a two-cycle.
  const lastingCatch = ({ catches }) => mean(catches.slice(-2));

  /** What every steady F would lead to, for the first plot. */
  function survey() {
    critical = criticalFishing((F) => !lasts(steady(F)), MOST_FISHING);
    const everyF = spaced(0, MOST_FISHING, 201);
    endings = everyF.filter((F) => F < critical).map((F) => [F, steady(F)]);
    branch = spaced(0, MOST_FISHING, 101).flatMap((F) => {
      const upper = last(analyse(stock(F)).equilibria).state[1];
      return upper ? [[F, upper]] : [];
    });
  }

  function limit() {
    if (critical === 0) return "it dies out even unfished";
    if (critical === Infinity) return `no fishing up to ${MOST_FISHING} kills it`;
    // Rounded up, to the first notch of the slider that kills.
    const kills = `fishing at ${(Math.ceil(100 * critical) / 100).toFixed(2)} or more kills it`;
    return banned() ? `${kills} before the ban can help` : `steady ${kills}`;
  }

  function rescue() {
    if (!lasts(follow([[lost.F, 1], [0, LONG_RUN]]))) return "no ban would have come in time";
    return `try ${banned() ? "an earlier" : "a"} ban to save it`;
  }

  function explore() {
    first = [0, start.value];
    survey();
    // Easing off seems to revive a dead stock, unless that one stays in sight.
    const others = JSON.stringify([valuesOf(biology), start.value, ban.value]);
    if (lost?.others !== others) lost = undefined;
    run = judged((steps) => steady(fishing.value, steps));
    if (!run.lives) lost = { ...run, others, F: fishing.value };

    const total = short(run.catches.slice(0, SHOWN).reduce((sum, x) => sum + x));
    let verdict = `persists, with a lasting catch of ${short(lastingCatch(run))} a step`;
    if (banned()) verdict = "persists under the ban, which ends the catch";
    if (!run.lives) verdict = `collapses${banned() ? " despite the ban" : ""}: no lasting catch`;
    const [low, high] = run.adults.slice(-2).sort((a, b) => a - b);
    const level = high - low > 0.01 ? `alternate between ${short(low)} and` : "stand at";
    const anew = run.lives && lost;
    const details = [
      anew ? `The stock lost at F = ${lost.F} has not recovered: ${rescue()}.` : "",
      "Each setting starts a new stock at step 0.",
      `The fleet takes ${Math.round(caught(fishing.value, 100))}% of the adults once they have`,
      `spawned, and ${total} in all over the first ${SHOWN} steps.`,
      run.lives ? `After ${LONG_RUN} steps adults ${level} ${short(high)}.` : ending(),
      `From this start, ${limit()}.`,
    ];
    const subject = anew ? "A new stock, not a recovery. It" : "The stock";
    stage.say(fateColour(run.lives), `${subject} ${verdict}.`, details.join(" ").trim());
  }

  function compete() {
    first = last(analyse(stock(0)).equilibria).state;
    lost = undefined;
    const spells = rounds.map((F) => [F, ROUND]);
    if (blind()) {
      run = follow([...spells, [0, 0]]);
      const taken = last(run.catches) ?? 0;
      const amount = taken > 0 && taken < FEWEST ? "almost nothing" : short(taken);
      const latest = rounds.length ? `The latest catch was ${amount}.` : "";
      return stage.say("grey", `Round ${rounds.length + 1} of ${ROUNDS}. ${latest}`.trim(), "");
    }
    survey();
    run = judged((steps) => follow([...spells, [last(rounds), steps - SHOWN]]));
    const verdict = run.lives
      ? `The stock persists. Your lasting catch is ${short(lastingCatch(run))} a step.`
      : "The stock collapses. Your lasting catch is 0.";
    const [F, best] = [...endings].sort((a, b) => lastingCatch(b[1]) - lastingCatch(a[1]))[0] ?? [];
    const record = best ? `The best is ${short(lastingCatch(best))}, at F = ${short(F)}. ` : "";
    const details = `${ending()} ${record}From the unfished stock, ${limit()}.`;
    stage.say(fateColour(run.lives), verdict, details.trim());
  }

  function update() {
    fish.hidden = again.hidden = !contest.checked;
    stage.instruct(contest.checked ? RULES : "");
    for (const { box } of [...Object.values(biology), start, ban]) box.hidden = contest.checked;
    if (contest.checked) compete();
    else explore();
    fish.setAttribute("aria-disabled", !blind() || noStock());
    if (noStock()) {
      const advice = "Untick Contest, and raise the fecundity or lower the depensation.";
      stage.say("grey", "There is no stock to fish: this species dies out even unfished.", advice);
    }
  }

  const EFFORT = { range: [0, MOST_FISHING], label: "fishing mortality F" };
  const TIME = { range: [0, SHOWN], label: "step" };
  const inTime = (values) => values.map((x, t) => [t, x]);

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
    outcome.frame(EFFORT, { range: [0, 3], label: "in the end" });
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
    for (const step of [LONG_RUN - 1, LONG_RUN]) {
      const side = endings.map(([F, { adults }]) => [F, adults[step]]);
      outcome.line(side, "survival", { width: 3 });
    }
    outcome.line(endings.map(([F, each]) => [F, lastingCatch(each)]), "ink", { width: 1.5 });
    const F = contest.checked ? run.F : fishing.value;
    outcome.rule({ x: F });
    outcome.dot([F, lastingCatch(run)], "ink", { radius: 3 });
    outcome.dot([F, last(run.adults)], fateColour(run.lives), { radius: 6 });
  }

  function drawCourse() {
    const colour = fateColour(run.lives);
    const crash = (run.lives ? lost : run)?.crash ?? 0;
    const steps = crash > SHOWN ? Math.min(10 * Math.ceil(0.11 * crash), LONGEST_RUN) : SHOWN;
    const other = run.lives && lost
      ? { name: "lost", colour: "extinction", adults: lost.adults }
      : { name: "unfished", colour: "grey", adults: steady(0, steps).adults };
    const across = { range: [0, steps], label: "step (densities on a log scale)" };
    course.frame(across, { range: [FEWEST, 5], label: "", log: true });
    course.key(["adults", colour], ["catch", "ink"], [other.name, other.colour, DASHED]);
    course.line(inTime(other.adults), other.colour, { dash: DASHED });
    const shown = steps > run.catches.length ? steady(fishing.value, steps) : run;
    course.line(inTime(shown.catches), "ink", { width: 1.5 });
    course.line(inTime(shown.adults), colour, { width: 3 });
    if (banned()) {
      course.rule({ x: ban.value });
      course.text([clamp(ban.value, 0.075 * steps, 0.925 * steps), 0.002], "ban");
    }
    course.dot([0, first[1]], colour);
  }

  function draw() {
    if (blind()) return drawCatches();
    drawOutcomes();
    drawCourse();
  }

  stage.start({ update, draw, opened: () => (lost = setAside = undefined) });
})();
