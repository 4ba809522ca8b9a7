// Charts. plotly draws the plot; the legend is HTML, so that it wraps and takes the keyboard.

import { button, el, fill } from "../dom.js";
import { DAY } from "../series.js";
import { refusal } from "./messages.js";

export const COLOURS = {
  blue: "#1f5fa6",
  orange: "#d9730d",
  red: "#c0392b",
  grey: "#8795a5",
  green: "#2a8a5c",
  purple: "#7d55b3",
  band: "#d9730d2b",
};
const SERIES = [
  "#1f5fa6",
  "#d9730d",
  "#2a8a5c",
  "#c0392b",
  "#7d55b3",
  "#1899a8",
  "#8a6a3b",
  "#c7509c",
];
const DASHES = ["solid", "dash", "dot"];

/** The look of the nth of many lines. */
export function nthLine(n) {
  return {
    color: SERIES[n % SERIES.length],
    dash: DASHES[Math.floor(n / SERIES.length) % DASHES.length],
  };
}

/** plotly reads tags and entities in its text. Names and string labels must go through this. */
export function plain(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

export function line(name, points, style, more = {}) {
  const mode = points.x.length < 30 ? "lines+markers" : "lines";
  return { name, ...points, mode, line: { width: 1.4, ...style }, marker: { size: 5 }, ...more };
}

export function markers(name, points, color, size = 6) {
  return { name, ...points, mode: "markers", marker: { color, size } };
}

/** A shaded band, as two traces under one name in the legend. */
export function band(name, x, lower, upper, fillcolor = COLOURS.band) {
  const edge = {
    x,
    mode: "lines",
    line: { width: 0, color: fillcolor },
    hoverinfo: "skip",
    group: name,
  };
  return [
    { ...edge, y: lower },
    { ...edge, y: upper, name, fill: "tonexty", fillcolor },
  ];
}

export const dateAxis = (title = "Session") => ({
  title,
  type: "date",
  hoverformat: "%a %Y-%m-%d",
});
export const percentAxis = (title) => ({
  title,
  tickformat: ".3~%",
  hoverformat: ".2%",
  rangemode: "tozero",
});
export const moneyAxis = (title) => ({
  title,
  tickformat: ",~r",
  hoverformat: ",.6~r",
  rangemode: "tozero",
});
export const VOLATILITY_AXIS = percentAxis("Volatility, annualized");

/** `x` and `y` are plotly axes with a plain `title`. `label` tells a screen reader what is shown. */
export function chart(label, traces, { x, y, height = 300, ...layout }) {
  const shown = traces.flat().filter((trace) => trace && trace.x.length);
  const plot = el("volcast-plot", { role: "img", "aria-label": label });
  plot.style.height = `${height}px`;
  plot.figure = {
    data: shown.map((trace) => ({ ...trace, name: plain(trace.name ?? "") })),
    layout: {
      ...baseLayout(),
      height,
      xaxis: axis({ showgrid: false, zeroline: false, ...wholeDays(x, shown), ...x }),
      yaxis: axis(y),
      ...layout,
    },
    config: { displayModeBar: false, showTips: false },
  };
  const named = shown.filter((trace) => trace.name);
  const legend =
    named.length &&
    el(
      "div",
      { class: "legend" },
      named.map((t) => legendItem(t, shown, plot)),
    );
  return el("figure", null, legend, plot);
}

function baseLayout() {
  return {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#4a5867" },
    margin: { l: 10, r: 10, t: 8, b: 10 },
    showlegend: false,
    hovermode: "x unified",
    hoverlabel: {
      namelength: -1,
      bgcolor: "#fff",
      bordercolor: "#c3ccd6",
      font: { color: "#1b2733" },
    },
    // On a touch screen a drag must scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
  };
}

function axis({ title, ...more }) {
  const lines = {
    gridcolor: "#edf0f4",
    zerolinecolor: "#b9c2cd",
    spikethickness: 1,
    spikecolor: "#8795a5",
  };
  return {
    title: { text: plain(title ?? ""), standoff: 10, font: { size: 12 } },
    automargin: true,
    ticklabelstandoff: 5,
    ...lines,
    ...more,
  };
}

/** Over a few days, plotly would label the hours of sessions that have none. */
function wholeDays(x, traces) {
  if (x.type !== "date") return {};
  const ends = traces.flatMap((trace) => [trace.x[0], trace.x.at(-1)]).map(Date.parse);
  return Math.max(...ends) - Math.min(...ends) < 6 * DAY ? { dtick: DAY, tickformat: "%b %d" } : {};
}

function legendItem(trace, traces, plot) {
  const shape = trace.fillcolor
    ? "area"
    : trace.mode === "markers"
      ? "marker"
      : (trace.line.dash ?? "");
  const swatch = el("span", { class: `swatch ${shape}` });
  swatch.style.setProperty("--colour", trace.fillcolor ?? trace.line?.color ?? trace.marker.color);
  const item = button([swatch, trace.name], () => {
    const visible = item.ariaPressed !== "true";
    item.ariaPressed = String(visible);
    traces.forEach((each, index) => {
      if (each === trace || each.group === trace.name) plot.figure.data[index].visible = visible;
    });
    plot.draw();
  });
  item.ariaPressed = String(trace.visible ?? true);
  return item;
}

let library = null;

/** The script is large, so a page without a chart never asks for it. */
function loadPlotly() {
  library ??= new Promise((resolve, reject) => {
    const onerror = () => {
      library = null;
      reject(new Error("its script did not load"));
    };
    const onload = () => resolve(window.Plotly);
    document.head.append(el("script", { src: "static/vendor/plotly.min.js", onload, onerror }));
  });
  return library;
}

class Plot extends HTMLElement {
  #resizing = new ResizeObserver(() => this.draw());

  connectedCallback() {
    this.#resizing.observe(this);
  }

  disconnectedCallback() {
    this.#resizing.disconnect();
    window.Plotly?.purge(this);
  }

  async draw() {
    try {
      const plotly = await loadPlotly();
      if (!this.clientWidth) return;
      const { data, layout, config } = this.figure;
      await plotly.react(this, [...data], { ...layout, width: this.clientWidth }, config);
    } catch (error) {
      if (!this.isConnected) return;
      console.error(error);
      fill(
        this.parentElement,
        refusal(`The chart could not be drawn (${error.message}). Reload the page.`),
      );
    }
  }
}

customElements.define("volcast-plot", Plot);
