// The viewer of a run's recent games.

import { byId, html, say } from "./api.js";
import { drawBoard, drawThought, resultText, sideNames } from "./board.js";

const section = byId("games");
const slider = byId("ply");

/** The run on show, its list of games and the open one. An answer that comes for an earlier `viewer` is dropped. */
let viewer = null;

const nameOf = ({ shard, index }) => `${shard}/${index}`;

function step(ply) {
  if (!viewer?.game) return;
  const { positions, result } = viewer.game;
  const [game, end] = [viewer.rules, positions.length - 1];
  viewer.ply = ply = Math.max(0, Math.min(ply, end));
  const position = positions[ply];
  drawBoard(section.querySelector(".board"), game, { ...position, last: positions[ply - 1]?.played });
  drawThought(section.querySelector(".thought"), game, position,
    ply === end ? "The game is over." : "No search is stored for this move.");
  say(byId("caption"),
    ply === end ? resultText(game, result) : `${sideNames(game)[position.mover]} plays ${position.played}`);
  say(byId("count"), `${ply} of ${end} moves`);
  slider.max = end;
  slider.value = ply;
  byId("to-start").disabled = byId("back").disabled = ply === 0;
  byId("to-end").disabled = byId("forward").disabled = ply === end;
}

function markOpen() {
  for (const button of byId("game-list").children) button.setAttribute("aria-current", button.value === viewer.open);
}

async function open(entry) {
  const asker = viewer;
  asker.open = nameOf(entry);
  markOpen();
  const answer = await asker.run.game(entry).catch((error) => error);
  if (asker !== viewer || asker.open !== nameOf(entry)) return;
  say(byId("games-trouble"), answer instanceof Error ? `Cannot open the game: ${answer.message}` : null);
  byId("viewer").hidden = false;
  if (answer instanceof Error) return;
  asker.game = answer;
  step(0);
}

function listed(entry) {
  const { result, plies, models } = entry;
  const [oldest, newest] = [Math.min(...models), Math.max(...models)];
  const players = models.length === 0 ? "" : oldest === newest ? `model ${newest}` : `models ${oldest}–${newest}`;
  return html("button", { value: nameOf(entry), click: () => open(entry) },
    html("b", {}, resultText(viewer.rules, result)), html("span", {}, `${plies} moves`), html("span", {}, players));
}

async function list() {
  const asker = viewer;
  asker.listing = true;
  const answer = await asker.run.games().catch((error) => error);
  asker.listing = false;
  if (asker !== viewer) return;
  say(byId("games-trouble"), answer instanceof Error ? `Cannot list the games: ${answer.message}` : null);
  if (answer instanceof Error) {
    asker.listedAt = null;
    return;
  }
  byId("game-list").replaceChildren(...answer.map(listed));
  byId("no-games").hidden = answer.length > 0 || Boolean(asker.game);
  if (asker.game) markOpen();
  else if (answer.length > 0) open(answer[0]);
}

/** Shows the games of a run. It is called after every poll, and leaves the open game alone. */
export function showGames(run) {
  const { game, iteration, games } = run.status;
  if (viewer?.run !== run || viewer.rules !== game.name) {
    viewer = { run, rules: game.name };
    for (const id of ["viewer", "no-games", "games-trouble"]) byId(id).hidden = true;
    for (const part of section.querySelectorAll(".board, .thought, #caption, #count")) part.replaceChildren();
  }
  // Once there are games, a new list each iteration is enough. More often, and it would shift under the pointer.
  const moment = `${iteration} ${viewer.open ? "" : games}`;
  if (viewer.listedAt === moment || viewer.listing) return;
  viewer.listedAt = moment;
  list();
}

const STEPS = [
  { button: "to-start", key: "Home", by: -Infinity },
  { button: "back", key: "ArrowLeft", by: -1 },
  { button: "forward", key: "ArrowRight", by: 1 },
  { button: "to-end", key: "End", by: Infinity },
];

for (const { button, by } of STEPS) byId(button).addEventListener("click", () => step(viewer.ply + by));
slider.addEventListener("input", () => step(slider.valueAsNumber));
addEventListener("keydown", (event) => {
  const pressed = STEPS.find(({ key }) => key === event.key);
  if (!pressed || section.hidden || !viewer?.game || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  step(viewer.ply + pressed.by);
});
