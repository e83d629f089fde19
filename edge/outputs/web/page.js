// Lays out page.json.
import { byId, chart, html, list, longestStep, outlook, say, svg } from "./shared.js";

const POLL_MS = 2000, PATIENCE_MS = 6000, LONGEST_START_MS = 120_000, COVERED_BELOW = 0.65, FIRST_FIGURES = 4;
const chosen = (name) => document.querySelector(`[name=${name}]:checked`).value;
let shown = null, newsMs = Date.now();

function drawChart() {
  if (!shown) return;
  const hasPlant = Boolean(shown.past_kw.length), inKw = hasPlant && chosen("quantity") === "kw";
  const to = Number(chosen("span")), from = -Math.min(to, 1800), field = inKw ? "power_kw" : "ghi";
  const ahead = (name) => shown.forecast?.[name]?.map((value, i) => [shown.forecast.lead_s[i], value]) ?? [];
  const past = (inKw ? shown.past_kw : shown.measured).filter(([time]) => time <= 0 && time >= 2 * from);
  const dispatch = shown.forecast?.dispatch, floor = dispatch?.[inKw ? "floor_kw" : "floor_ghi"];
  const ticks = [];
  for (let s = from; s <= to; s += to / 2) ticks.push([s, s ? `${s < 0 ? "−" : "+"}${Math.abs(s) / 60} min` : "now"]);
  byId("quantity").hidden = !hasPlant;
  byId("clear-key").hidden = inKw;
  say("charted", inKw ? "Power, kW" : "Irradiance, W/m²");
  say("past-key", inKw && !shown.is_metered ? "Estimated" : "Measured");
  const series = [
    { kind: "band", points: ahead(`${field}_p95`), lows: ahead(`${field}_p05`) },
    { kind: "now", spans: [[0, 0]] },
    { kind: "clear", points: inKw ? [] : ahead("ghi_clear") },
    { kind: "mean", points: ahead(field) },
    { kind: "floor", points: floor === undefined ? [] : [[0, floor], [dispatch.window_s, floor]] },
    { kind: "measured", points: past, gap: longestStep(past) },
  ];
  chart(byId("chart"), { from, to, ticks, series });
}

function showGround(ground) {
  byId("ground").hidden = !ground;
  if (!ground) return;
  if (ground.time && ground.time !== shown?.ground?.time) byId("map").src = `ground.jpg?${ground.time}`;
  byId("map-view").hidden = !ground.time;
  say("shadows", ground.words);
  byId("areas").hidden = !ground.areas.length;
  byId("areas").tBodies[0].replaceChildren(
    ...ground.areas.map((cells) => html("tr", ...cells.map((cell) => html("td", cell)))),
  );
}

// Each sensor lies in its true direction. Distances are compressed, and dots are moved outward until they are apart.
function showNeighbours(nearby) {
  byId("neighbours").hidden = !nearby;
  if (!nearby) return;
  say("nearby", nearby.words);
  const reach = Math.max(50, ...nearby.sensors.map(([, east, north]) => Math.hypot(east, north)));
  const parts = [svg("text", { x: -122, y: -102 }, "↑N")], placed = [], lines = [];
  if (nearby.toward_deg !== null) {
    parts.push(svg("path", { d: "M0,0V-60m-9,13l9,-13l9,13", transform: `rotate(${nearby.toward_deg})` }));
  }
  nearby.sensors.forEach(([name, east, north, index], number) => {
    const metres = Math.hypot(east, north), bearing = Math.atan2(east, north);
    const at = (radius) => [radius * Math.sin(bearing), -radius * Math.cos(bearing)];
    const collides = ([x, y]) => placed.some(([u, v]) => Math.hypot(x - u, y - v) < 19);
    let radius = 90 * Math.sqrt(metres / reach);
    while (radius < 108 && collides(at(radius))) radius += 2;
    const [x, y] = at(radius), kind = index === null ? "unused" : index < COVERED_BELOW ? "shade" : "lit";
    placed.push([x, y]);
    parts.push(svg("circle", { cx: x, cy: y, r: 9, class: kind }), svg("text", { x, y: y + 4, class: `on-${kind}` }, number || "●"));
    const state = { unused: "not in use", shade: "in shadow", lit: "in sunshine" }[kind];
    lines.push(number ? `${number}. ${name}, ${Math.round(metres)} m, ${state}` : `● This unit, ${state}`);
  });
  byId("sensors").replaceChildren(...parts);
  list("sensor-names", lines);
}

function show(page) {
  showNeighbours(page.neighbours);
  showGround(page.ground);
  byId("sky").hidden = !page.looks_up;
  if (page.sky && page.sky !== shown?.sky) byId("picture").src = `sky.jpg?${page.sky}`;
  shown = page;
  document.title = `${page.problems.length || page.tone === "alert" ? "⚠ " : ""}${page.headline} – ${page.unit}`;
  say("unit", page.unit);
  say("time", page.local_time);
  say("clouds", page.clouds);
  outlook(page.tone, page.headline, page.detail);
  list("problems", page.problems);
  list("health", page.problems.length ? page.health : [...page.health, "Nothing is failing."]);
  byId("view").hidden = !page.sky;
  const tiles = page.figures.map(([name, value, unit]) => html("div", html("dt", name), html("dd", value, html("small", unit))));
  byId("figures").replaceChildren(...tiles.slice(0, FIRST_FIGURES));
  byId("more-figures").replaceChildren(...tiles.slice(FIRST_FIGURES));
  byId("main").hidden = false;
  drawChart();
}

function showSilence(isStarting) {
  const since = shown ? `Its last answer was at ${shown.local_time}. ` : "";
  const advice = "Treat the alert as on. Check the unit's power, its network, and the service sunward.";
  if (isStarting && Date.now() - newsMs < LONGEST_START_MS) outlook("warning", "The unit is starting", since);
  else outlook("alert", "The unit does not answer", since + advice);
  document.title = `⚠ ${byId("headline").textContent}`;
  list("problems", []);
  byId("main").hidden = true;
}

async function poll() {
  try {
    const reply = await fetch("page.json", { signal: AbortSignal.timeout(PATIENCE_MS) });
    const page = reply.ok ? await reply.json() : null;
    if (page && page.cycles !== shown?.cycles) newsMs = Date.now();
    // A proxy may keep serving an old answer. The unit itself says so when its loop has stalled.
    if (page && (!page.forecast || Date.now() - newsMs < 1000 * page.life_s + PATIENCE_MS)) show(page);
    else showSilence(!page && (await reply.text()) === "starting\n");
  } catch {
    showSilence(false);
  }
  setTimeout(poll, POLL_MS);
}

byId("curves").addEventListener("change", drawChart);
addEventListener("resize", drawChart);
poll();
