// Pointing at a plot on a map, or touching it, tells which it is and what it gave.
const tip = Object.assign(document.createElement("div"), { id: "tip", role: "status", hidden: true });
const plots = JSON.parse(document.querySelector("[data-plots]")?.dataset.plots ?? "null");
const plotInCell = new Map(plots?.cell.map((cell, plot) => [cell, plot]));

function plotAt(image, event) {
  const [left, top, width, height] = JSON.parse(image.dataset.axes);
  const whole = image.getBoundingClientRect();
  const across = ((event.clientX - whole.left) / whole.width - left) / width;
  const down = ((event.clientY - whole.top) / whole.height - top) / height;
  if (Math.min(across, down) < 0 || Math.max(across, down) >= 1) return undefined;
  return plotInCell.get(Math.floor(down * plots.rows) * plots.cols + Math.floor(across * plots.cols));
}

function linesOf(plot, { figures, outliers }) {
  const place = `row ${plots.row[plot]}, column ${plots.col[plot]}`;
  return [
    `Plot ${plots.label[plot]}: ${plots.treatment[plot]}`,
    plots.rep.length ? `Replicate ${plots.rep[plot]}, ${place}` : `In ${place}`,
    ...figures.map(([name, values]) => `${name}: ${values[plot] || "no value"}`),
    ...(outliers.includes(plot) ? ["Possible outlier"] : []),
  ];
}

function showTip(lines, { clientX, clientY }) {
  const gap = 14;
  const view = document.documentElement;
  tip.textContent = lines.join("\n");
  tip.hidden = false;
  tip.style.left = `${Math.max(0, Math.min(clientX + gap, view.clientWidth - tip.offsetWidth))}px`;
  const fitsAbove = clientY - gap > tip.offsetHeight;
  tip.style.top = `${fitsAbove ? clientY - gap - tip.offsetHeight : clientY + gap}px`;
}

document.body.append(tip);
addEventListener("scroll", () => (tip.hidden = true), true);
addEventListener("pointerdown", () => (tip.hidden = true), true);
for (const maps of document.querySelectorAll("[data-values]")) {
  let values;
  for (const image of maps.querySelectorAll("img")) {
    image.onpointermove = image.onpointerdown = (event) => {
      const plot = plotAt(image, event);
      if (plot === undefined) tip.hidden = true;
      else showTip(linesOf(plot, (values ??= JSON.parse(maps.dataset.values))), event);
    };
    // A finger leaves as soon as it is lifted, which is when the words are read.
    image.onpointerleave = (event) => (tip.hidden ||= event.pointerType !== "touch");
  }
}
