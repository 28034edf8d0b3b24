// MathJax's settings, on top of those that Sphinx writes. This runs just before MathJax.
window.MathJax = {
  ...window.MathJax,
  options: { ...window.MathJax?.options, menuOptions: { settings: { inTabOrder: false } } },
  startup: {
    // A chapter has hundreds of formulas. Show those on the screen before setting the rest.
    async pageReady() {
      const inView = [...document.querySelectorAll(".math")].filter((formula) => {
        if (formula.closest("details:not([open]) > :not(summary)")) return false;
        const { top, bottom } = formula.getBoundingClientRect();
        return bottom > 0 && top < innerHeight;
      });
      if (inView.length) {
        await MathJax.typesetPromise(inView);
        await new Promise((painted) => setTimeout(painted, 50));
      }
      return MathJax.startup.defaultPageReady();
    },
  },
};
