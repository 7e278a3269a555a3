// What the page shows, kept fresh. A view asks for what it needs as it draws, and is drawn again on each answer.

import { get, getAll, queryString } from "./api.js";

const REFRESH_MS = 5_000;
// A slow answer is asked for less often: each takes at most a twentieth of the time, however large the fleet.
const REST_PER_MS_TAKEN = 20;
const SELDOM_MS = 30_000;
const LONGEST_REST_MS = 120_000;
// Answers kept from earlier views, so that Back is instant.
const KEPT = 40;

const entries = new Map();
const tasks = new Map();
const drafts = new Map();
let [shown, shownBefore] = [new Set(), new Set()];
let draw = () => {};
let drawScheduled = false;

export const live = { paused: false };

export function start(drawPage) {
  draw = () => {
    drawScheduled = false;
    [shownBefore, shown] = [shown, new Set()];
    drawPage();
    for (const [name, entry] of entries) if (entries.size > KEPT && !shown.has(entry)) entries.delete(name);
  };
  setInterval(() => {
    if (!live.paused && !document.hidden) for (const entry of shown) loadIfDue(entry, entry.leastRestMs);
  }, 500);
  draw();
}

export const drawNow = () => draw();

export function redraw() {
  if (!drawScheduled) setTimeout(() => draw());
  drawScheduled = true;
}

/**
 * `{data, error, stale}` for something that `load` fetches. When `variant` changes (a filter, say), the old data
 * stays, marked stale, until the new arrives.
 */
export function resource(name, variant, load, leastRestMs = 0) {
  const entry = entries.get(name) ?? {};
  entries.set(name, entry);
  shown.add(entry);
  Object.assign(entry, { load, leastRestMs });
  if (entry.variant !== variant) {
    Object.assign(entry, { variant, stale: true, error: null });
    fetchInto(entry);
  } else if (!shownBefore.has(entry)) {
    // A page that opens does not wait for a seldom refresh, or old figures would stand beside new ones.
    loadIfDue(entry, 0);
  }
  return entry;
}

/** One GET. `name` tells apart two uses of a route on one page. */
export const read = (route, params = {}, name = "") =>
  resource(`${route} ${name}`, queryString(params), () => get(route, params));

/** One GET of something that changes slowly, or that a page asks of many cohorts. */
export const readSeldom = (route, params = {}, name = "") =>
  resource(`${route} seldom ${name}`, queryString(params), () => get(route, params), SELDOM_MS);

/** Every page of a list. */
export const readAll = (route) => resource(`${route} all`, "", () => getAll(route));

function loadIfDue(entry, leastRestMs) {
  if (!entry.request && performance.now() >= entry.answeredAt + Math.max(entry.restMs, entry.error ? 0 : leastRestMs))
    fetchInto(entry);
}

async function fetchInto(entry) {
  const startedAt = performance.now();
  const request = (entry.request = entry.load());
  const outcome = await request.then(
    (data) => ({ data, error: null }),
    // The last good answer outlasts an outage, but not a refusal, and never stands in for another variant.
    (error) => ({ data: entry.stale || !isOutage(error) ? undefined : entry.data, error }),
  );
  if (entry.request !== request) return;
  const now = performance.now();
  Object.assign(entry, outcome, {
    stale: false,
    request: null,
    answeredAt: now,
    restMs: restAfter(outcome.error, now - startedAt),
  });
  redraw();
}

function restAfter(error, takenMs) {
  if (error) return needsSignIn(error) ? Infinity : REFRESH_MS;
  return Math.min(Math.max(REST_PER_MS_TAKEN * takenMs, REFRESH_MS), LONGEST_REST_MS);
}

export const needsSignIn = (error) => [401, 403].includes(error?.status);
export const isOutage = (error) => !(error.status >= 400 && error.status < 500);
export const shownErrors = () => [...shown].map((entry) => entry.error).filter(Boolean);

/** After a change, or to retry: everything is fetched again when it is next shown. */
export function refresh() {
  for (const entry of entries.values()) entry.variant = undefined;
  redraw();
}

export function clear() {
  entries.clear();
  tasks.clear();
  drafts.clear();
  redraw();
}

/** Something that the user sets off: `{busy, error, result, run}`. It lasts until they go to another page. */
export function task(name) {
  if (!tasks.has(name)) {
    const state = {
      async run(work) {
        if (state.busy) return;
        Object.assign(state, { busy: true, error: null, result: null });
        redraw();
        try {
          state.result = await work();
        } catch (error) {
          state.error = error;
        }
        state.busy = false;
        redraw();
      },
    };
    tasks.set(name, state);
  }
  return tasks.get(name);
}

/** Runs a change as a task, and then fetches everything again, whether it worked or not. */
export const change = (state, work) => state.run(async () => work().finally(refresh));

export function leavePage() {
  for (const [name, state] of tasks) if (!state.busy) tasks.delete(name);
  drafts.clear();
}

/** What the user has chosen and not yet sent. It too lasts until they go to another page. */
export function draft(name, initial) {
  if (!drafts.has(name)) drafts.set(name, initial);
  return drafts.get(name);
}
