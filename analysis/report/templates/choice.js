// The one choice of pair, mode and time. Everything else on the page listens to it.
"use strict";
const element = (id) => document.getElementById(id);
const report = JSON.parse(element("report-data").textContent);
const unpack = (text, Type) => new Type(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);

const choice = {
  listeners: [],
  get pair() { return element("pair").value; },
  get mode() { return element("mode").value; },
  get frame() { return report.globe ? report.globe.frames[element("time").value] : null; },
  shows(mode) { return !mode || !this.mode || mode === this.mode; },

  // A listener is told what has changed: "pair", "mode" or "time".
  announce(what) { this.listeners.forEach((listener) => listener(what)); },

  goTo(seconds) {
    const gaps = report.globe.frames.map((frame) => Math.abs(frame.time - seconds));
    element("time").value = gaps.indexOf(Math.min(...gaps));
    this.announce("time");
  },
};

(() => {
  function hideOthers() {
    for (const part of document.querySelectorAll("[data-choices]")) {
      part.hidden = !part.dataset.choices.split(" ").includes(choice.pair);
    }
    for (const part of document.querySelectorAll("[data-mode]")) part.hidden = !choice.shows(part.dataset.mode);
    for (const charts of document.querySelectorAll(".charts")) {
      const figures = [...charts.children];
      charts.nextElementSibling.hidden = !figures.length || figures.some((figure) => !figure.hidden);
    }
  }

  for (const what of ["pair", "mode", "time"]) {
    element(what)?.addEventListener(what === "time" ? "input" : "change", () => choice.announce(what));
  }
  choice.listeners.push((what) => what === "time" || hideOthers());
  hideOthers();
  if (!report.globe) return;

  const slider = element("time");
  let timer = null;
  slider.max = report.globe.frames.length - 1;
  element("play").addEventListener("click", (event) => {
    const advance = () => {
      slider.value = (Number(slider.value) + 1) % report.globe.frames.length;
      choice.announce("time");
    };
    timer = timer ? clearInterval(timer) : setInterval(advance, 250);
    event.target.textContent = timer ? "Pause" : "Play";
  });
})();
