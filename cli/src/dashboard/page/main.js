// Keeps the runs up to date, and shows the chosen one: its chip, headline figures, findings and views.

import { Run, Unreachable, byId, html, listRuns, say } from "./api.js";
import { count, drawCharts, duration, signed, tone } from "./charts.js";
import { showGames } from "./games.js";
import { showPlay } from "./play.js";

const POLL_MS = 2000;
/** More lines than this are hard to tell apart, so further runs wait to be ticked. */
const COMPARED_AT_FIRST = 4;
const VIEWS = ["training", "games", "play"];

let runs = [];
const compared = new Set();
const polling = new Set();
const failures = new Map();

/** The run, view and axis live in the address, so that a link or a reload keeps them. */
function chosen() {
  const address = new URLSearchParams(location.hash.slice(1));
  return {
    run: runs.find((run) => String(run.id) === address.get("run")) ?? runs[0],
    view: VIEWS.find((view) => view === address.get("view")) ?? VIEWS[0],
    axis: address.get("axis") === "seconds" ? "seconds" : "iteration",
  };
}

function choose(name, value) {
  const address = new URLSearchParams(location.hash.slice(1));
  address.set(name, value);
  location.hash = address;
}

const shownRuns = () => runs.filter((run) => compared.has(run) || run === chosen().run);

const drawnFrom = new Map();

/** Fills an element anew only when its data has changed, so that a poll does not drop what the reader has selected. */
function refill(id, data, draw) {
  const key = JSON.stringify(data);
  if (drawnFrom.get(id) !== key) byId(id).replaceChildren(...draw(data));
  drawnFrom.set(id, key);
}

function chip(run) {
  const change = (event) => {
    if (event.target.checked) compared.add(run);
    else compared.delete(run);
    render();
    poll();
  };
  const label = `Compare ${run.name}`;
  return html("span", { class: `chip ${tone(run.id)}` },
    html("input", { type: "checkbox", "aria-label": label, title: label, change }),
    html("button", { title: run.location, click: () => choose("run", run.id) }, run.name));
}

function renderChips(current) {
  runs.forEach((run, index) => {
    const [box, button] = byId("runs").children[index].children;
    box.checked = compared.has(run) || run === current;
    box.disabled = run === current;
    button.setAttribute("aria-current", run === current);
  });
}

function renderHeading({ name, location, status }) {
  document.title = `${name} · Kumite`;
  say(byId("name"), name);
  const state = !status ? "Empty" : status.complete ? "Complete" : status.running ? "Training" : "Not running";
  say(byId("state"), status === undefined ? null : state);
  byId("state").dataset.state = state;
  const options = Object.entries(status?.game.options ?? {}).map(([key, value]) =>
    `${key} ${typeof value === "object" ? JSON.stringify(value) : value}`);
  const game = status && status.game.name + (options.length ? ` (${options.join(", ")})` : "");
  const when = { dateStyle: "medium", timeStyle: "short" };
  const updated = status?.updated && `updated ${new Date(status.updated).toLocaleString(undefined, when)}`;
  say(byId("about"), [game, location, updated].filter(Boolean).join("  ·  "));
}

function figures(status) {
  const { elo, eloMargin, iteration, champion, games, samples, seconds, secondsLeft, complete } = status;
  const figure = (id, name, value, note) =>
    html("div", { "data-figure": id }, html("dt", {}, name), html("dd", {}, value), html("dd", {}, note));
  const left = complete ? ["Done", "the run has reached its end"]
    : secondsLeft == null ? ["–", "no estimate"]
    : [duration(secondsLeft), html("progress", { max: seconds + secondsLeft || 1, value: seconds })];
  const pace = iteration > 0 ? `${duration(seconds / iteration)} an iteration` : "";
  return [
    figure("elo", "Elo", elo == null ? "–" : signed(elo), eloMargin ? `± ${count(eloMargin)}` : "not rated yet"),
    figure("iteration", "Iteration", count(iteration), champion == null ? "no champion" : `champion ${champion}`),
    figure("games", "Games", count(games), `${count(samples)} samples`),
    figure("time", "Trained for", duration(seconds), pace),
    figure("left", "Time left", ...left),
  ];
}

/** `GateKeepsRejecting` as "Gate keeps rejecting". */
const heading = (kind) => kind.replace(/(?<=[a-z])[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);

/** Sets the names of settings, such as `arena.games`, as code. */
const prose = (text) =>
  text.split(/`?\b([a-z]\w+(?:\.[a-z]\w+)+)`?/).map((part, index) => (index % 2 ? html("code", {}, part) : part));

function findings({ found, begun }) {
  if (found.length === 0) {
    const text = begun ? "Nothing to change. The checks find no sign of trouble in this run."
      : "Charts and findings appear once the first iteration has finished.";
    return [html("p", { class: begun ? "calm" : "calm waiting" }, text)];
  }
  return found.map(({ kind, evidence, advice }) =>
    html("article", { class: "finding" },
      html("h3", {}, heading(kind)), html("p", {}, prose(evidence)), html("p", { class: "advice" }, prose(advice))));
}

function renderTrouble() {
  const failed = shownRuns().filter((run) => failures.has(run));
  const lost = failed.some((run) => failures.get(run) instanceof Unreachable);
  const lines = failed.map((run) => `Cannot read ${run.name}: ${failures.get(run).message}`);
  say(byId("trouble"), lost ? "The server does not answer, so this may be out of date. Retrying…" : lines.join("\n"));
  document.body.classList.toggle("lost", lost);
}

function press(id, value) {
  for (const button of byId(id).children) button.setAttribute("aria-pressed", button.value === value);
}

function render() {
  const { run, view, axis } = chosen();
  renderChips(run);
  renderHeading(run);
  renderTrouble();
  press("views", view);
  press("axis", axis);
  byId("empty").hidden = run.status !== null;
  byId("views").hidden = !run.status;
  for (const name of VIEWS) byId(name).hidden = !run.status || name !== view;
  if (!run.status) return;
  if (view === "games") return showGames(run);
  if (view === "play") return showPlay(run);
  refill("figures", run.status, figures);
  refill("findings", { found: run.status.findings, begun: run.status.iteration > 0 }, findings);
  byId("axis-bar").hidden = !drawCharts(shownRuns(), axis) && axis === "iteration";
}

async function refresh(run) {
  polling.add(run);
  try {
    // A server that has come back may have been given other runs, under the same numbers.
    if (failures.get(run) instanceof Unreachable) {
      const places = (list) => JSON.stringify(list.map((entry) => entry.location));
      if (places(await listRuns()) !== places(runs)) return location.reload();
    }
    await run.refresh();
    failures.delete(run);
  } catch (error) {
    failures.set(run, error);
  }
  polling.delete(run);
  render();
}

/** Each run is asked on its own, so that a slow bucket holds up no other. */
function poll() {
  for (const run of shownRuns()) if (!polling.has(run)) refresh(run);
}

async function start() {
  try {
    runs = (await listRuns()).map((entry) => new Run(entry));
  } catch (error) {
    say(byId("trouble"), `${error.message} Retrying…`);
    return setTimeout(start, POLL_MS);
  }
  if (runs.length === 0) return say(byId("name"), "No runs");
  for (const run of runs.slice(0, COMPARED_AT_FIRST)) compared.add(run);
  byId("runs").replaceChildren(...runs.map(chip));
  for (const [id, name] of [["views", "view"], ["axis", "axis"]]) {
    for (const button of byId(id).children) button.addEventListener("click", () => choose(name, button.value));
  }
  const update = () => {
    render();
    poll();
  };
  addEventListener("hashchange", update);
  addEventListener("resize", render);
  document.addEventListener("visibilitychange", update);
  setInterval(() => document.hidden || poll(), POLL_MS);
  update();
}

start();
