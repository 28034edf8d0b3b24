// The search page. search.py writes the passages; language_data.js is Sphinx's English stemmer.
(() => {
  const WORD = /[\p{L}\p{N}]+/gu;
  const WEIGHTS = { heading: 6, name: 4, text: 2, row: 1, code: 0.5 };
  const [BEFORE, LENGTH, BATCH] = [70, 240, 25];
  const results = document.getElementById("search-results");
  const query = (new URLSearchParams(location.search).get("q") ?? "").trim();

  const fold = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  const words = (text) => fold(text).match(WORD) ?? [];
  const stemmer = new Stemmer();
  const asked = [...new Set(words(query))];
  const telling = asked.filter((word) => !stopwords.includes(word));
  const terms = telling.length ? telling : asked;
  const stems = terms.map((term) => stemmer.stemWord(term));
  const phrase = ` ${words(query).join(" ")} `;

  const known = new Map();
  /** The terms that a word answers: by its stem, or by beginning with a long enough term. */
  function answered(word) {
    if (!known.has(word)) {
      const stem = stemmer.stemWord(word);
      const fits = (term, i) => stem === stems[i] || (term.length > 3 && word.startsWith(term));
      known.set(word, terms.filter(fits));
    }
    return known.get(word);
  }

  /** The best passage of each section, best first. Its headings may supply some of the terms. */
  function search() {
    const found = [];
    for (const [page, passages] of Object.entries(PASSAGES)) {
      const title = passages[0]?.[2];
      let section;
      for (const [anchor, kind, text] of passages) {
        if (!section || kind === "heading" || kind === "name") {
          const place = text === title ? title : `${title} › ${text}`;
          section = { place, given: words(place).flatMap(answered), score: 0, matches: 0 };
          found.push(section);
        }
        const all = words(text);
        const hits = all.flatMap(answered);
        const met = (term) => hits.includes(term) || section.given.includes(term);
        if (!hits.length || !terms.every(met)) {
          // A heading that matches is shown with the words that follow it.
          if (section.score && !section.text && kind === "text") section.text = text;
          continue;
        }
        const exact = ` ${all.join(" ")} `.includes(phrase) ? 2 : 1;
        const share = new Set(hits).size / terms.length;
        const score = WEIGHTS[kind] * exact * share ** 2 * (1 + hits.length / (all.length + 5));
        const shown = kind === "heading" || kind === "name" ? "" : text;
        section.matches += 1;
        section.text ||= shown;
        if (score > section.score) {
          Object.assign(section, { score, kind, text: shown, href: `${page}#${anchor}` });
        }
      }
    }
    const rank = ({ score, matches }) => score + Math.log(matches) / 2;
    return found.filter(({ score }) => score).sort((a, b) => rank(b) - rank(a));
  }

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

  function show() {
    const found = search();
    const count = `${found.length} ${found.length === 1 ? "section mentions" : "sections mention"}`;
    report(found.length ? `${count} “${query}”.` : `Nothing mentions “${query}”. Try fewer words.`);
    const list = element("ol");
    const more = Object.assign(element("button", "More results"), { className: "more-results" });
    const extend = () => {
      for (const { place, href, kind, text } of found.splice(0, BATCH)) {
        const link = Object.assign(element("a", place), { href });
        const passage = Object.assign(element("p", ...snippet(text)), { className: `in-${kind}` });
        list.append(element("li", link, passage));
      }
      more.hidden = !found.length;
    };
    more.addEventListener("click", extend);
    extend();
    results.append(list, more);
  }

  for (const field of document.querySelectorAll("input[name=q]")) field.value = query;
  if (!query) return;
  report("Searching…");
  const onerror = () => report("The index could not be loaded. Reload the page to try again.");
  document.head.append(Object.assign(element("script"), { src: "passages.js", onload: show, onerror }));
})();
