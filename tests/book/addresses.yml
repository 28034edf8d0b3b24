# The pages, sections, figures and exercises that have been published. Others may link to them, so
# add to this list and take nothing from it. A reworded heading keeps its old anchor as a label.
book/beyond/eradication:
  anchors: [eradication, three-ways-to-spoil-a-mating, raising-the-threshold, fig-eradication-thresholds,
    how-many-sterile-males, allies-and-rivals, a-trap-is-not-a-weaker-scent, fig-eradication-traps,
    when-to-stop, fig-eradication-remnant, what-we-learned, what-held, exercises]
  exercises: {ex-eradication-pair: '14.1', ex-eradication-order: '14.2', ex-eradication-backfire: '14.3',
    ex-eradication-cheapest: '14.4'}
book/beyond/reserves:
  anchors: [reserves, a-coast-of-patches, can-a-reserve-stand-alone, two-policies-one-catch,
    fig-reserves-effort, fig-reserves-map, does-pooling-hide-the-effect, fig-reserves-pooling,
    what-we-learned, what-held, exercises]
  exercises: {ex-reserves-size: '15.1', ex-reserves-overshoot: '15.2', ex-reserves-fertile: '15.3',
    ex-reserves-false: '15.4'}
book/beyond/richer-lives:
  anchors: [richer-lives, two-new-rules-and-four-predictions, a-longer-wait, fig-richer-phases,
    thinner-clusters, fig-richer-patches, where-the-boundary-goes, fig-richer-order, two-close-calls,
    what-we-learned, what-held, exercises]
  exercises: {ex-richer-trough: '13.1', ex-richer-cost: '13.2', ex-richer-both: '13.3', ex-richer-nets: '13.4'}
book/beyond/salmon:
  anchors: [two-hundred-salmon-stocks, salmon, which-stocks, four-tests-of-each, fig-salmon-suspects,
    a-second-opinion, fig-salmon-compilers, what-could-we-have-found, fig-salmon-power, what-we-learned,
    what-held, exercises]
  exercises: {ex-salmon-year: '16.1', ex-salmon-errors: '16.2', ex-salmon-feedback: '16.3',
    ex-salmon-fence: '16.4'}
book/beyond/your-model:
  anchors: [your-own-model, your-model, two-equations, where-can-it-rest, fig-your-model-plane,
    how-much-is-too-much, fig-your-model-fold, which-parameter-matters, newcomers-among-competitors,
    your-model-newcomers, fig-your-model-newcomers, what-we-learned, what-held, exercises]
  exercises: {ex-your-model-both: '17.1', ex-your-model-quota: '17.2', ex-your-model-predator: '17.3',
    ex-your-model-ricker: '17.4'}
book/chance/blurred:
  anchors: [blurred-thresholds, blurred, one-birth-at-a-time, fig-blurred-paths, fig-blurred-risk,
    two-kinds-of-luck, fig-blurred-noises, weather-makes-it-worse, where-does-a-population-spend-its-time,
    fig-blurred-density, is-bad-luck-an-allee-effect, fig-blurred-ruler, what-we-learned, what-held,
    exercises]
  exercises: {ex-blurred-fast: '8.1', ex-blurred-width: '8.2', ex-blurred-split: '8.3', ex-blurred-dip: '8.4'}
book/chance/invasions:
  anchors: [invasions-that-fail-to-mate, invasions, three-lotteries, fig-invasions-row, the-average-exactly,
    fig-gordillo-1, dying-young, fig-gordillo-2, in-the-long-run-all-are-dead, fig-gordillo-3,
    how-long-have-they-got, fig-gordillo-4, a-number-too-large-to-solve-for, the-survivors,
    fig-invasions-survivors, strike-early-and-strike-hard, what-we-learned, what-held, exercises]
  exercises: {ex-invasions-pair: '9.1', ex-invasions-sex-ratio: '9.2', ex-invasions-fertile: '9.3',
    ex-invasions-releases: '9.4', ex-invasions-poison: '9.5'}
book/course/primer:
  anchors: [primer, cells-and-names, lists-and-dictionaries, functions, loops-and-decisions, many-numbers-at-once,
    chance, algebra]
  exercises: {ex-primer-rats: '1', ex-primer-few: '2', ex-primer-cheapest: '3', ex-primer-winter: '4',
    ex-primer-zoo: '5'}
book/course/week-1:
  anchors: [week-1-why-rarity-hurts, week-1, the-lecture, lab-1-making-a-threshold, hand-in,
    mistakes-to-watch-for]
book/course/week-2:
  anchors: [week-2-it-takes-two, week-2, the-lecture, lab-2-counting-the-right-thing, hand-in,
    mistakes-to-watch-for]
book/course/week-3:
  anchors: [week-3-space-and-luck, week-3, the-lecture, lab-3-one-basket-or-two, hand-in, mistakes-to-watch-for]
book/course/week-4:
  anchors: [week-4-evidence-and-decisions, week-4, the-lecture, lab-4-deciding-in-doubt, hand-in,
    mistakes-to-watch-for]
book/decisions/field-data:
  anchors: [field-data, turtles-do-the-eggs-follow-the-curves, fig-field-turtles, corals-does-distance-cost-a-mate,
    fig-field-coral, abalone-can-landings-reveal-a-threshold, fig-field-landings, fig-field-ratios,
    flour-beetles-is-an-empty-jar-a-failure-to-mate, fig-field-beetles, bacteria-does-an-s-shaped-curve-prove-a-threshold,
    fig-field-bacteria, sardines-did-the-collapse-feed-on-itself, fig-field-sardine, how-much-data-does-it-take,
    fig-field-power, what-we-learned, what-held, exercises]
  exercises: {ex-field-data-latitude: '11.1', ex-field-data-density: '11.2', ex-field-data-lag: '11.3',
    ex-field-data-inoculum: '11.4', ex-field-data-budget: '11.5'}
book/decisions/fishery:
  anchors: [fishing-a-depensatory-stock, fishery, juveniles-and-adults, too-many-and-too-few,
    fig-gascoigne-1, what-an-adult-must-replace, three-thresholds, fig-gascoigne-2, fig-gascoigne-3,
    fig-gascoigne-4, two-ways-to-crash, fig-fishery-levels, fig-fishery-crashes, explorer-fishery,
    catching-them-before-they-spawn, fig-fishery-early, what-did-the-authors-run, fishery-puzzle,
    fishers-as-the-allee-effect, fig-fishery-fleets, other-animals, if-it-is-the-young-that-need-company,
    if-life-is-long, fig-fishery-smeared, two-more-routes-to-an-allee-effect, fig-gascoigne-9,
    fig-gascoigne-10, what-we-learned, what-held, exercises]
  exercises: {ex-fishery-closure: '10.1', ex-fishery-plateau: '10.2', ex-fishery-reefs: '10.3',
    ex-fishery-yield: '10.4'}
book/decisions/your-population:
  anchors: [your-own-population, your-population, a-census-to-practise-on, from-the-spreadsheet-to-a-decision,
    fig-your-population-census, is-the-colony-safe, why-survival-matters, a-second-island, where-the-intervals-come-from,
    three-other-kinds-of-data, how-many-to-release, fig-your-population-releases, how-low-can-a-stock-go,
    which-temperatures-can-a-species-stand, when-the-data-cannot-say, fig-your-population-unknown,
    can-the-intervals-be-trusted, when-bad-years-come-in-runs, when-the-counts-are-wrong, reading-your-file,
    reading-files, what-we-learned, what-held, exercises]
  exercises: {ex-your-population-threshold: '12.1', ex-your-population-baskets: '12.2', ex-your-population-survivors: '12.3',
    ex-your-population-dome: '12.4', ex-your-population-design: '12.5'}
book/index:
  anchors: [the-allee-effect, front, three-ways-in, what-we-found, what-held, beyond-the-papers,
    the-five-papers]
book/one-number/finding-a-mate:
  anchors: [finding-a-mate, a-walk-among-males, some-walk-farther-than-others, one-male-each,
    fig-finding-a-mate-chances, when-the-males-do-the-searching, the-luck-of-the-sex-ratio,
    from-mating-to-growth, does-the-choice-of-curve-matter, two-models-that-break-the-mould,
    too-few-males-or-too-many-females, fig-boukal-2b, fig-finding-a-mate-uncrowded, what-we-learned,
    what-held, exercises]
  exercises: {ex-finding-a-mate-double: '2.1', ex-finding-a-mate-stay: '2.2', ex-finding-a-mate-sterile: '2.3',
    ex-finding-a-mate-mothers: '2.4'}
book/one-number/shapes:
  anchors: [shapes-of-the-allee-effect, shapes, growth-per-head, three-fates, fig-boukal-1,
    fig-shapes-fates, explorer-growth, over-the-edge, fig-shapes-fold, safety-in-numbers, fig-shapes-predators,
    a-model-of-your-own, fig-shapes-seabird, when-generations-jump, fig-shapes-chaos, help-that-never-shows,
    fig-shapes-component, eleven-humps, one-curve-several-stories, when-one-hump-is-not-enough,
    what-we-learned, shapes-learned, what-held, shapes-held, exercises]
  exercises: {ex-shapes-name: '1.1', ex-shapes-harvest: '1.2', ex-shapes-lag: '1.3', ex-shapes-cull: '1.4',
    ex-shapes-more: '1.5'}
book/reference/bibliography:
  anchors: [bibliography]
book/reference/contributing:
  anchors: [contributing, commands, architecture, add-a-model, add-a-chapter, add-a-claim, why-jupyter-book-1,
    publishing]
book/reference/figure-index:
  anchors: [figure-index, berec-boukal-berec-2001, boukal-berec-2002, breeding-strategies-2010,
    gordillo, gascoigne-lipcius-2004]
book/reference/ledger:
  anchors: [the-claims-ledger, ledger, berec-boukal-berec-2001, ledger-berec2001, boukal-berec-2002,
    ledger-boukal2002, breeding-strategies-2010, ledger-breeding2010, gordillo, ledger-gordillo,
    gascoigne-lipcius-2004, ledger-gascoigne2004, mumby-et-al-2024, melbourne-hastings-2008,
    kaul-et-al-2016]
book/reference/library/allee-breeding:
  anchors: [breeding-strategies]
book/reference/library/allee-catalogue:
  anchors: [one-dimensional-models]
book/reference/library/allee-claims:
  anchors: [claims]
book/reference/library/allee-contact:
  anchors: [the-contact-process]
book/reference/library/allee-data:
  anchors: [public-data]
book/reference/library/allee-dispersal:
  anchors: [dispersal]
book/reference/library/allee-dynamics:
  anchors: [your-own-model-and-analyses-of-any]
book/reference/library/allee-fishery:
  anchors: [the-fishery]
book/reference/library/allee-fit:
  anchors: [fits]
book/reference/library/allee-incubation:
  anchors: [nest-temperature]
book/reference/library/allee-lattice-rules:
  anchors: [the-lattice-s-rules]
book/reference/library/allee-lattice:
  anchors: [the-lattice]
book/reference/library/allee-meanfield:
  anchors: [males-and-females]
book/reference/library/allee-noise:
  anchors: [births-deaths-and-noise]
book/reference/library/allee-notebook:
  anchors: [notebooks]
book/reference/library/allee-parasitoid:
  anchors: [parasitoid-wasps]
book/reference/library/allee-plot:
  anchors: [plots]
book/reference/library/allee-ricker:
  anchors: [separate-generations]
book/reference/library/allee-urchin:
  anchors: [sea-urchins]
book/reference/library/allee:
  anchors: [shared-types-and-files]
book/reference/library:
  anchors: [library-reference, library, shared-types-and-files, your-own-model-and-analyses-of-any,
    one-dimensional-models, breeding-strategies, males-and-females, nest-temperature, the-lattice,
    the-lattice-s-rules, the-contact-process, sea-urchins, parasitoid-wasps, dispersal, births-deaths-and-noise,
    separate-generations, the-fishery, fits, public-data, plots, claims, notebooks, types-from-other-packages,
    library-other-types]
book/reference/papers/berec-2001:
  anchors: [berec-boukal-berec-2001, report-berec2001, corrections-the-weightiest-first, what-we-could-not-reproduce,
    what-depends-on-the-reading, what-we-could-not-check, its-figures-tables-and-equations,
    items-berec2001, out-of-scope]
book/reference/papers/boukal-2002:
  anchors: [boukal-berec-2002, report-boukal2002, corrections-the-weightiest-first, what-we-could-not-reproduce,
    what-depends-on-the-reading, what-we-could-not-check, its-figures-tables-and-equations,
    items-boukal2002, out-of-scope]
book/reference/papers/breeding-2010:
  anchors: [breeding-strategies-2010, report-breeding2010, corrections-the-weightiest-first,
    what-we-could-not-reproduce, what-depends-on-the-reading, what-we-could-not-check, its-figures-tables-and-equations,
    items-breeding2010]
book/reference/papers/gascoigne-2004:
  anchors: [gascoigne-lipcius-2004, report-gascoigne2004, corrections-the-weightiest-first,
    what-we-could-not-reproduce, what-depends-on-the-reading, what-we-could-not-check, its-figures-tables-and-equations,
    items-gascoigne2004, out-of-scope]
book/reference/papers/gordillo:
  anchors: [gordillo, report-gordillo, corrections-the-weightiest-first, what-we-could-not-reproduce,
    what-depends-on-the-reading, what-we-could-not-check, its-figures-tables-and-equations,
    items-gordillo, out-of-scope]
book/reference/speed:
  anchors: [speed-and-scale, speed, the-lattice-against-its-peers, the-founders-needed, your-own-model,
    fits, gordillo-s-chain, what-you-wait-for, opening-a-page, beyond-one-computer]
book/reference/teachers:
  anchors: [for-teachers, teachers, what-to-hand-out, week-1-why-rarity-hurts, notes-week-1,
    week-2-it-takes-two, notes-week-2, week-3-space-and-luck, notes-week-3, week-4-evidence-and-decisions,
    notes-week-4, a-fifth-week-or-projects, fifth-week, the-project, course-project, rerun-a-chapter-with-other-values,
    rerun]
book/reference/writing:
  anchors: [writing-a-chapter, writing, its-shape, kinds-of-cell, results, exercises, trials,
    claims, writing-claims, links-to-the-paper]
book/space/lattice:
  anchors: [searching-on-a-lattice, lattice, the-rules, fig-lattice-first, explorer-lattice,
    wandering-at-random, fig-berec-5, the-puzzle-of-fig-5, lattice-puzzle, looking-for-a-mate,
    fig-berec-6, fig-berec-7, is-the-finishing-line-safe, is-300-really-safe, one-law-behind-the-curves,
    fig-lattice-law, the-course-of-an-invasion, fig-berec-8, fig-lattice-phases, what-we-learned,
    what-held, exercises]
  exercises: {ex-lattice-release: '6.1', ex-lattice-split: '6.2', ex-lattice-ten: '6.3', ex-lattice-mend: '6.4',
    ex-lattice-who: '6.5', ex-lattice-long: '6.6'}
book/space/spread:
  anchors: [contact-spread-and-size-classes, spread, neighbours-who-need-each-other, fig-spread-contact,
    fig-spread-box, urchins-that-need-their-elders, fig-spread-urchins, wasps-whose-virgins-have-sons,
    fig-spread-wasps, opening-the-box, fig-spread-release, three-classes-of-model-three-boundaries,
    three-classes, fig-boukal-2a, what-we-learned, what-held, exercises]
  exercises: {ex-spread-stripes: '7.1', ex-spread-harvest: '7.2', ex-spread-glut: '7.3', ex-spread-packing: '7.4'}
book/start/choosing:
  anchors: [which-model, choosing, by-question, when-to-use-something-else]
book/start/explorers:
  anchors: [explorers, growth-curves, explorer-growth, the-malefemale-plane, explorer-plane,
    the-live-lattice, explorer-lattice, the-fishery, explorer-fishery]
book/start/notation:
  anchors: [notation-and-glossary, notation, throughout-the-book, to-and-from-the-papers, boukal-berec-2002,
    breeding-strategies-2010, berec-boukal-berec-2001, table-berec-1, gordillo, gascoigne-lipcius-2004,
    glossary]
book/two-sexes/breeding:
  anchors: [breeding-strategies, breeding, three-ways-to-find-a-mate, the-sexes-even-out, fig-breeding-1,
    fig-breeding-3, who-can-persist, fig-breeding-growth, chance, monogamy, polygamy, why-not-count-only-females,
    the-allee-basin, fig-breeding-2, fig-breeding-hook, fig-breeding-4, fig-breeding-5, how-hard-a-blow,
    a-blow-to-one-sex, what-we-learned, what-held, exercises]
  exercises: {ex-breeding-gap: '3.1', ex-breeding-harmonic: '3.2', ex-breeding-trophy: '3.3',
    ex-breeding-release: '3.4'}
book/two-sexes/mean-field:
  anchors: [males-females-and-the-extinction-boundary, mean-field, from-rules-to-equations,
    where-births-balance-deaths, fig-berec-1, which-equilibrium-holds, the-extinction-boundary,
    fig-berec-2, explorer-plane, fig-berec-3, is-that-all-that-can-happen, how-much-room-is-there,
    how-skewed-can-births-be, fig-mean-field-window, what-did-the-shortcut-cost, what-we-learned,
    what-held, exercises]
  exercises: {ex-mean-field-faster: '4.1', ex-mean-field-diagonal: '4.2', ex-mean-field-warning: '4.3',
    ex-mean-field-release: '4.4', ex-mean-field-order: '4.5'}
book/two-sexes/turtles:
  anchors: [turtles-and-temperature, turtles, from-eggs-to-probabilities, from-sex-ratio-to-temperature,
    fig-berec-4, how-much-warming, what-a-census-would-see, no-warning-in-the-census, fig-turtles-warming,
    what-we-learned, what-held, exercises]
  exercises: {ex-turtles-road: '5.1', ex-turtles-width: '5.2', ex-turtles-nests: '5.3', ex-turtles-shade: '5.4'}
