// Keep the reader's place in the sidebar, and their focus around the search box.
(() => {
  const sidebar = document.querySelector(".bd-sidebar-primary");
  const current = sidebar.querySelector("a.current");

  function showCurrent() {
    const [link, frame] = [current, sidebar].map((each) => each.getBoundingClientRect());
    if (link.top < frame.top || link.bottom > innerHeight) {
      sidebar.scrollTop += link.top - frame.top - innerHeight / 3;
    }
  }

  if (current) {
    // After the theme, which scrolls the sidebar to where it was on the last page.
    addEventListener("DOMContentLoaded", showCurrent);
    // When a phone's drawer opens, the theme moves the focus to its first link, far above.
    const drawer = document.getElementById("pst-primary-sidebar-checkbox");
    sidebar.addEventListener("focusin", ({ target, relatedTarget }) => {
      if (drawer.checked && target === sidebar.querySelector("a") && !sidebar.contains(relatedTarget)) {
        current.focus({ preventScroll: true });
        showCurrent();
      }
    });
  }

  const box = document.querySelector(".search-button__wrapper");
  let opener = null;
  box.addEventListener("focusin", ({ relatedTarget }) => (opener ??= relatedTarget));
  // Tab would otherwise leave the box open, over whatever has the focus.
  box.addEventListener("focusout", ({ relatedTarget }) => {
    if (relatedTarget) box.classList.remove("show");
  });
  new MutationObserver(() => {
    if (box.classList.contains("show")) return;
    opener?.focus({ preventScroll: true });
    opener = null;
  }).observe(box, { attributeFilter: ["class"] });
})();
