// Line charts of the runs' rows, and how numbers are written.

import { byId, html, svg } from "./api.js";

const TONES = 8;
/** The class that gives an element the colour of a run or of a series. */
export const tone = (index) => `tone-${index % TONES}`;

const writer = (options) => new Intl.NumberFormat("en", options).format;
const whole = writer({ maximumFractionDigits: 0 });
const compact = writer({ notation: "compact", maximumSignificantDigits: 4 });
const plain = writer({ maximumSignificantDigits: 3 });
export const count = (value) => (value < 1e6 ? whole(value) : compact(value));
export const signed = writer({ maximumFractionDigits: 0, signDisplay: "exceptZero" });
const percent = writer({ style: "percent", maximumFractionDigits: 1 });
const amount = (value) => (value < 1000 ? plain(value) : count(value));
const tiny = (value) => (value > 0 && value < 1e-4 ? Number(value.toPrecision(3)).toExponential() : plain(value));

/** The two largest units, as in "1h 5m". */
export function duration(seconds) {
  if (seconds < 10) return `${Number(seconds.toFixed(1))}s`;
  const all = Math.round(seconds);
  const parts = [[all / 86400, "d"], [(all / 3600) % 24, "h"], [(all / 60) % 60, "m"], [all % 60, "s"]];
  const first = parts.findIndex(([size]) => size >= 1);
  const shown = parts.slice(first, first + 2).filter(([size]) => size >= 1);
  return shown.map(([size, unit]) => Math.floor(size) + unit).join(" ");
}

const field = (label, name) => ({ label, read: (row) => row[name] });
const withHeldOut = (name) =>
  [field("Training", name), field("Held out", `heldOut${name[0].toUpperCase()}${name.slice(1)}`)];

function baselines(runs) {
  const players = new Set(runs.flatMap((run) => run.rows.flatMap((row) => row.baselines ?? []).map((b) => b.player)));
  return [...players].map((label) => ({ label, read: (row) => row.baselines?.find((b) => b.player === label)?.score }));
}

/** `span` is what the vertical axis always includes, and `level` a value to rule a line at. */
const CHARTS = [
  { id: "elo", title: "Elo", note: "Against model 0, with a 95% interval", write: signed, span: [0], large: true,
    series: [{ ...field("Elo", "elo"), margin: (row) => row.eloMargin ?? 0 }] },
  { id: "arena", title: "Arena score", note: "Each new model against an older one", write: percent, span: [0, 1],
    level: 0.5, series: [{ ...field("Score", "score"), verdicts: true }] },
  { id: "policy-loss", title: "Policy loss", note: "Lower is better; a widening gap is overfitting",
    series: withHeldOut("policyLoss") },
  { id: "value-loss", title: "Value loss", note: "Lower is better; a widening gap is overfitting",
    series: withHeldOut("valueLoss") },
  { id: "baselines", title: "Baseline scores", note: "Against players that never change", write: percent,
    span: [0, 1], level: 0.5, series: baselines },
  { id: "policy-accuracy", title: "Policy accuracy", note: "How often the network's top move is the best",
    write: percent, series: withHeldOut("policyAccuracy") },
  { id: "value-accuracy", title: "Value accuracy", note: "How often the network foresees the result",
    write: percent, series: withHeldOut("valueAccuracy") },
  { id: "search-policy-loss", title: "Search policy loss", note: "About the visits needed to find the best move",
    series: withHeldOut("searchPolicyLoss") },
  { id: "length", title: "Game length", note: "Moves in a game of self-play", series: [field("Moves", "gameLength")] },
  { id: "wins", title: "Wins by colour", note: "Share of self-play games", write: percent, span: [0, 1],
    series: [field("First", "firstWins"), field("Second", "secondWins"), field("Draw", "draws")] },
  { id: "throughput", title: "Throughput", note: "New samples a second", span: [0],
    series: [field("Samples a second", "samplesPerSecond")] },
  { id: "window", title: "Window size", note: "Samples that training draws from", span: [0],
    series: [field("Samples", "windowSamples")] },
  { id: "reuse", title: "Reuse", note: "Samples trained on for each new one", span: [0],
    series: [field("Reuse", "reuse")] },
  { id: "learning-rate", title: "Learning rate", note: "As the schedule sets it", write: tiny, span: [0],
    series: [field("Rate", "learningRate")] },
];

const MARGIN = { left: 50, right: 14, top: 8, bottom: 24 };
/** Rows closer together than this many pixels are averaged. Verdict marks need more room than a line. */
const GRAIN = { line: 3, verdicts: 9 };
const DASHES = [null, "5 4", "1 4", "9 4 1 4"];
const TIME_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200];
const VERDICTS = {
  promoted: "promoted",
  rejected: "rejected",
  promotedFirst: "promoted as the first",
  promotedOnSchedule: "promoted on schedule",
};

const seriesOf = (chart, runs) => (Array.isArray(chart.series) ? chart.series : chart.series(runs));
const hasOneSeries = (chart) => Array.isArray(chart.series) && chart.series.length === 1;
const place = (row, axis) => row[axis] ?? (row.iteration === 0 ? 0 : undefined);

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 2.5, 5, 10].find((factor) => factor * power >= least * 0.999);
}

function timeStep(least) {
  return TIME_STEPS.find((step) => step >= least) ?? 86400 * Math.ceil(roundStep(least / 86400));
}

const multiples = (step, from, to) => Array.from({ length: to - from + 1 }, (_, index) => (from + index) * step || 0);

/** An axis that holds the values, with about `most` round levels. It skips an outer level that is barely needed. */
function verticalAxis(values, most) {
  let [low, high] = [Math.min(...values), Math.max(...values)];
  const room = Math.abs(high) / 10;
  if (high - low <= room / 1000) [low, high] = high ? [low - room, high + room] : [0, 1];
  const step = roundStep((high - low) / most);
  const levels = multiples(step, Math.floor(low / step + 0.3), Math.ceil(high / step - 0.3));
  return { levels, low: Math.min(low, levels[0]), high: Math.max(high, levels.at(-1)) };
}

/** One point for each stretch of `grain` along the axis: the mean of the rows in it. */
function thin(rows, series, axis, grain) {
  const stretches = new Map();
  for (const row of rows) {
    if (!Number.isFinite(series.read(row)) || place(row, axis) == null) continue;
    const key = Math.floor(place(row, axis) / grain);
    if (stretches.has(key)) stretches.get(key).push(row);
    else stretches.set(key, [row]);
  }
  return [...stretches.values()].map((rows) => {
    const mean = (read) => rows.reduce((sum, row) => sum + read(row), 0) / rows.length;
    return { rows, x: mean((row) => place(row, axis)), y: mean(series.read), margin: mean(series.margin ?? (() => 0)) };
  });
}

/** A line for each series of each run. Colour tells runs apart, or series if there is only one run. */
function linesOf(chart, runs, { axis, end }, width) {
  const all = seriesOf(chart, runs);
  const lines = runs.flatMap((run) => all.map((series, index) => ({
    run,
    series,
    tone: tone(runs.length > 1 ? run.id : run.id + index),
    dash: runs.length > 1 ? DASHES[index % DASHES.length] : null,
    points: thin(run.rows, series, axis, (end / width) * (series.verdicts ? GRAIN.verdicts : GRAIN.line)),
  })));
  return lines.filter((line) => line.points.length > 0);
}

const promotions = (point) => point.rows.filter((row) => row.verdict && row.verdict !== "rejected").length;

function verdictMark(promoted, x, y) {
  return promoted ? svg("circle", { class: "promoted", cx: x, cy: y, r: 3.5 })
    : svg("path", { class: "rejected", d: `M${x - 3} ${y - 3}l6 6m0 -6l-6 6` });
}

function drawLine({ run, series, tone, dash, points }, x, y) {
  const path = (some, height) => some.map((point) => `${x(point.x).toFixed(1)} ${y(height(point)).toFixed(1)}`);
  const band = [...path(points, (p) => p.y + p.margin), ...path(points.toReversed(), (p) => p.y - p.margin)];
  const judged = series.verdicts ? points.filter((point) => point.rows.some((row) => row.verdict)) : [];
  return svg("g", { class: `series ${tone}`, "data-run": run.id, "data-label": series.label },
    series.margin && svg("path", { class: "band", d: `M${band.join("L")}Z` }),
    svg("path", { class: "line", d: `M${path(points, (p) => p.y).join("L")}`, "stroke-dasharray": dash }),
    points.length <= 12 && points.filter((point) => !judged.includes(point))
      .map((point) => svg("circle", { class: "dot", cx: x(point.x), cy: y(point.y), r: 2.5 })),
    judged.map((point) => verdictMark(promotions(point) > 0, x(point.x), y(point.y))));
}

const swatch = (tone, dash) => svg("svg", { class: `swatch ${tone}`, viewBox: "0 0 18 10" },
  svg("path", { class: "line", d: "M1 5h16", "stroke-dasharray": dash }));

function legend(chart, lines, comparing) {
  const entry = (sign, label) => html("span", {}, sign, label);
  if (lines[0].series.verdicts) {
    const sign = (promoted) => svg("svg", { class: "swatch", viewBox: "0 0 18 10" }, verdictMark(promoted, 12, 5));
    return [entry(sign(true), "Promoted"), entry(sign(false), "Rejected")];
  }
  if (chart.large && comparing) return lines.map((line) => entry(swatch(line.tone), line.run.name));
  if (hasOneSeries(chart)) return [];
  const kinds = new Map(lines.map((line) => [line.series.label, line]));
  return [...kinds].map(([label, line]) => entry(swatch(comparing ? "" : line.tone, line.dash), label));
}

function remark(series, point) {
  if (series.margin) return ` ± ${whole(point.margin)}`;
  if (!series.verdicts) return "";
  if (point.rows.length > 1) return `, ${promotions(point)} of ${point.rows.length} promoted`;
  const [{ opponent, verdict }] = point.rows;
  return (opponent == null ? "" : ` against ${opponent}`) + (verdict ? `, ${VERDICTS[verdict] ?? verdict}` : "");
}

const nearest = (points, x) => points.reduce((a, b) => (Math.abs(b.x - x) < Math.abs(a.x - x) ? b : a));

/** A card with one chart, which outlives its drawings so that the pointer keeps its place as a run goes on. */
class Card {
  constructor(chart) {
    this.chart = chart;
    this.legend = html("div", { class: "legend" });
    this.tip = html("div", { class: "tip", hidden: "" });
    const point = (event) => this.point(event.clientX);
    const listeners = { pointermove: point, pointerdown: point, pointerleave: () => this.point(null) };
    this.canvas = svg("svg", { role: "img", "aria-label": chart.title, ...listeners });
    this.element = html("figure", { class: `card chart${chart.large ? " large" : ""}`, "data-chart": chart.id },
      html("figcaption", {}, html("h3", {}, chart.title), this.legend, html("p", { class: "quiet" }, chart.note)),
      html("div", { class: "plot" }, this.canvas, this.tip));
  }

  draw(runs, range, { width, height }) {
    const { chart } = this;
    const { axis, end } = range;
    const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
    const lines = linesOf(chart, runs, range, right - MARGIN.left);
    const values = lines.flatMap((line) => line.points.flatMap(({ y, margin }) => [y - margin, y + margin]));
    const { levels, low, high } = verticalAxis([...values, ...(chart.span ?? [])], chart.write === percent ? 4 : 5);
    const x = (value) => MARGIN.left + (value / end) * (right - MARGIN.left);
    const y = (value) => bottom - ((value - low) / (high - low)) * (bottom - MARGIN.top);
    const least = end / Math.max(2, Math.floor(width / 70));
    const step = axis === "seconds" ? timeStep(least) : Math.ceil(roundStep(least));
    const label = chart.write === percent || chart.write === tiny ? chart.write : compact;
    this.cursor = svg("g");
    this.canvas.replaceChildren(
      ...levels.map((level) => svg("g", { class: level === chart.level ? "tick level" : "tick" },
        svg("path", { d: `M${MARGIN.left} ${Math.round(y(level)) + 0.5}H${right}` }),
        svg("text", { x: MARGIN.left - 8, y: y(level) + 4, "text-anchor": "end" }, label(level)))),
      ...multiples(step, 0, Math.floor(end / step)).map((value) => svg("g", { class: "tick" },
        svg("text", { x: x(value), y: height - 5, "text-anchor": "middle" },
          axis === "seconds" ? duration(value) : compact(value)))),
      ...lines.map((line) => drawLine(line, x, y)),
      this.cursor);
    this.legend.replaceChildren(...legend(chart, lines, runs.length > 1));
    this.drawn = { lines, x, y, bottom, range, comparing: runs.length > 1 };
    this.point(this.pointer);
  }

  /** Shows the values nearest to the pointer. */
  point(clientX) {
    this.pointer = clientX;
    this.tip.hidden = clientX == null;
    if (clientX == null) return this.cursor.replaceChildren();
    const { lines, x, y, bottom, range, comparing } = this.drawn;
    const [left, scale] = [this.canvas.getBoundingClientRect().left, x(1) - x(0)];
    const anchor = nearest(lines.flatMap((line) => line.points), (clientX - left - x(0)) / scale);
    // A line that has ended, or not begun, has nothing to say here.
    const reaches = ({ points }) => Math.max(points[0].x - anchor.x, anchor.x - points.at(-1).x) * scale < GRAIN.line;
    const hits = lines.filter(reaches).map((line) => ({ ...line, point: nearest(line.points, anchor.x) }));
    this.cursor.replaceChildren(
      svg("path", { class: "cursor", d: `M${x(anchor.x)} ${MARGIN.top}V${bottom}` }),
      ...hits.map(({ tone, point }) => svg("circle", { class: `dot ${tone}`, cx: x(point.x), cy: y(point.y), r: 4 })));

    const [first, last] = [anchor.rows[0].iteration, anchor.rows.at(-1).iteration];
    const iterations = first === last ? `Iteration ${first}` : `Mean of iterations ${first} to ${last}`;
    const when = range.axis !== "seconds" ? iterations : duration(anchor.x) + (comparing ? "" : ` · ${iterations}`);
    const alone = hasOneSeries(this.chart);
    const name = ({ run, series }) => (!comparing ? series.label : alone ? run.name : `${run.name} · ${series.label}`);
    this.tip.replaceChildren(html("p", { class: "quiet" }, when), ...hits.map((hit) =>
      html("p", {}, swatch(hit.tone, hit.dash), html("span", {}, name(hit)),
        html("b", {}, (this.chart.write ?? amount)(hit.point.y) + remark(hit.series, hit.point)))));
    // The tip may leave its card to keep clear of the pointer, but not the window.
    const [at, size, limit] = [x(anchor.x), this.tip.offsetWidth, document.body.clientWidth - left - 8];
    this.tip.style.left = `${Math.max(8 - left, at + 12 + size < limit ? at + 12 : at - 12 - size)}px`;
  }

  hasData(runs, axis) {
    const all = seriesOf(this.chart, runs);
    const counts = (row) => row.iteration > 0 && place(row, axis) != null;
    return runs.some((run) => run.rows.some((row) => counts(row) && all.some((one) => Number.isFinite(one.read(row)))));
  }
}

const cards = CHARTS.map((chart) => new Card(chart));
let drawnFor = null;

/** Draws each chart that the runs have data for, over `axis`: "iteration" or "seconds". Says if there is any. */
export function drawCharts(all, axis) {
  const [holder, runs] = [byId("charts"), all.filter((run) => run.rows.length > 0)];
  const key = JSON.stringify([axis, innerWidth, runs.map((run) => [run.id, run.revision])]);
  if (key !== drawnFor) {
    drawnFor = key;
    const shown = cards.filter((card) => card.hasData(runs, axis));
    if (shown.length !== holder.children.length || shown.some((card) => !card.element.isConnected)) {
      holder.replaceChildren(...shown.map((card) => card.element));
    }
    const end = runs.flatMap((run) => run.rows).reduce((most, row) => Math.max(most, place(row, axis) ?? 0), 0) || 1;
    // Measuring all before drawing any lays the page out once.
    const sizes = shown.map((card) => card.canvas.getBoundingClientRect());
    shown.forEach((card, index) => card.draw(runs, { axis, end }, sizes[index]));
  }
  return holder.children.length > 0;
}
