// A game between the reader and a model. The server keeps nothing: each question carries all the moves so far.

import { byId, html, say } from "./api.js";
import { drawBoard, drawThought, sideNames } from "./board.js";

const section = byId("play");

/** A game for each run, so that a look at another run does not end it. */
const matches = new Map();
let match = null;

/**
 * `turns` holds each move with its mover, and the model's with the search behind it. `position` is the server's last
 * answer, and `errand` stands for the exchange in progress, if there is one.
 */
function newMatch(run, side) {
  return { run, game: run.status.game.name, side, turns: [], position: null, hint: null, errand: null, error: null };
}

function ask({ run, turns }, think) {
  const iteration = byId("iteration");
  if (think && !iteration.validity.valid) throw new Error(`Choose an iteration from 0 to ${iteration.max}.`);
  return run.play({
    iteration: think && iteration.value !== "" ? iteration.valueAsNumber : null,
    moves: turns.map((turn) => turn.move),
    think,
    simulations: Number(byId("simulations").value),
  });
}

/** Runs an exchange with the server. A later one, as after Undo, supersedes it: its next answer then ends it. */
async function exchange(work) {
  const [own, errand] = [match, Symbol()];
  Object.assign(own, { errand, error: null, hint: null });
  render();
  try {
    await work(own, async (think) => {
      const answer = await ask(own, think);
      if (own.errand !== errand) throw new Error("superseded");
      return answer;
    });
  } catch (error) {
    if (own.errand !== errand) return;
    own.error = error.message;
  }
  own.errand = null;
  render();
}

/** Fetches the position, and lets the model move for as long as it has the turn. */
const advance = () => exchange(async (own, answer) => {
  for (;;) {
    own.position = { ...(await answer(false)), last: own.turns.at(-1)?.move };
    if (own.position.result || own.position.mover === own.side) return;
    render();
    const { move, mover, value, policy } = await answer(true);
    own.turns.push({ move, mover, thought: { mover, value, policy, played: move } });
  }
});

const hint = () => exchange(async (own, answer) => {
  const { move, mover, value, policy } = await answer(true);
  own.hint = { mover, value, policy, played: move };
});

function play(move) {
  match.turns.push({ move, mover: match.side });
  advance();
}

const lastOwnTurn = () => match.turns.findLastIndex((turn) => turn.mover === match.side);

function undo() {
  match.turns.length = lastOwnTurn();
  advance();
}

function restart() {
  Object.assign(match, { side: byId("side").value, turns: [] });
  advance();
}

function headline({ position, side, errand, error }) {
  if (error) return "The game is paused";
  if (errand) return position ? "Thinking…" : "Setting up…";
  if (!position.result) return "Your move";
  return position.result === "draw" ? "Draw" : position.result === side ? "You win" : "Kumite wins";
}

function render() {
  const { game, side, turns, position, hint, errand, error } = match;
  const board = section.querySelector(".board");
  const yours = !errand && !error && !position.result;
  if (position) {
    drawBoard(board, game, { ...position, ...hint, play: yours ? play : null, bottom: side });
  } else {
    board.replaceChildren();
  }
  section.setAttribute("aria-busy", Boolean(errand));
  say(byId("turn"), headline(match));
  say(byId("play-trouble"), error);
  byId("undo").disabled = lastOwnTurn() < 0;
  byId("hint").disabled = !yours;
  byId("retry").hidden = !error;

  const thought = hint ?? turns.findLast((turn) => turn.thought)?.thought;
  say(byId("thinker"), thought ? `Kumite ${hint ? "suggests" : "played"} ${thought.played}` : "Search");
  drawThought(section.querySelector(".thought"), game, thought ?? {}, "What the model makes of its move appears here.");
  byId("record").hidden = turns.length === 0;
  byId("moves").replaceChildren(...turns.map(({ move, mover }) =>
    html("li", { class: mover === side ? "own" : null }, move)));
  byId("moves").scrollTop = byId("moves").scrollHeight;
}

/** Shows the game against a run's model. It is called after every poll, and leaves a game in progress alone. */
export function showPlay(run) {
  const { game, latest } = run.status;
  byId("iteration").max = latest ?? 0;
  if (matches.get(run)?.game !== game.name) matches.set(run, newMatch(run, "first"));
  if (match === matches.get(run)) return;
  // The controls are about to describe another run, so the game that is left must ask nothing more with them.
  if (match) match.errand = null;
  match = matches.get(run);
  for (const option of byId("side").options) option.textContent = sideNames(game.name)[option.value];
  byId("side").value = match.side;
  byId("iteration").value = "";
  advance();
}

byId("new-game").addEventListener("click", restart);
byId("side").addEventListener("change", restart);
byId("undo").addEventListener("click", undo);
byId("hint").addEventListener("click", hint);
byId("retry").addEventListener("click", advance);
byId("iteration").addEventListener("change", () => match.error && advance());
