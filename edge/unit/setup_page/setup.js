// Lays out setup.json, and sends the forms. Whatever the unit says is set as text, never as markup.
"use strict";

const POLL_MS = 1500, TIMEOUT_MS = 8000;
const NEUTRAL = 0.08; // Grey cloud has red and blue within this share of its green.
const byId = (id) => document.getElementById(id);
let frame = null, bestFocus = 0, run = null, saving = false, searching = false;

function say(element, text, bad = false) {
  if (element.textContent !== text) element.textContent = text; // A screen reader would repeat it otherwise.
  element.classList.toggle("bad", bad);
}

function outlook(tone, headline, detail = "") {
  byId("outlook").dataset.tone = tone;
  say(byId("headline"), headline);
  say(byId("detail"), detail);
}

function showPicture() {
  if (frame) byId("frame").src = `${byId("marks").checked ? "setup" : "frame"}.jpg?${frame.time}`;
}

function showHistogram(shares) {
  const tallest = Math.sqrt(Math.max(...shares));
  byId("histogram").setAttribute("viewBox", `0 0 ${shares.length} 1`);
  byId("histogram").replaceChildren(
    ...shares.map((share, x) => {
      const bar = document.createElementNS("http://www.w3.org/2000/svg", "rect"), height = Math.sqrt(share) / tallest;
      for (const [name, value] of Object.entries({ x, y: 1 - height, width: 0.9, height })) bar.setAttribute(name, value);
      return bar;
    }),
  );
}

function colourWords(rgb) {
  if (!rgb) return "No part of the sky is exposed well enough to tell.";
  const [red, green, blue] = rgb, neutral = [red, blue].every((level) => Math.abs(level / green - 1) <= NEUTRAL);
  const verdict = neutral ? "That is a neutral grey." : "If there is cloud in view, the three should be about equal.";
  return `Red ${red}, green ${green}, blue ${blue}. ${verdict}`;
}

function sunWords({ sun_seen_px: seen, sun_expected_px: expected, sun_apart_deg: apart, sun_deg: angles }) {
  const found = seen ? `If it is out, it is seen at pixel ${seen.join(", ")}.` : "It is not seen.";
  if (!angles) return `${found} Its expected place needs the site and the time.`;
  if (angles[0] <= 0) return "It is below the horizon.";
  const stands = `It stands ${angles[0]}° high, at azimuth ${angles[1]}°.`;
  if (!expected) return `${found} ${stands} Its expected pixel appears once the lens is calibrated.`;
  return `${found} It is expected at ${expected.join(", ")}${seen ? `, ${apart.toFixed(1)}° away` : ""}. ${stands}`;
}

function showFrame(latest, exposureWords) {
  byId("no-frame").hidden = Boolean(latest);
  byId("inspection").hidden = !latest;
  if (!latest || latest.time === frame?.time) return;
  frame = latest;
  bestFocus = Math.max(bestFocus, frame.focus);
  showPicture();
  showHistogram(frame.histogram);
  say(byId("focus"), frame.focus.toFixed(1));
  say(byId("best-focus"), `The best so far is ${bestFocus.toFixed(1)}.`);
  const time = frame.exposure_us ? ` at ${frame.exposure_us} µs` : "";
  const burnt = `${(100 * frame.burnt_share).toFixed(1)}% of the picture is burnt out${time}.`;
  say(byId("exposure"), [burnt, ...exposureWords].join(" "));
  byId("swatch").style.background = frame.cloud_rgb ? `rgb(${frame.cloud_rgb})` : "none";
  say(byId("colour"), colourWords(frame.cloud_rgb));
  say(byId("sun"), sunWords(frame));
}

function showChecks(checks, outcome) {
  byId("health").replaceChildren(
    ...checks.map(({ name, ok, detail }) =>
      Object.assign(document.createElement("li"), { className: ok ? "good" : "bad", textContent: `${name}: ${detail}.` }),
    ),
  );
  const failing = checks.filter((check) => !check.ok).length;
  const headline = failing ? `${failing} of ${checks.length} checks still fail` : "Every check passes";
  outlook(outcome?.[0] === false ? "fault" : failing ? "sun" : "clear", headline, outcome?.[1]);
}

function showSearch(search) {
  if (!search || !(searching || search.running)) return;
  searching = search.running;
  say(byId("search"), search.words);
  for (const [key, value] of Object.entries(search.settings ?? {})) {
    byId(`pyranometer.${key}`)[typeof value === "boolean" ? "checked" : "value"] = value;
  }
}

async function poll() {
  try {
    const wasSearching = searching; // An answer that left the unit before the search began says nothing about it.
    const reply = await fetch("setup.json", { signal: AbortSignal.timeout(TIMEOUT_MS) });
    if (!reply.ok) throw new Error();
    const live = await reply.json();
    if (saving && live.run !== run && live.outcome) return location.replace("setup");
    if (!saving) run = live.run;
    showFrame(live.frame, live.exposure);
    if (!saving) showChecks(live.checks, live.outcome);
    if (wasSearching === searching) showSearch(live.search);
    say(byId("ghi"), live.ghi === null ? "–" : live.ghi.toFixed(0));
    document.body.classList.remove("stale");
  } catch {
    if (!saving) outlook("fault", "The unit does not answer", "This page keeps trying.");
    document.body.classList.add("stale");
  }
  setTimeout(poll, POLL_MS);
}

async function send(event) {
  event.preventDefault();
  const form = event.target, button = event.submitter;
  const action = button?.getAttribute("formaction") ?? form.getAttribute("action");
  const answer = byId(button?.dataset.answer ?? "") ?? [...form.querySelectorAll(".answer")].pop();
  try {
    const reply = await fetch(action, { method: "POST", body: new URLSearchParams(new FormData(form)) });
    say(answer, await reply.text(), !reply.ok);
    if (!reply.ok) return;
    if (action.includes("log")) location.replace("setup");
    if (action.endsWith("search")) searching = true;
    if (action.endsWith("save")) {
      saving = true;
      outlook("calm", "The unit is starting again");
    }
  } catch {
    say(answer, "The unit did not answer. Try again.", true);
  }
}

const zone = byId("site.timezone"); // A phone on the roof is in the site's time zone.
if (zone?.value === "UTC" && !byId("site.latitude").value) zone.value = Intl.DateTimeFormat().resolvedOptions().timeZone;
for (const form of document.forms) form.addEventListener("submit", send);
byId("marks").addEventListener("change", showPicture);
poll();
