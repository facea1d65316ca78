// What the rest of the page builds on: the server's API, and a way to show its data that never parses markup.

/** The server did not answer, as opposed to answering with an error. */
export class Unreachable extends Error {}

const PATIENCE_MS = 120_000;

async function request(path, options = {}) {
  let response, body;
  try {
    response = await fetch(`api/${path}`, { cache: "no-store", signal: AbortSignal.timeout(PATIENCE_MS), ...options });
    // A proxy whose server has gone answers with something other than JSON.
    body = await response.json();
  } catch {
    throw new Unreachable("The server does not answer.");
  }
  if (!response.ok) throw new Error(body?.error ?? `The server answered ${response.status}.`);
  return body;
}

export const listRuns = () => request("runs");

/** A run, with as much of its history as has been fetched. */
export class Run {
  /** Undefined before the first answer, and null while nothing is stored. */
  status = undefined;
  rows = [];
  /** Rises whenever `rows` changes, so that charts are drawn only then. */
  revision = 0;

  constructor({ id, name, location }) {
    Object.assign(this, { id, name, location });
  }

  /** Fetches the rows that can still change: those past the last finished iteration. */
  async refresh() {
    let from = this.status ? this.status.iteration + 1 : 0;
    let answer = await request(`runs/${this.id}?from=${from}`);
    if (from > 0 && (answer.status?.iteration ?? -1) < from - 1) {
      // The run was deleted or begun anew, so the rows that we hold are not its own.
      from = 0;
      answer = await request(`runs/${this.id}?from=0`);
    }
    const kept = this.rows.filter((row) => row.iteration < from);
    if (JSON.stringify(this.rows.slice(kept.length)) !== JSON.stringify(answer.rows)) this.revision += 1;
    this.rows = kept.concat(answer.rows);
    this.status = answer.status;
  }

  games() {
    return request(`runs/${this.id}/games`);
  }

  game({ shard, index }) {
    return request(`runs/${this.id}/games/${shard}/${index}`);
  }

  play(question) {
    const headers = { "content-type": "application/json" };
    return request(`runs/${this.id}/play`, { method: "POST", headers, body: JSON.stringify(question) });
  }
}

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value != null) element.setAttribute(name, value);
  }
  element.append(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return element;
}

/** An element. An attribute that is a function listens for that event, and a child that is a string becomes text. */
export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const byId = (id) => document.getElementById(id);

/** Shows `text` in an element, or hides the element if there is none. The same text is not announced twice. */
export function say(element, text) {
  element.hidden = !text;
  if (element.textContent !== (text ?? "")) element.textContent = text ?? "";
}
