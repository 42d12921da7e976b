// The charts. Python has made Plotly's traces; this adds the choice of mode and time, and draws what is shown.
"use strict";
(async () => {
  const packed = new Blob([unpack(element("plotly").textContent, Uint8Array)]);
  const script = document.createElement("script");
  script.textContent = await new Response(packed.stream().pipeThrough(new DecompressionStream("gzip"))).text();
  document.head.append(script);

  const CONFIG = { responsive: true, displaylogo: false, typesetMath: false, showTips: false, modeBarButtons: [["zoomIn2d", "zoomOut2d", "pan2d", "zoom2d", "resetScale2d"]] };
  const LAYOUT = {
    margin: { l: 10, r: 28, t: 8, b: 10 },
    font: { family: "system-ui, sans-serif", size: 12, color: "#1c2733" },
    legend: { orientation: "h", x: 0, xref: "container", y: 0, yref: "container", yanchor: "bottom", tracegroupgap: 0 },
    hovermode: "closest",
    hoverlabel: { namelength: -1 },
    barmode: "overlay",
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // a finger should scroll the page
  };
  const plots = [...document.querySelectorAll(".plot")];
  const panelOf = (plot) => report.charts[plot.dataset.chart][plot.dataset.panel];
  const opacities = (panel) => panel.traces.map((trace) => (choice.shows(trace.routingMode) ? trace.fullOpacity : 0.12));
  let landPicture, round = 0;

  function withLand(layout) {
    landPicture ??= paintLand(1440, 720, (x, y) => [90 - y / 4, x / 4 - 180]).toDataURL();
    const whole = { xref: "x", yref: "y", x: -180, y: 90, sizex: 360, sizey: 180, sizing: "stretch", layer: "below" };
    const bare = { showgrid: false, constrain: "domain" };
    return { ...layout, images: [{ source: landPicture, ...whole }], xaxis: { ...layout.xaxis, ...bare }, yaxis: { ...layout.yaxis, ...bare, scaleanchor: "x" } };
  }

  function shapesOf(panel) {
    if (!panel.seconds || !choice.frame) return panel.layout.shapes;
    const now = choice.frame.time / panel.seconds;
    return [...panel.layout.shapes, { type: "line", x0: now, x1: now, yref: "paper", y0: 0, y1: 1, line: { color: "#1c2733", width: 1, dash: "dot" } }];
  }

  async function bringUpToDate(plot) {
    const panel = panelOf(plot), time = panel.seconds && choice.frame?.time;
    if (!plot.drawn) {
      panel.traces.forEach((trace) => (trace.fullOpacity = trace.opacity ?? 1));
      const layout = { ...structuredClone(LAYOUT), ...(panel.isMap ? withLand(panel.layout) : panel.layout), shapes: shapesOf(panel) };
      plot.drawn = { mode: "", time };
      await Plotly.newPlot(plot, panel.traces, layout, CONFIG);
      if (panel.seconds && choice.frame) plot.on("plotly_click", (event) => choice.goTo(event.points[0].x * panel.seconds));
    }
    if (plot.drawn.mode !== choice.mode) await Plotly.restyle(plot, { opacity: opacities(panel) });
    if (plot.drawn.time !== time) await Plotly.relayout(plot, { shapes: shapesOf(panel) });
    if (Math.abs(plot._fullLayout.width - plot.clientWidth) > 1) await Plotly.relayout(plot, { autosize: true });
    plot.drawn = { mode: choice.mode, time };
  }

  // Those nearest the screen go first, and the page can answer between any two.
  async function drawShown() {
    const ownRound = ++round;
    const remoteness = (plot) => Math.abs(plot.getBoundingClientRect().top - innerHeight / 2);
    document.body.dataset.charts = "drawing";
    for (const plot of plots.filter((own) => own.offsetParent).sort((a, b) => remoteness(a) - remoteness(b))) {
      if (ownRound !== round) return;
      await bringUpToDate(plot);
      await new Promise((resume) => setTimeout(resume));
    }
    if (ownRound === round) document.body.dataset.charts = "drawn";
  }

  choice.listeners.push(drawShown);
  drawShown();
})();
