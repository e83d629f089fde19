// Draws history.json. The address holds the day, the lead and the zoom.
import { byId, chart, list, longestStep } from "./shared.js";

const TICKS_S = [60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600], SHORTEST_S = 300, PATIENCE_MS = 20_000;
const FALL = 0.6, FALL_WITHIN_S = 120, LEAST_GHI = 150;
const address = new URLSearchParams(location.search);
let day = null, view = null, asked = 0, timeAt = null;

// For each floor that a reading in its window fell below, the lowest such reading.
function shortfalls(floors, readings) {
  const found = new Set();
  let first = 0;
  for (const [time, floor] of floors) {
    while (first < readings.length && readings[first][0] <= time) first++;
    let lowest = null;
    for (let i = first; readings[i]?.[0] <= time + day.window_s; i++) {
      if (readings[i][1] < (lowest?.[1] ?? floor)) lowest = readings[i];
    }
    if (lowest) found.add(lowest);
  }
  return [...found];
}

// The times at which the light had just fallen by 40% or more.
function falls(readings) {
  const found = [];
  let first = 0;
  readings.forEach(([time, ghi], i) => {
    while (readings[first][0] < time - FALL_WITHIN_S) first++;
    if (readings.slice(first, i).some(([, before]) => before > LEAST_GHI && ghi < FALL * before)) {
      found.push(time);
      first = i;
    }
  });
  return found;
}

function alertSpans(states) {
  const gap = longestStep(states);
  return states.flatMap(([time, on], i) => (on ? [[time, Math.min(states[i + 1]?.[0] ?? time + 60, time + gap)]] : []));
}

function findings() {
  const { series, alerts } = day, dropped = falls(series.measured_ghi);
  if (!series.ghi.length) return ["The unit made no forecast in the daylight of that day."];
  const warned = dropped.filter((time) => alerts.some(([start, end]) => start < time && time <= end)).length;
  const hours = alerts.reduce((sum, [start, end]) => sum + end - start, 0) / 3600;
  return [
    `The alert was on for ${hours.toFixed(1)} h, and before ${warned} of ${dropped.length} sharp falls of the light.`,
    series.floor_ghi.length ? `Shortfalls below the floor: ${(series.floor_kw.length ? day.shortKw : day.shortGhi).length}.` : "",
    `Times are in ${day.zone}. Drag across a chart to zoom.`,
  ];
}

function draw() {
  const series = day?.series;
  byId("irradiance").hidden = !series?.ghi.length;
  byId("power").hidden = !series?.power_kw.length;
  if (!series?.ghi.length) return;
  const [from, to] = view, ticks = [], clock = new Intl.DateTimeFormat("en-GB", { timeZone: day.zone, timeStyle: "short" });
  const step = TICKS_S.find((each) => each >= ((to - from) * 70) / (innerWidth - 120)) ?? TICKS_S.at(-1);
  for (let time = day.start_s; time <= to; time += step) if (time >= from) ticks.push([time, clock.format(1000 * time)]);
  const line = (kind, points, lows) => ({ kind, points, lows, gap: longestStep(points) });
  const plot = (id, measured, forecast, floor, marks, ...bands) => {
    byId(id).querySelector("li.measured").textContent = measured === series.available_kw ? "Estimated" : "Measured";
    byId(id).querySelector("li.measured").hidden = !measured.length;
    const lines = [...bands, line("mean", forecast), line("measured", measured), line("floor", floor)];
    const all = [{ kind: "alert", spans: day.alerts }, ...lines, { kind: "short", marks }];
    if (!byId(id).hidden) timeAt = chart(byId(id).querySelector(".chart"), { from, to, ticks, series: all });
  };
  plot("power", series.measured_kw.length ? series.measured_kw : series.available_kw, series.power_kw, series.floor_kw, day.shortKw);
  plot("irradiance", series.measured_ghi, series.ghi, series.floor_ghi, day.shortGhi, line("band", series.ghi_p95, series.ghi_p05));
}

function zoom(from, to) {
  const [first, last] = day.span, length = Math.min(Math.max(to - from, SHORTEST_S), last - first);
  const start = Math.max(Math.min((from + to - length) / 2, last - length), first);
  view = [Math.round(start), Math.round(start + length)];
  history.replaceState(null, "", `?${new URLSearchParams({ day: day.day, lead_s: byId("lead").value, from: view[0], to: view[1] })}`);
  draw();
}

async function load(wanted, [from, to] = [0, 1e11]) {
  const request = ++asked, query = new URLSearchParams({ day: wanted, lead_s: byId("lead").value });
  let loaded = null, words = "The unit does not answer.";
  try {
    const reply = await fetch(`history.json?${query}`, { signal: AbortSignal.timeout(PATIENCE_MS) });
    if (reply.ok) loaded = await reply.json();
    else if (reply.headers.get("Content-Type")?.startsWith("text/plain")) words = await reply.text();
  } catch {
    // The words above stand.
  }
  if (request !== asked) return;
  day = loaded;
  byId("download").hidden = byId("zoom").hidden = !day?.series.ghi.length;
  if (!day) {
    list("findings", [words]);
    return draw();
  }
  if (!wanted) byId("day").value = day.day;
  byId("download").href = `history.csv?day=${day.day}`;
  const { series } = day, issued = series.alert;
  day.span = issued.length ? [issued[0][0], issued.at(-1)[0] + 60] : [day.start_s, day.start_s];
  day.alerts = alertSpans(issued);
  day.shortGhi = shortfalls(series.floor_ghi, series.measured_ghi);
  day.shortKw = shortfalls(series.floor_kw, series.available_kw);
  list("findings", findings());
  zoom(from, to);
}

byId("day").addEventListener("change", ({ target }) => target.value >= "2000" && load(target.value));
byId("lead").addEventListener("change", () => load(byId("day").value, view ?? undefined));
byId("zoom").addEventListener("click", ({ target: { dataset: { scale = 1, shift = 0 } } }) => {
  const length = view[1] - view[0], middle = (view[0] + view[1]) / 2 + shift * length;
  zoom(middle - (scale * length) / 2, middle + (scale * length) / 2);
});
for (const figure of document.querySelectorAll(".chart")) {
  const pixel = (event) => event.clientX - figure.getBoundingClientRect().left;
  let pressed = null;
  figure.addEventListener("pointerdown", (event) => (pressed = pixel(event)));
  figure.addEventListener("pointerup", (event) => {
    const ends = [pressed ?? pixel(event), pixel(event)].sort((a, b) => a - b);
    if (ends[1] - ends[0] > 10) zoom(...ends.map(timeAt));
    pressed = null;
  });
}
addEventListener("resize", draw);
byId("day").value = address.get("day") ?? "";
byId("lead").value = address.get("lead_s") ?? 300;
load(byId("day").value, address.has("to") ? ["from", "to"].map((name) => Number(address.get(name)) || 0) : undefined);
