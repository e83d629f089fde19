// Lays out setup.json, and sends the forms.
import { byId, html, outlook, say, svg } from "./shared.js";

const POLL_MS = 1500, TIMEOUT_MS = 8000, LONGEST_RESTART_MS = 90_000;
const NEUTRAL = 0.08; // Grey cloud has red and blue within this share of its green.
const inputs = [...document.querySelectorAll(".field > [name]")];
const property = (input) => (input.type === "checkbox" ? "checked" : "value");
const typed = (input) => String(input[property(input)]);
const saved = new Map(inputs.map((input) => [input, typed(input)]));
const edits = () => inputs.filter((input) => !input.parentElement.hidden && typed(input) !== saved.get(input));
let frame = null, bestFocus = 0, session = {}, saving = null;

// Hides the fields that do not apply, and keeps what was typed, but for secrets, in case the page is loaded again.
function noteEdits() {
  for (const { parentElement: field } of inputs) {
    const control = byId(field.dataset.when), values = field.dataset.values;
    const applies = () => (values ? values.split(" ").includes(typed(control)) : typed(control));
    field.hidden = Boolean(control) && (control.parentElement.hidden || !applies());
  }
  const kept = edits().filter((input) => !input.parentElement.matches(".secret"));
  if (inputs.length) sessionStorage.draft = JSON.stringify(kept.map((input) => [input.name, input[property(input)]]));
  const search = document.querySelector("[data-answer=search]");
  if (search) search.hidden = byId("pyranometer.port").parentElement.hidden;
}

function fill(values) {
  for (const [name, value] of values) if (byId(name)) byId(name)[property(byId(name))] = value;
  noteEdits();
}

function showPicture() {
  if (frame) byId("frame").src = `${byId("marks").checked ? "setup" : "frame"}.jpg?${frame.time}`;
}

function showHistogram(shares) {
  const tallest = Math.sqrt(Math.max(...shares));
  byId("histogram").setAttribute("viewBox", `0 0 ${shares.length} 1`);
  byId("histogram").replaceChildren(
    ...shares.map((share, x) => {
      const height = Math.sqrt(share) / tallest;
      return svg("rect", { x, y: 1 - height, width: 0.9, height });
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
  say("focus", frame.focus.toFixed(1));
  say("best-focus", `The best so far is ${bestFocus.toFixed(1)}.`);
  const time = frame.exposure_us ? ` at ${frame.exposure_us} µs` : "";
  const burnt = `${(100 * frame.burnt_share).toFixed(1)}% of the picture is burnt out${time}.`;
  say("exposure", [burnt, ...exposureWords].join(" "));
  byId("swatch").style.background = frame.cloud_rgb ? `rgb(${frame.cloud_rgb})` : "none";
  say("colour", colourWords(frame.cloud_rgb));
  say("sun", sunWords(frame));
}

function showChecks({ checks, outcome }) {
  byId("health").replaceChildren(
    ...checks.map(({ name, ok, detail }) => Object.assign(html("li", `${name}: ${detail}.`), { className: ok ? "good" : "bad" })),
  );
  const failing = checks.filter((check) => !check.ok).length;
  const headline = failing ? `${failing} of ${checks.length} checks still fail` : "Every check passes";
  outlook(outcome?.[0] === false ? "alert" : failing ? "warning" : "sun", headline, outcome?.[1]);
}

// A result is filled in once, also if the page was left during the search.
function showSearch({ words, running, settings }) {
  if (!byId("search") || !words) return;
  say("search", words);
  if (running) delete sessionStorage.found;
  if (settings && sessionStorage.found !== words) {
    sessionStorage.found = words;
    fill(Object.entries(settings).map(([key, value]) => [`pyranometer.${key}`, value]));
  }
}

function show(live) {
  if (byId("log-in")) byId("log-in").hidden = live.may_look;
  byId("main").hidden = !live.may_look;
  if (!live.may_look) {
    const lost = "The unit has started again, or the login has expired. What you typed is still here.";
    return outlook("calm", "Log in to set this unit up", inputs.length ? lost : "");
  }
  if (saving && live.run !== saving.run) {
    if (live.outcome?.[0]) {
      delete sessionStorage.draft;
      return location.reload();
    }
    say("saving", live.outcome?.[1] ?? "The unit started again meanwhile. Save again to be sure of your settings.");
    saving = null;
  }
  showFrame(live.frame, live.exposure);
  if (!saving) showChecks(live);
  showSearch(live.search);
  byId("file-changed").hidden = !live.file_changed || Boolean(saving);
  say("ghi", live.ghi?.toFixed(0) ?? "–");
  say("kw", live.kw?.toFixed(1) ?? "–");
}

async function poll() {
  try {
    const reply = await fetch("setup.json", { signal: AbortSignal.timeout(TIMEOUT_MS) });
    show((session = await reply.json()));
  } catch {
    byId("main").hidden = true;
    if (!saving || Date.now() - saving.sinceMs > LONGEST_RESTART_MS) {
      const undone = saving ? " If it lost its power while saving, it comes back with the previous settings." : "";
      outlook("alert", "The unit does not answer", `Check its power and its network. This page keeps trying.${undone}`);
    }
  }
  setTimeout(poll, POLL_MS);
}

// Puts each message at its field, and returns those that have none.
function showMistakes(messages) {
  for (const input of inputs) {
    say(`${input.name}-message`, messages[input.name] ?? "");
    input.setAttribute("aria-invalid", input.name in messages);
    input.setAttribute("aria-describedby", `${input.name}-message`);
  }
  const shown = inputs.filter((input) => input.name in messages && !input.parentElement.hidden);
  shown[0]?.focus();
  return Object.entries(messages).flatMap(([name, words]) => (shown.includes(byId(name)) ? [] : [words]));
}

async function send(event) {
  event.preventDefault();
  const form = event.target, button = event.submitter?.dataset.answer ? event.submitter : form.querySelector("[data-answer]:not([formaction])");
  const action = button.getAttribute("formaction") ?? form.getAttribute("action"), answer = button.dataset.answer;
  // Only what was changed is sent, so that this page does not undo what another has saved meanwhile.
  const body = new URLSearchParams(form.id === "settings" ? edits().map((input) => [input.name, typed(input)]) : new FormData(form));
  try {
    session = await (await fetch("setup.json")).json().catch(() => session); // Its token outlasts a new login.
    body.set("token", session.token ?? form.elements.token.value);
    const reply = await fetch(action, { method: "POST", body });
    const isRefused = reply.status === 422, others = showMistakes(isRefused ? await reply.json() : {});
    say(answer, isRefused ? ["Nothing was changed.", ...others].join(" ") : await reply.text());
    byId(answer).classList.toggle("bad", !reply.ok);
    if (!reply.ok) return;
    if (action.endsWith("logout") || (action.endsWith("login") && !inputs.length)) location.reload();
    if (action.endsWith("save")) {
      saving = { run: session.run, sinceMs: Date.now() };
      outlook("calm", "The unit is starting again");
    }
  } catch {
    say(answer, "The unit did not answer. Try again.");
  }
}

const zone = byId("site.timezone"); // A phone on the roof is in the site's time zone.
if (zone?.value === "UTC" && !byId("site.latitude").value) zone.value = Intl.DateTimeFormat().resolvedOptions().timeZone;
fill(JSON.parse(sessionStorage.draft ?? "[]"));
for (const form of document.forms) form.addEventListener("submit", send);
byId("settings")?.addEventListener("input", noteEdits);
byId("marks").addEventListener("change", showPicture);
poll();
