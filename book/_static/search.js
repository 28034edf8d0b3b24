// The search page. search.py writes the passages; language_data.js is Sphinx's English stemmer.
(() => {
  const WORD = /[\p{L}\p{N}]+/gu;
  const WEIGHTS = { title: 9, heading: 6, term: 4, name: 4, text: 2, row: 1, code: 0.5 };
  const OPENS_SECTION = ["heading", "term", "name"];
  // These pages serve the lessons, and come after them.
  const BACK_MATTER = /\/(checks|course|reference)\//;
  // Both the query and the book are respelt, so it does no harm that "size" becomes "sise".
  const SPELLINGS = [
    [/^(.{3,})our/, "$1or"],
    [/([iy])z(?=[aei])/, "$1s"],
    [/([bt])re(s?)$/, "$1er$2"],
    [/([cf]en)se/, "$1ce"],
  ];
  const [BEFORE, LENGTH, BATCH] = [70, 240, 25];
  const results = document.getElementById("search-results");
  const query = (new URLSearchParams(location.search).get("q") ?? "").trim();

  const fold = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  const words = (text) => fold(text).match(WORD) ?? [];
  const respelt = (word) => SPELLINGS.reduce((spelt, rule) => spelt.replace(...rule), word);
  const stemmer = new Stemmer();
  const stems = new Map();
  function stem(word) {
    if (!stems.has(word)) stems.set(word, stemmer.stemWord(respelt(word)));
    return stems.get(word);
  }

  /** A word answers a term by its stem, or by beginning with it, if it is long enough. */
  const answers = (word, term) =>
    stem(word) === stem(term) || (term.length > 3 && word.startsWith(term));

  let terms, phrase;
  function ask(asked) {
    const telling = asked.filter((word) => !stopwords.includes(word));
    terms = [...new Set(telling.length ? telling : asked)];
    phrase = ` ${asked.map(stem).join(" ")} `;
  }
  const answered = (word) => terms.filter((term) => answers(word, term));

  // ---- Misspellings ----

  /** The fewest letters to add, drop, change or swap with a neighbour, to make one word another. */
  function distance(a, b) {
    const d = Array.from({ length: a.length + 1 }, (_, i) => [i]);
    for (let j = 1; j <= b.length; j++) {
      d[0][j] = j;
      for (let i = 1; i <= a.length; i++) {
        const changed = d[i - 1][j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1);
        d[i][j] = Math.min(changed, d[i - 1][j] + 1, d[i][j - 1] + 1);
        if (i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1]) {
          d[i][j] = Math.min(d[i][j], d[i - 2][j - 2] + 1);
        }
      }
    }
    return d[a.length][b.length];
  }

  /** The words of the book, commonest first. */
  function vocabulary() {
    const counts = new Map();
    for (const [, , text] of Object.values(PASSAGES).flat()) {
      for (const word of words(text)) counts.set(word, (counts.get(word) ?? 0) + 1);
    }
    return [...counts.keys()].sort((a, b) => counts.get(b) - counts.get(a));
  }

  /** The term if the book has it, or else its nearest word. A longer term may be further off. */
  function nearest(term, known) {
    if (/\d/.test(term) || known.some((word) => answers(word, term))) return term;
    const slips = Math.min(Math.floor(term.length / 4), 2);
    const alike = known.filter((word) => Math.abs(word.length - term.length) <= slips);
    for (let most = 1; most <= slips; most++) {
      const found = alike.find((word) => distance(term, word) <= most);
      if (found) return found;
    }
    return term;
  }

  // ---- Ranking ----

  /** The sections of a page that match, each with its best passage. Headings may supply terms. */
  function matching(page, passages) {
    const [title, sections] = [passages[0]?.[2], []];
    let section;
    for (const [anchor, kind, text] of passages) {
      const opens = OPENS_SECTION.includes(kind);
      if (!section || opens) {
        // The glossary's synonyms share one definition.
        const synonyms = kind === "term" && section?.awaits ? section.synonyms : [];
        const place = text === title ? title : `${title} › ${text}`;
        section = { place, given: words(place).flatMap(answered), score: 0, matches: 0, synonyms };
        synonyms.push(section);
        sections.push(section);
      }
      section.awaits = kind === "term";
      // A heading that matches is shown with the words that follow it.
      if (kind === "text") for (const each of section.synonyms) each.opening ??= text;
      const all = words(text);
      const hits = all.flatMap(answered);
      const met = (term) => hits.includes(term) || section.given.includes(term);
      if (!hits.length || !terms.every(met)) continue;
      const stemmed = ` ${all.map(stem).join(" ")} `;
      const exact = stemmed.includes(phrase) ? 2 : 1;
      const share = new Set(hits).size / terms.length;
      const weight = WEIGHTS[text === title ? "title" : kind];
      const score = weight * exact * share ** 2 * (1 + hits.length / (all.length + 5));
      section.matches += 1;
      section.defines ||= kind === "term" ? stemmed === phrase : kind === "name" && names(text);
      if (score > section.score) {
        Object.assign(section, { score, kind, text: opens ? "" : text, href: `${page}#${anchor}` });
      }
    }
    return sections.filter(({ score }) => score);
  }

  /** Whether the query is this name in the library, written as no ordinary word would be. */
  const names = (name) => /[_.]|.[A-Z]/.test(query) && `.${name}`.endsWith(`.${query}`);

  /** Definitions first. Then the best section of a lesson gains by all that the lesson has. */
  function search() {
    const byRank = (a, b) => b.defines - a.defines || b.rank - a.rank;
    const found = Object.entries(PASSAGES).flatMap(([page, passages]) => {
      const [sections, lesson] = [matching(page, passages), !BACK_MATTER.test(page)];
      for (const each of sections) {
        each.rank = (each.score + Math.log(each.matches) / 2) * (lesson ? 1 : 0.6);
      }
      const total = sections.reduce((sum, { matches }) => sum + matches, 0);
      if (lesson && total) sections.sort(byRank)[0].rank += 2 * Math.log(total);
      return sections;
    });
    return found.sort(byRank);
  }

  // ---- The page ----

  function element(name, ...contents) {
    const made = document.createElement(name);
    made.append(...contents);
    return made;
  }

  /** The words around the first match, with every match marked. */
  function snippet(text) {
    const matches = (word) => answered(fold(word)).length > 0;
    const first = [...text.matchAll(WORD)].find(([word]) => matches(word))?.index ?? 0;
    const start = first > BEFORE ? text.lastIndexOf(" ", first - BEFORE) + 1 : 0;
    const end = text.indexOf(" ", Math.max(start + LENGTH, first));
    const cut = (start ? "… " : "") + (end < 0 ? text.slice(start) : `${text.slice(start, end)} …`);
    const pieces = cut.split(new RegExp(`(${WORD.source})`, "u"));
    return pieces.map((piece, i) => (i % 2 && matches(piece) ? element("mark", piece) : piece));
  }

  function report(...contents) {
    const line = element("p", ...contents);
    line.setAttribute("role", "status");
    results.replaceChildren(line);
  }

  function present(found) {
    const list = element("ol");
    const more = Object.assign(element("button", "More results"), { className: "more-results" });
    const links = [];
    const extend = (count) => {
      for (const { place, href, kind, text, opening } of found.splice(0, count)) {
        const link = Object.assign(element("a", place), { href });
        const passage = element("p", ...snippet(text || (opening ?? "")));
        passage.className = `in-${kind}`;
        list.append(element("li", link, passage));
        links.push(link);
      }
      more.hidden = !found.length;
    };
    more.addEventListener("click", () => {
      const next = links.length;
      extend(BATCH);
      links[next].focus({ preventScroll: true });
    });
    results.append(list, more);

    // Back comes to an empty page, which is too short for the browser to restore its place.
    list.addEventListener("click", ({ target }) => {
      const opened = links.indexOf(target);
      if (opened >= 0) history.replaceState({ shown: links.length, opened, top: scrollY }, "");
    });
    const { shown = BATCH, opened, top } = history.state ?? {};
    extend(shown);
    if (links[opened]) {
      links[opened].focus({ preventScroll: true });
      scrollTo(0, top);
    }
  }

  function show() {
    const asked = words(query);
    ask(asked);
    let [found, sought, preface] = [search(), query, ""];
    if (!found.length) {
      const known = vocabulary();
      const meant = asked.map((word) => (terms.includes(word) ? nearest(word, known) : word));
      ask(meant);
      [found, sought, preface] = [search(), meant.join(" "), `Nothing mentions “${query}”. `];
    }
    const count = `${found.length} ${found.length === 1 ? "section mentions" : "sections mention"}`;
    const advice = terms.length > 1 ? "Try fewer words." : "Try another word.";
    report(preface + (found.length ? `${count} “${sought}”.` : advice));
    present(found);
  }

  for (const field of document.querySelectorAll("input[name=q]")) field.value = query;
  if (!query) return;
  report("Searching…");
  const onerror = () => report("The index could not be loaded. Reload the page to try again.");
  document.head.append(Object.assign(element("script"), { src: "passages.js", onload: show, onerror }));
})();
