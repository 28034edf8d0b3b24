// What every explorer is made of: a stage, its controls, and a clock.
Explorers.widgets = (() => {
  "use strict";

  const { links } = Explorers;
  const { last } = Explorers.numerics;

  /** Append a new element. Children that are strings stay text. */
  function add(parent, tag, attributes = {}, ...children) {
    const element = parent.appendChild(document.createElement(tag));
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.append(...children);
    return element;
  }

  /** Three significant figures, with a true minus sign. */
  const short = (x) => String(Number(x.toPrecision(3))).replace(/^-/, "−");

  const clamp = (x, least, most) => Math.min(Math.max(x, least), most);

  const mapValues = (object, change) =>
    Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value, key)]));

  const valuesOf = (sliders) => mapValues(sliders, (slider) => slider.value);

  /** What this tab remembers across a reload. A browser that refuses storage remembers nothing. */
  const memory = {
    read(key) {
      try {
        return JSON.parse(sessionStorage.getItem(`allee-${key}`));
      } catch {
        return null;
      }
    },
    write(key, value) {
      try {
        sessionStorage.setItem(`allee-${key}`, JSON.stringify(value));
      } catch {}
    },
  };

  /**
   * A browser moves a slider as soon as a finger lands on it. Hold that back until the finger
   * lifts or moves sideways, since it may have come only to scroll the page.
   */
  function ignoreScrolls(input) {
    let touch;
    const on = (type, listener) => input.addEventListener(type, listener, { passive: true });
    const accept = () => {
      const wanted = touch?.wanted;
      touch = undefined;
      if (wanted === undefined) return;
      input.value = wanted;
      input.dispatchEvent(new Event("input"));
    };
    on("pointerdown", ({ pointerType, clientX: x, clientY: y }) => {
      touch = pointerType === "mouse" ? undefined : { x, y, before: input.value };
    });
    on("input", (event) => {
      if (!touch) return;
      [touch.wanted, input.value] = [input.value, touch.before];
      event.stopImmediatePropagation();
    });
    on("pointermove", ({ clientX: x, clientY: y }) => {
      if (touch && Math.abs(x - touch.x) > Math.max(8, Math.abs(y - touch.y))) accept();
    });
    on("pointerup", accept); // After a scroll there is none.
    for (const type of ["touchend", "touchcancel"]) on(type, () => (touch = undefined));
  }

  /**
   * One explorer's part of the page. The verdict has room of its own above the plots, and the
   * details come last, so that a change in their length moves no control under a finger.
   */
  class Stage {
    #settings = new Map();
    #inAddress; // Our part of the address, as we last read or wrote it.
    #pending;
    #opened;
    // Three settings, each a list of [key, text]: as the reader came, as now, and for Undo.
    #onArrival;
    #latest;
    #earlier;
    #undoable = false;
    #reset;
    #undo;

    constructor(name) {
      this.name = name;
      const root = (this.root = document.querySelector(`[data-explorer=${name}]`));
      for (const [meaning, colour] of Object.entries(Explorers.palette)) {
        root.style.setProperty(`--${meaning}`, colour);
      }
      root.closest(".explorer").classList.add("ready");
      this.notice = add(root, "p", { class: "explorer-notice", role: "alert" });
      this.rules = add(root, "p", { class: "explorer-rules" });
      this.header = add(root, "div", { class: "explorer-header" });
      const bench = add(root, "div", { class: "explorer-bench" });
      this.display = add(bench, "div", { class: "explorer-display" });
      this.verdict = add(this.display, "p", { class: "explorer-verdict", role: "status" });
      this.plots = add(this.display, "div", { class: "explorer-plots" });
      const panel = add(bench, "div", { class: "explorer-panel" });
      this.buttons = add(panel, "div", { class: "explorer-buttons" });
      this.controls = add(panel, "div", { class: "explorer-controls" });
      this.tools = add(root, "div", { class: "explorer-tools" });
      this.#offerReset();
      this.share = add(root, "div", { class: "explorer-share" });
      this.#offerLink();
      this.details = add(root, "p", { class: "explorer-details", role: "status" });
    }

    /**
     * `update` answers a change of the controls. `draw` follows it, and also runs when the size or
     * the theme changes. `opened` runs first, whenever a whole setting has been put in place.
     */
    start({ update, draw, opened }) {
      const redraw = () => {
        if (this.plots.clientWidth) draw(); // In print there is nothing to draw on.
      };
      this.refresh = () => {
        update();
        redraw();
      };
      this.#opened = opened;
      this.#open();
      addEventListener("popstate", () => this.#open());
      // A click may be on a link, and Back must then find the setting.
      document.addEventListener("click", () => this.#pending && this.#record());

      new ResizeObserver(redraw).observe(this.plots);
      new MutationObserver(redraw).observe(document.documentElement, {
        attributeFilter: ["data-theme"],
      });
      addEventListener("resize", redraw); // Zooming changes the density of pixels.
      this.#arrive();
    }

    /** Answer something that the reader did. */
    changed() {
      this.refresh();
      const before = this.#latest;
      this.#noteSetting();
      if (this.#undoable && String(before) !== String(this.#latest)) {
        this.#earlier = before;
        Object.assign(this.#undo, { hidden: false, textContent: "Undo" });
      }
      this.#undoable = false;
      this.notice.textContent = "";
      this.share.querySelector("input").hidden = true;
      this.share.querySelector("span").textContent = "";
      // Browsers ration changes of address, so wait for a drag to pause.
      clearTimeout(this.#pending);
      this.#pending = setTimeout(() => this.#record(), 200);
    }

    /** Show a verdict and its details. `colour` is a name from the palette. */
    say(colour, verdict, details) {
      this.verdict.style.borderColor = Explorers.palette[colour];
      // A screen reader recites whatever is written, even if it is not new.
      if (this.verdict.textContent !== verdict) this.verdict.textContent = verdict;
      if (this.details.textContent !== details) this.details.textContent = details;
    }

    /** Put an activity's rules in place of the page's advice. With "", the advice returns. */
    instruct(rules) {
      if (this.rules.textContent !== rules) this.rules.textContent = rules;
      this.root.closest(".explorer").classList.toggle("instructed", rules !== "");
    }

    // ---- Reset and Undo ----

    /** Call this from a control that discards the reader's work, to offer it back. */
    allowUndo() {
      this.#undoable = true;
    }

    #asOnArrival() {
      return String(this.#latest) === String(this.#onArrival);
    }

    #noteSetting() {
      this.#latest = this.#setting();
      this.#onArrival ??= this.#latest;
      this.#reset.textContent = this.#asOnArrival() ? "Reset to defaults" : "Reset";
    }

    #offerReset() {
      const restore = (setting) => {
        this.#apply(new Map(setting));
        this.#opened?.();
      };
      // A class that came by a link wants that link's setting back, not the defaults.
      const reset = () => {
        this.allowUndo();
        restore(this.#asOnArrival() ? [] : this.#onArrival);
      };
      const undo = () => {
        restore(this.#earlier);
        this.#earlier = this.#latest;
        this.#undo.textContent = this.#undo.textContent === "Undo" ? "Redo" : "Undo";
      };
      this.#undo = this.button("Undo", undo, { parent: this.tools });
      this.#reset = this.button("Reset", reset, { parent: this.tools });
    }

    // ---- The address ----

    /**
     * Keep a value in the address. `get` returns it, or "" to leave it out. `set` takes its text,
     * and refuses a malformed one through `links`. Values are set in the order of these calls.
     */
    keep(key, initial, get, set) {
      this.#settings.set(key, { initial: String(initial), get, set });
    }

    forget(key) {
      this.#settings.delete(key);
    }

    #setting() {
      const setting = [...this.#settings].map(([key, { get }]) => [key, String(get())]);
      return setting.filter(([, text]) => text);
    }

    #record() {
      this.#pending = clearTimeout(this.#pending);
      const state = { ...history.state, [this.name]: this.#onArrival };
      history.replaceState(state, "", links.address(this.name, this.#setting()));
      this.#inAddress = JSON.stringify(links.entries(this.name));
    }

    #apply(given) {
      for (const [key, { initial, set }] of this.#settings) set(given.get(key) ?? initial);
      for (const key of given.keys()) if (!this.#settings.has(key)) links.refuse(key);
    }

    #open() {
      const inAddress = JSON.stringify(links.entries(this.name));
      if (inAddress === this.#inAddress) return; // Only the anchor has changed.
      this.#inAddress = inAddress;
      this.#pending = clearTimeout(this.#pending);
      this.notice.textContent = "";
      try {
        this.#apply(links.read(this.name) ?? links.refuse(inAddress));
      } catch (error) {
        if (!(error instanceof RangeError)) throw error;
        this.#apply(new Map());
        this.notice.textContent = "This link's setting could not be read, so here is the default.";
      }
      this.#opened?.();
      this.refresh();
      this.#onArrival = history.state?.[this.name];
      this.#noteSetting();
      this.#undo.hidden = true;
    }

    #offerLink() {
      const parent = this.share;
      const button = add(this.tools, "button", { type: "button" }, "Copy link");
      this.tools.prepend(button, this.#reset); // So that neither moves when Undo appears.
      const report = add(parent, "span", { "aria-live": "polite" });
      const field = add(parent, "input", { readonly: "", hidden: "", "aria-label": "The link" });
      button.addEventListener("click", async () => {
        field.value = links.address(this.name, this.#setting(), { alone: true });
        try {
          await navigator.clipboard.writeText(field.value);
          report.textContent = "Copied. It opens this setting.";
        } catch {
          // A page on plain http has no clipboard, and a browser may withhold it.
          report.textContent = "Copy it from here:";
          field.hidden = false;
          field.select();
        }
      });
    }

    // ---- Staying in view ----

    /** Have the anchor bring the plots into view, even if the words above them must then go. */
    #arrive() {
      const anchor = document.getElementById(`explorer-${this.name}`);
      const aim = () => {
        const top = anchor.getBoundingClientRect().top;
        const below = (element, edge) => element.getBoundingClientRect()[edge] - top;
        const { scrollPaddingTop } = getComputedStyle(document.documentElement);
        const covered = parseFloat(scrollPaddingTop) || 0;
        const bench = this.display.parentElement;
        // A link with a setting is for the plots and the first control. Without one, the advice
        // matters as much.
        const hasSetting = links.entries(this.name).length > 0;
        const plots = hasSetting ? this.plots : this.plots.firstChild;
        const shown = below(bench, "top") + this.verdict.offsetHeight + plots.offsetHeight;
        const control = [...bench.querySelectorAll("button, label")].find((x) => x.offsetHeight);
        const needed = Math.max(shown, hasSetting && control ? below(control, "bottom") : 0);
        const fits = (element) => needed - below(element, "top") <= innerHeight - covered;
        const words = [this.notice, this.rules].find((each) => each.textContent);
        const first = fits(anchor) ? anchor : words ?? (fits(this.root) ? this.root : bench);
        anchor.style.scrollMarginTop = `${-below(first, "top")}px`;
      };
      new ResizeObserver(aim).observe(this.root);
      addEventListener("resize", aim);

      this.#stayInView(() => {
        aim();
        anchor.scrollIntoView({ behavior: "instant" });
      });
    }

    /** Call `go` when the page changes shape around a reader who has come for this explorer. */
    #stayInView(go) {
      const key = `watching-${this.name}-${location.pathname}`;
      const fresh = performance.getEntriesByType("navigation")[0]?.type === "navigate";
      const linked = location.hash
        ? location.hash === `#explorer-${this.name}`
        : new URLSearchParams(location.search).has(this.name);
      const wanted = fresh ? linked : memory.read(key);

      let [watching, width] = [wanted, innerWidth];
      addEventListener("scroll", () => {
        if (innerWidth !== width) return; // The phone has turned, and the reader has not scrolled.
        const { top, bottom, height } = this.display.parentElement.getBoundingClientRect();
        const seen = Math.min(bottom, innerHeight) - Math.max(top, 0);
        watching = seen > Math.min(height, innerHeight) / 2;
      });
      addEventListener("pagehide", () => memory.write(key, watching));
      addEventListener("resize", () => {
        if (watching && innerWidth !== width) {
          go();
          requestAnimationFrame(go); // The theme too rearranges the page.
        }
        width = innerWidth;
      });

      // The page grows as it loads, after the browser has gone to the anchor or the old place.
      if (!wanted) return;
      let untouched = true;
      for (const type of ["wheel", "pointerdown", "keydown"]) {
        addEventListener(type, () => (untouched = false), { once: true, passive: true });
      }
      go();
      addEventListener("load", async () => {
        await window.MathJax?.startup?.promise;
        if (untouched) go();
        await document.fonts.ready;
        if (untouched) go();
      });
    }

    // ---- Controls ----
    // Each is kept in the address by its key. `autocomplete` is off, since on Back a browser would
    // otherwise restore the controls by itself, and tell no script.

    #answer(element, type, onInput) {
      element.addEventListener(type, () => {
        onInput?.();
        this.changed();
      });
    }

    /**
     * A labelled slider over [least, most, step], or over {notches}, a list of values.
     * It has a `value`, `set` to move it as a reader would, and the `box` that holds it.
     */
    slider(key, label, value, range, { format = short, parent, onInput } = {}) {
      const { notches } = range;
      const [min, max, step] = notches ? [0, notches.length - 1, 1] : range;
      const box = add(parent ?? this.controls, "label");
      const shown = add(add(box, "span", {}, label), "b", { "aria-hidden": true });
      const input = add(box, "input", { type: "range", min, max, step, autocomplete: "off" });
      const get = (position = input.valueAsNumber) => notches?.[position] ?? position;
      const show = () => {
        shown.textContent = format(get());
        input.setAttribute("aria-valuetext", shown.textContent);
      };
      const put = (x) => {
        const gaps = notches?.map((notch) => Math.abs(notch - x));
        input.value = gaps?.indexOf(Math.min(...gaps)) ?? x;
        show();
      };
      put(value);
      this.keep(key, value, get, (text) => put(links.number(text, get(min), get(max))));
      ignoreScrolls(input);
      input.addEventListener("input", show);
      this.#answer(input, "input", onInput);
      return {
        box,
        get value() {
          return get();
        },
        set(x) {
          put(x);
          input.dispatchEvent(new Event("input"));
        },
      };
    }

    /** A labelled menu of `options`, from each value to its text. `onSet` also follows a link. */
    menu(key, label, value, options, { parent, onInput, onSet } = {}) {
      const box = add(parent ?? this.controls, "label");
      add(box, "span", {}, label);
      const select = add(box, "select", { autocomplete: "off" });
      for (const [option, text] of Object.entries(options)) select.add(new Option(text, option));
      this.keep(key, value, () => select.value, (text) => {
        select.value = Object.keys(options).includes(text) ? text : links.refuse(text);
        onSet?.();
      });
      this.#answer(select, "change", onInput ?? onSet);
      return select;
    }

    /** A labelled box to tick. With a null key, it is not kept in the address. */
    tick(key, label, onInput) {
      const box = add(this.controls, "label", { class: "explorer-tick" });
      const input = add(box, "input", { type: "checkbox", autocomplete: "off" });
      box.append(label);
      const set = (text) => (input.checked = links.whole(text, 1) === 1);
      if (key) this.keep(key, 0, () => Number(input.checked), set);
      this.#answer(input, "change", onInput);
      return input;
    }

    button(text, onClick, { main = false, parent = this.buttons } = {}) {
      const button = add(parent, "button", { type: "button" }, text);
      button.classList.toggle("main", main);
      this.#answer(button, "click", onClick);
      return button;
    }
  }

  /** Once started, calls `tick(seconds)` for each frame in which `element` is on the screen. */
  class Clock {
    running = false;
    #visible = true;
    #request;
    #tick;

    constructor(element, tick) {
      this.#tick = tick;
      new IntersectionObserver((entries) => {
        this.#visible = last(entries).isIntersecting;
        this.run(this.running);
      }).observe(element);
    }

    run(running) {
      this.running = running;
      cancelAnimationFrame(this.#request);
      let before;
      const frame = (now) => {
        this.#request = requestAnimationFrame(frame);
        // A slow device runs slowly. It does not try to catch up.
        this.#tick(Math.min((now - (before ?? now)) / 1000, 0.04));
        before = now;
      };
      if (running && this.#visible) this.#request = requestAnimationFrame(frame);
    }
  }

  return { add, short, clamp, mapValues, valuesOf, memory, Stage, Clock };
})();
