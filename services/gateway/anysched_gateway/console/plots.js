// Plotly, in the page's colours. Its script is large, so only a page with a plot waits for it.

import { h } from "./dom.js";

let loading;

function plotly() {
  loading ??= new Promise((resolve, reject) => {
    const onerror = () => {
      loading = undefined;
      reject(new Error("cannot load Plotly"));
    };
    const onload = () => resolve(window.Plotly);
    document.head.append(h("script", { src: "console/plotly.min.js", onload, onerror }));
  });
  return loading;
}

export const colour = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

/** Plotly reads tags and entities in its texts. */
export const plain = (text) =>
  text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

export const shortened = (text, length) =>
  [...text].length > length ? `${[...text].slice(0, length - 1).join("")}…` : text;

/** An axis of seconds that ends at 0, which is now. */
export function agoAxis(seconds) {
  const step = seconds / (seconds % 4 ? 3 : 4);
  const tickvals = [0, 1, 2, 3, 4].map((index) => -index * step);
  const ago = (value) => (seconds > 120 ? `${value / 60} min` : `${value} s`);
  const ticktext = tickvals.map((value) => (value ? `−${ago(-value)}` : "now"));
  return { range: [-seconds, 0], tickvals, ticktext };
}

/** A dashed upright line with a word at its top, as parts of a layout. */
export const marker = (x, text, name, xanchor = "right") => ({
  shape: { type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line: { color: colour(name), width: 1.5, dash: "dot" } },
  annotation: { x, yref: "paper", y: 1, yanchor: "bottom", xanchor, text, showarrow: false, font: { color: colour(name) } },
});

export class Plot {
  #latest;
  #pointedAt = false;
  #listening = false;

  /** A click on a point whose customdata is a task's id opens that task. */
  constructor(label, signal) {
    this.element = h("div.plot", { role: "img", "aria-label": label });
    const resizing = new ResizeObserver(() => this.#draw());
    resizing.observe(this.element);
    this.element.addEventListener("pointerleave", () => (this.#pointedAt = false));
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.#draw(), { signal });
    signal.addEventListener("abort", () => {
      resizing.disconnect();
      this.#latest = undefined;
      window.Plotly?.purge(this.element);
    });
  }

  /** `figure` takes the width, and gives [traces, layout]. */
  show(figure) {
    this.#latest = figure;
    // The plot holds still under the pointer, so that a label can be read and a task clicked.
    if (!this.#pointedAt) this.#draw();
  }

  async #draw() {
    const library = this.#latest && (await plotly());
    const width = this.element.clientWidth;
    if (!this.#latest || !width || !library) return;
    const [traces, layout] = this.#latest(width);
    await library.react(this.element, traces, styled({ width, ...layout }), { displayModeBar: false });
    if (!this.#listening && this.#latest) this.#listen();
  }

  #listen() {
    this.#listening = true;
    this.element.on("plotly_hover", ({ points }) => (this.#pointedAt = Boolean(points[0].customdata)));
    this.element.on("plotly_unhover", () => (this.#pointedAt = false));
    this.element.on("plotly_click", ({ points }) => {
      if (points[0].customdata) location.hash = `#/tasks/${points[0].customdata}`;
    });
  }
}

function styled({ xaxis, yaxis, ...layout }) {
  const axis = { gridcolor: colour("rule"), zeroline: false, fixedrange: true, automargin: true, ticklabelstandoff: 6 };
  const family = getComputedStyle(document.body).fontFamily;
  return {
    height: 220,
    margin: { l: 8, r: 16, t: 8, b: 28 },
    font: { family, size: 12, color: colour("dim") },
    hoverlabel: { align: "left", bgcolor: colour("ink"), bordercolor: colour("ink"), font: { family, color: colour("card") } },
    hovermode: "closest",
    dragmode: false,
    showlegend: false,
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    xaxis: { ...axis, ...xaxis },
    yaxis: { ...axis, ...yaxis },
    ...layout,
  };
}
