// Draws each figure in the page's colours.
function draw() {
  const style = getComputedStyle(document.body);
  const colour = (name) => style.getPropertyValue(name).trim();
  const axis = { gridcolor: colour("--rule"), zeroline: false, zerolinecolor: colour("--dim"), automargin: true };
  for (const element of document.querySelectorAll("[data-figure]")) {
    const { data, layout } = JSON.parse(element.dataset.figure, (key, value) => (key === "color" ? colour(value) : value));
    const styled = {
      height: 240,
      margin: { l: 50, r: 14, t: 10, b: 44 },
      font: { family: style.fontFamily, size: 11, color: colour("--ink") },
      paper_bgcolor: colour("--paper"),
      plot_bgcolor: colour("--paper"),
      showlegend: false,
      ...layout,
      xaxis: { ...axis, ...layout.xaxis },
      yaxis: { ...axis, ...layout.yaxis },
    };
    element.style.height = `${styled.height}px`;
    Plotly.react(element, data, styled, { displayModeBar: false, responsive: true });
  }
}
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);
draw();
