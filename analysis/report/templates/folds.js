// Folding the sections. A phone starts with them closed, and a print has them all open.
"use strict";
(() => {
  const sections = [...document.querySelectorAll("details.section")];
  if (matchMedia("(max-width: 760px)").matches) sections.slice(1).forEach((section) => (section.open = false));

  // The links do not change the address, because that holds the choice.
  for (const link of document.querySelectorAll("nav a")) {
    link.addEventListener("click", (event) => {
      event.preventDefault();
      const section = document.querySelector(link.getAttribute("href"));
      section.open = true;
      section.scrollIntoView();
      section.querySelector("summary").focus({ preventScroll: true });
    });
  }

  let openedForPrint = [];
  window.addEventListener("beforeprint", () => {
    openedForPrint = [...document.querySelectorAll("details.prints:not([open])")];
    openedForPrint.forEach((fold) => (fold.open = true));
  });
  window.addEventListener("afterprint", () => openedForPrint.forEach((fold) => (fold.open = false)));
})();
