// MathJax's settings, on top of those that Sphinx writes. This runs just before MathJax.
window.MathJax = {
  ...window.MathJax,
  options: { ...window.MathJax?.options, menuOptions: { settings: { inTabOrder: false } } },
  startup: {
    // A chapter has hundreds of formulas. Show those on the screen before setting the rest.
    async pageReady() {
      const top = (element) => element.getBoundingClientRect().top;
      // The page may still be on its way to a link's target.
      const target = document.getElementById(location.hash.slice(1));
      const screens = target ? [0, top(target)] : [0];
      // Typeset maths is shorter than its source, so more will come into view.
      const near = (distance) => distance > -innerHeight / 2 && distance < 1.5 * innerHeight;
      const inView = [...document.querySelectorAll(".math")].filter(
        (formula) =>
          !formula.closest("details:not([open]) > :not(summary)") &&
          screens.some((screen) => near(top(formula) - screen)),
      );
      if (inView.length) {
        await MathJax.typesetPromise(inView);
        // One pause to ask for their fonts, and one to paint with them.
        const pause = () => new Promise((resume) => setTimeout(resume, 50));
        await pause().then(() => document.fonts.ready).then(pause);
      }
      return MathJax.startup.defaultPageReady();
    },
  },
};
