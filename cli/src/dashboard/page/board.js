// Turns a position's terminal picture into a board to look at and click on, with the search's opinion of it.

import { html, svg } from "./api.js";

/** The side of a cell, in the units of every board's drawing. */
const CELL = 100;
/** Moves less likely than this would only clutter a board. */
const FAINTEST = 0.01;
const BARS = 6;

const centre = (index) => (index + 0.5) * CELL;
const range = (length) => Array.from({ length }, (_, index) => index);
const rect = (kind, x, y, width, height, rx = 0) => svg("rect", { class: kind, x, y, width, height, rx });
const circle = (kind, { x, y }, r) => svg("circle", { class: kind, cx: x, cy: y, r });
const text = (kind, { x, y }, size, words) => svg("text", { class: kind, x, y, "font-size": size }, words);
const other = (side) => (side === "first" ? "second" : "first");
const owner = (mark) => (mark === "X" ? "first" : mark === "O" ? "second" : null);
const naturally = new Intl.Collator("en", { numeric: true }).compare;
const ranked = (policy) => Object.entries(policy ?? {}).sort((a, b) => b[1] - a[1]);

/** Reads a line of column labels over rows of marks, with or without labels. Null if the picture is anything else. */
function parseGrid(picture) {
  const [head, ...lines] = picture.split("\n").filter((line) => line.trim());
  if (lines.length === 0) return null;
  const columns = head.trim().split(/\s+/);
  const words = lines.map((line) => line.trim().split(/\s+/));
  const labelled = words[0].length === columns.length + 1;
  if (words.some((row) => row.length !== columns.length + labelled)) return null;
  const rows = words.map((row) => (labelled ? row.shift() : ""));
  if (columns.length < 2 || words.flat().some((mark) => [...mark].length > 1)) return null;
  const cells = words.flatMap((marks, row) => marks.map((mark, column) =>
    ({ mark, row, column, name: columns[column] + rows[row], x: centre(column), y: centre(row) })));
  // Rows that shift steadily to the right are how a terminal shows hexagons.
  const leaning = lines.length > 1 && lines.slice(1).every((line, row) =>
    line.trimEnd().length > lines[row].trimEnd().length);
  return { columns, rows, cells, leaning, width: columns.length * CELL, height: rows.length * CELL };
}

/** A drawing with room around it for the labels of a grid. */
function frame(grid, ...parts) {
  const size = 14 + Math.max(grid.width, grid.height) / 80;
  const [edge, first] = [size * 2, (row) => grid.cells[row * grid.columns.length]];
  const left = grid.rows[0] ? edge : 4;
  return svg("svg", { viewBox: `${-left} ${-edge} ${grid.width + 2 * left} ${grid.height + edge + 8}` },
    grid.columns.map((label, column) => text("label", { x: grid.cells[column].x, y: -size }, size, label)),
    grid.rows.map((label, row) => text("label", { x: first(row).x - CELL / 2 - size, y: first(row).y }, size, label)),
    parts);
}

/** Makes shapes act as a button. */
function target(attributes, act, ...shapes) {
  const keydown = (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    act();
  };
  return svg("g", { class: "target", role: "button", tabindex: 0, click: act, keydown, ...attributes }, shapes);
}

const moveTarget = (view, move, ...shapes) =>
  view.legal.includes(move) && target({ "data-move": move, "aria-label": move }, () => view.play(move), shapes);

/** The policy's share for a move, as a disc that is larger and stronger for the likelier. */
function heat(view, move, at, radius = 40) {
  const share = view.policy?.[move] ?? 0;
  if (share < FAINTEST && !(view.policy && move === view.played)) return null;
  const weight = Math.sqrt(share / (view.likeliest || 1));
  const disc = circle(move === view.played ? "played" : null, at, radius * (0.62 + 0.38 * weight));
  disc.setAttribute("fill-opacity", 0.45 + 0.5 * weight);
  return svg("g", { class: "policy" }, disc, text(null, at, radius * 0.68, String(Math.round(share * 100))));
}

const disc = (side, at, radius = 43) => circle(`stone ${side}`, at, radius);
const square = ({ x, y }) => rect("hit", x - CELL / 2, y - CELL / 2, CELL, CELL);

/** The stones, last move, policy and targets of a game whose moves name cells. */
function placements(grid, view, stone = disc, heatRadius = 40) {
  return grid.cells.map((cell) => [
    owner(cell.mark) ? stone(owner(cell.mark), cell) : cell.mark !== "." && text("mark", cell, 52, cell.mark),
    cell.name === view.last && circle("last", cell, 9),
    heat(view, cell.name, cell, heatRadius),
    moveTarget(view, cell.name, square(cell), svg("g", { class: "ghost" }, stone(view.mover, cell))),
  ]);
}

function rules({ width, height }, inset, from) {
  const steps = (length) => range(length / CELL - (from === CELL)).map((index) => from + index * CELL);
  const down = steps(width).map((x) => `M${x} ${inset}V${height - inset}`);
  const across = steps(height).map((y) => `M${inset} ${y}H${width - inset}`);
  return svg("path", { class: "rules", d: [...down, ...across].join("") });
}

const surface = (grid) => rect("surface", 0, 0, grid.width, grid.height, grid.width / 60);

function connect4(grid, view) {
  const columns = grid.columns.map((move, index) => {
    const cells = grid.cells.filter((cell) => cell.column === index);
    const [landing, top] = [cells.findLast((cell) => !owner(cell.mark)), cells.find((cell) => owner(cell.mark))];
    return [
      cells.map((cell) => (owner(cell.mark) ? disc(owner(cell.mark), cell, 40) : circle("hole", cell, 40))),
      top && move === view.last && circle("last", top, 9),
      landing && heat(view, move, landing, 34),
      landing && moveTarget(view, move, rect("hit", index * CELL, 0, CELL, grid.height),
        svg("g", { class: "ghost" }, disc(view.mover, landing, 40))),
    ];
  });
  return frame(grid, surface(grid), columns);
}

function tictactoe(grid, view) {
  const sign = (side, at) => (side === "second" ? circle("sign second", at, 25)
    : svg("path", { class: "sign first", d: `M${at.x - 23} ${at.y - 23}l46 46m0 -46l-46 46` }));
  return frame(grid, surface(grid), rules(grid, 10, CELL), placements(grid, { ...view, last: null }, sign, 24));
}

function othello(grid, view) {
  const open = grid.cells.filter((cell) => view.legal.includes(cell.name)).map((cell) => circle("open", cell, 11));
  return frame(grid, surface(grid), rules(grid, 0, CELL), open, placements(grid, view, (s, at) => disc(s, at, 41)));
}

function go(grid, view) {
  const size = grid.columns.length;
  const [edge, middle] = [size >= 12 ? 3 : 2, (size - 1) / 2];
  const corner = (line) => size >= 9 && (line === edge || line === size - 1 - edge);
  const star = ({ row, column }) => (corner(row) && corner(column)) || (row === middle && column === middle)
    || (size >= 15 && [row, column].every((line) => corner(line) || line === middle));
  return frame(grid, surface(grid), rules(grid, CELL / 2, CELL / 2),
    grid.cells.filter(star).map((cell) => circle("star", cell, 8)),
    placements(grid, view, (side, at) => disc(side, at, 47), 45));
}

function anyGrid(grid, view) {
  if (!grid.leaning) return frame(grid, surface(grid), rules(grid, 0, CELL), placements(grid, view));
  const radius = CELL / Math.sqrt(3);
  const cells = grid.cells.map((cell) =>
    ({ ...cell, x: cell.x + (cell.row * CELL) / 2, y: radius * (1 + 1.5 * cell.row) }));
  const sheared = { ...grid, cells, width: cells.at(-1).x + CELL / 2, height: cells.at(-1).y + radius };
  const hexagon = ({ x, y }) => svg("polygon", { class: "hexagon", points: range(6).map((corner) =>
    `${x + radius * Math.sin((corner * Math.PI) / 3)},${y + radius * Math.cos((corner * Math.PI) / 3)}`).join(" ") });
  return frame(sheared, cells.map(hexagon), placements(sheared, view, (side, at) => disc(side, at, 37), 37));
}

const ball = (x, y, r) => `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0z`;
const PEDESTAL = "M25 87h50v-4q0-7-7-7H32q-7 0-7 7z";
/** Each piece's name, outline and inner lines. They are paths because few systems have a font with good ones. */
const PIECES = {
  p: ["pawn", "M50 22a11 11 0 0 0-7 19.5L37 46v5h7c0 11-4 18-10 25h32c-6-7-10-14-10-25h7v-5l-6-4.5A11 11 0 0 0 50 22z"],
  r: ["rook", "M28 18h10v8h7v-8h10v8h7v-8h10v16l-8 7 2 27 3 8H31l3-8 2-27-8-7z", "M39 41h22M37 68h26"],
  n: ["knight", "M33 76c0-14 13-19 16-31-4 4-9 5-13 6l-6 7c-5 1-12-3-12-8l13-21 6-5 1-11 9 8c20 1 27 22 22 55z",
    "M37 34l1-1M55 30q9 10 8 32"],
  b: ["bishop", `M50 22c-10 8-18 16-18 27 0 6 3 10 7 13l-5 14h32l-5-14c4-3 7-7 7-13 0-11-8-19-18-27z${ball(50, 16, 5)}`,
    "M41 62h18M56 37l-7 11"],
  q: ["queen", "M32 76l-2-11-11-29 16 15 3-27 12 25 12-25 3 27 16-15-11 29-2 11z"
    + ball(17, 31, 5) + ball(37, 19, 5) + ball(63, 19, 5) + ball(83, 31, 5), "M35 66h30"],
  k: ["king", "M32 76l-1-10C13 53 19 37 33 37q10 0 17 8 7-8 17-8c14 0 20 16 2 29l-1 10z"
    + "M46 39V26h-8v-8h8v-8h8v8h8v8h-8v13l-4 4z", "M35 66h30M50 48v17"],
};

function piece(letter, { x, y }) {
  const [, outline, lines] = PIECES[letter.toLowerCase()];
  const side = letter === letter.toLowerCase() ? "second" : "first";
  return svg("g", { class: `piece ${side}`, transform: `translate(${x - CELL / 2} ${y - CELL / 2})` },
    svg("path", { d: outline + PEDESTAL }), lines && svg("path", { class: "lines", d: lines }));
}

function arrow(from, to, weight, played) {
  const [length, half] = [Math.hypot(to.x - from.x, to.y - from.y), 4 + 8 * weight];
  const [neck, angle] = [length - 18 - 2 * half, (Math.atan2(to.y - from.y, to.x - from.x) * 180) / Math.PI];
  return svg("g", { class: "policy" }, svg("path", {
    class: played ? "played" : null,
    d: `M26 ${-half}H${neck}v${-half - 6}L${length} 0L${neck} ${2 * half + 6}v${-half - 6}H26z`,
    transform: `translate(${from.x} ${from.y}) rotate(${angle})`,
    "fill-opacity": 0.3 + 0.6 * weight,
  }));
}

/** The pieces that a pawn may become, in a column from the square that it is going to. */
function promotions(grid, view, to) {
  const options = [..."qrbn"].map((letter, index) => {
    const at = { x: to.x, y: to.y + (to.y < CELL ? index : -index) * CELL };
    const move = view.picked + letter;
    return target({ "data-move": move, "aria-label": PIECES[letter][0] }, () => view.play(move),
      square(at), circle("option", at, 48), piece(view.mover === "first" ? letter.toUpperCase() : letter, at));
  });
  const veil = rect("veil", 0, 0, grid.width, grid.height);
  veil.addEventListener("click", () => view.pick(""));
  return [veil, options];
}

/** `view.picked` is as much of a move as has been clicked: nothing, "e7", or "e7e8" before a promotion. */
function chess(upright, view) {
  const turned = (cell) => ({ ...cell, x: upright.width - cell.x, y: upright.height - cell.y });
  const grid = view.bottom === "first" ? upright : { ...upright, cells: upright.cells.map(turned).reverse(),
    columns: upright.columns.toReversed(), rows: upright.rows.toReversed() };
  const at = (name) => grid.cells.find((cell) => cell.name === name);
  const ends = (move) => [at(move.slice(0, 2)), at(move.slice(2, 4))];
  const tile = (kind, { x, y }) => rect(kind, x - CELL / 2, y - CELL / 2, CELL, CELL);
  const begins = (start) => view.legal.some((move) => move.startsWith(start));
  const control = (cell) => {
    const [names, move] = [{ "data-square": cell.name, "aria-label": cell.name }, view.picked + cell.name];
    if (view.picked && begins(move)) {
      const act = () => (view.legal.includes(move) ? view.play(move) : view.pick(move));
      return target(names, act, square(cell), cell.mark === "." ? circle("open", cell, 15) : circle("prey", cell, 44));
    }
    const toggle = () => view.pick(cell.name === view.picked ? "" : cell.name);
    return begins(cell.name) && target(names, toggle, square(cell));
  };
  const likely = ranked(view.policy).filter(([move, share], rank) =>
    move === view.played || (rank < BARS && share >= FAINTEST));
  return frame(grid,
    grid.cells.map((cell) => tile((cell.row + cell.column) % 2 ? "dark" : "light", cell)),
    view.last && ends(view.last).map((cell) => tile("trail", cell)),
    view.picked ? tile("picked", ends(view.picked)[0]) : null,
    grid.cells.map((cell) => cell.mark !== "." && piece(cell.mark, cell)),
    likely.reverse().map(([move, share]) => arrow(...ends(move), share / view.likeliest, move === view.played)),
    view.picked.length === 4 ? promotions(grid, view, ends(view.picked)[1]) : grid.cells.map(control));
}

/** Each side's pits in the order of sowing, and its captures. The picture has the mover's row below the other's. */
function parseOware(picture, mover) {
  const [far, near] = picture.split("\n").map((line) => line.match(/\d+/g)?.map(Number));
  if (far?.length !== 7 || near?.length !== 7) return null;
  return {
    [mover]: { pits: near.slice(0, 6), captured: near[6] },
    [other(mover)]: { pits: far.slice(0, 6).reverse(), captured: far[6] },
  };
}

/** Seeds lie as in a sunflower, so one more does not move the rest. */
function seeds(number, { x, y }, stretch = 1) {
  const gap = Math.min(9, 31 / Math.sqrt(number / stretch));
  return range(number).map((index) => {
    const [reach, angle] = [number > 1 ? gap * Math.sqrt(index + 0.5) : 0, index * 2.4];
    const [across, down] = [reach * Math.cos(angle) / Math.sqrt(stretch), reach * Math.sin(angle) * Math.sqrt(stretch)];
    return circle("seed", { x: x + across, y: y + down }, gap * 0.72);
  });
}

function oware(sides, view) {
  const half = (side) => {
    const near = side === view.bottom;
    const [y, outwards, store] = near ? [210, 1, { x: 762, y: 160 }] : [110, -1, { x: 58, y: 160 }];
    const pits = sides[side].pits.map((number, index) => {
      const [move, at] = [String(index + 1), { x: 110 + centre(near ? index : 5 - index), y }];
      return svg("g", { "data-pit": `${side} ${move}` },
        circle(side !== view.mover && move === view.last ? "pit sown" : "pit", at, 44),
        seeds(number, at),
        text("number", { x: at.x, y: y + 63 * outwards }, 22, String(number)),
        text("label", { x: at.x, y: y + 104 * outwards }, 18, move),
        side === view.mover && [
          heat(view, move, { x: at.x, y: y + 146 * outwards }, 26),
          moveTarget(view, move, square(at), circle("ghost rim", at, 44)),
        ]);
    });
    return [
      pits,
      rect("pit", store.x - 42, 66, 84, 188, 42),
      seeds(sides[side].captured, store, 2.2),
      text("number", { x: store.x, y: y + 63 * outwards }, 22, String(sides[side].captured)),
      text("label", { x: store.x, y: y + 104 * outwards }, 18, view.names[side]),
    ];
  };
  return svg("svg", { viewBox: "0 -66 820 452" }, rect("surface", 0, 24, 820, 272, 44), half("first"), half("second"));
}

const GAMES = new Map(Object.entries({
  chess: { draw: chess, first: "White", second: "Black" },
  connect4: { draw: connect4, first: "Red", second: "Yellow" },
  go: { draw: go, first: "Black", second: "White" },
  othello: { draw: othello, first: "Black", second: "White" },
  oware: { draw: oware, parse: parseOware, first: "South", second: "North" },
  tictactoe: { draw: tictactoe, first: "X", second: "O" },
}));
const ANY_GAME = { draw: anyGrid, first: "First", second: "Second" };

/** What the sides of a game are called, under `first` and `second`. */
export const sideNames = (game) => GAMES.get(game) ?? ANY_GAME;

export const resultText = (game, result) => (result === "draw" ? "Draw" : `${sideNames(game)[result]} wins`);

/**
 * Draws a position of `game` into `holder`. It needs `picture` and `mover`, and may have `last`, the move that led
 * here; `policy` and `played`; `bottom`, the side nearest the reader; `legal`; and `play`, which a click calls.
 */
export function drawBoard(holder, game, position) {
  const kind = GAMES.get(game) ?? ANY_GAME;
  const pick = (picked) => drawBoard(holder, game, { ...position, picked });
  const likeliest = ranked(position.policy)[0]?.[1];
  const legal = position.play ? position.legal : [];
  const view = { bottom: "first", picked: "", ...position, legal, pick, likeliest, names: kind };
  const parsed = (kind.parse ?? parseGrid)(view.picture, view.mover);
  const focused = holder.contains(document.activeElement);
  holder.dataset.game = kind === ANY_GAME ? "other" : game;
  holder.replaceChildren(parsed ? kind.draw(parsed, view) : html("pre", {}, view.picture));
  if (position.legal) {
    // The buttons stay while the model thinks, or what is below them would jump.
    const moves = position.legal.filter((move) => !parsed || kind === ANY_GAME || move === "pass");
    const button = (move) => html("button", { disabled: view.play ? null : "", click: () => view.play(move) }, move);
    holder.append(html("div", { class: "buttons" }, moves.sort(naturally).map(button)));
  }
  // What had the focus is gone. Keeping it nearby lets the keyboard go on from here.
  holder.tabIndex = -1;
  if (focused) holder.focus({ preventScroll: true });
}

/** Draws a search's value and its likeliest moves as bars, or says `otherwise` if there was no search. */
export function drawThought(holder, game, { mover, value, policy, played }, otherwise) {
  const row = (kind, label, share, figure) => {
    const fill = html("i");
    fill.style.width = `${100 * share}%`;
    return html("div", { class: kind, title: label },
      html("span", {}, label), html("div", {}, fill), html("b", {}, figure));
  };
  const rows = ranked(policy).filter(([move], rank) => rank < BARS || move === played).map(([move, share]) =>
    row(move === played ? "share played" : "share", move, share, `${Math.round(100 * share)}%`));
  if (value != null) {
    // Always for the same side, so that the bar does not swing with every move.
    const lead = mover === "first" ? value : -value;
    const figure = (lead >= 0 ? "+" : "") + lead.toFixed(2);
    rows.unshift(row("value", `Value for ${sideNames(game).first}`, (lead + 1) / 2, figure));
  }
  holder.replaceChildren(...rows, ...(policy ? [] : [html("p", { class: "quiet" }, otherwise)]));
}
