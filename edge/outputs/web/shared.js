// What the pages share. Whatever the unit says is set as text, never as markup.

export const byId = (id) => document.getElementById(id);

export function html(tag, ...children) {
  const element = document.createElement(tag);
  element.append(...children);
  return element;
}

export function svg(tag, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

export function say(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text; // A screen reader would repeat it otherwise.
}

export function list(id, lines) {
  if (byId(id).textContent !== lines.join("")) byId(id).replaceChildren(...lines.map((line) => html("li", line)));
}

export function outlook(tone, headline, detail = "") {
  byId("outlook").dataset.tone = tone;
  say("headline", headline);
  say("detail", detail);
}

// The longest step between [time, value] points that is not a gap.
export function longestStep(points) {
  const steps = points.slice(1).map(([time], i) => time - points[i][0]).sort((a, b) => a - b);
  return Math.max(3 * (steps[steps.length >> 1] ?? 0), 30);
}

function runs(points, gap) {
  const found = [];
  points.forEach((point, i) => (i && point[0] - points[i - 1][0] <= gap ? found.at(-1).push(point) : found.push([point])));
  return found;
}

// Draws series against time, and returns the function from a pixel to its time. Each series has a `kind`, which is its
// class, and `points`. With `lows` it is a band, with `spans` it shades periods, and with `marks` it is crosses.
export function chart(figure, { from, to, ticks, series }) {
  const margin = { left: 48, right: 28, top: 8, bottom: 22 }, { width, height } = figure.getBoundingClientRect();
  const inView = (points = []) => points.filter(([time], i) => (points[i + 1]?.[0] ?? time) >= from && (points[i - 1]?.[0] ?? time) <= to);
  const most = series.flatMap((each) => inView(each.points)).reduce((top, [, value]) => Math.max(top, value), 1);
  const decade = 10 ** Math.floor(Math.log10(most / 2)), step = decade * [1, 2, 5, 10].find((n) => most <= 6 * n * decade);
  const steps = Math.ceil(most / step), plotWidth = width - margin.left - margin.right, bottom = height - margin.bottom;
  const x = (time) => margin.left + ((time - from) / (to - from)) * plotWidth;
  const y = (value) => bottom - (Math.max(value, 0) / (steps * step)) * (bottom - margin.top);
  const path = (points) => `M${points.map(([time, value]) => `${x(time).toFixed(1)},${y(value).toFixed(1)}`).join("L")}h0`;

  const axes = ticks.map(([time, label]) => svg("text", { x: x(time), y: height - 4, "text-anchor": "middle" }, label));
  for (let i = 0; i <= steps; i++) {
    const label = (+(i * step).toPrecision(3)).toLocaleString("en");
    axes.push(svg("path", { class: "rule", d: path([[from, i * step], [to, i * step]]) }));
    axes.push(svg("text", { x: margin.left - 6, y: y(i * step) + 4, "text-anchor": "end" }, label));
  }
  const plot = svg("svg", { x: margin.left, width: plotWidth, height, viewBox: `${margin.left} 0 ${plotWidth} ${height}` });
  for (const { kind, points, lows, spans, marks, gap = Infinity } of series) {
    const below = lows && runs(inView(lows), gap);
    const parts = runs(inView(points), gap).map((run, i) => path(below ? [...run, ...below[i].reverse()] : run));
    for (const [start, end] of spans ?? []) parts.push(`M${x(start)},${margin.top}H${x(end)}V${bottom}H${x(start)}z`);
    for (const [time, value] of marks ?? []) parts.push(`M${x(time) - 4},${y(value) - 4}l8,8m0,-8l-8,8`);
    plot.append(svg("path", { class: kind, d: parts.join("") }));
  }
  figure.replaceChildren(...axes, plot);
  return (pixel) => from + ((pixel - margin.left) / plotWidth) * (to - from);
}
