// Calls the API. The key travels only in the Authorization header.

// Two services under one host's sub-paths share the browser's storage, and must not get each other's key.
const KEY = `cellspan.key${location.pathname.replace(/\/$/, "")}`;
const READ_TIMEOUT_MS = 60_000;

class ApiError extends Error {
  constructor(problem) {
    super(problem.detail);
    this.problem = problem;
    this.status = problem.status;
  }
}

/** A refusal that the page makes itself, shown like one of the API's. */
export const refusal = (detail) => new ApiError({ detail });

export const storedKey = () => sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY);
export const storeKey = (key, remember) => (remember ? localStorage : sessionStorage).setItem(KEY, key);

export function forgetKey() {
  sessionStorage.removeItem(KEY);
  localStorage.removeItem(KEY);
}

/** A template tag that escapes the ids in a path: path`cells/${id}/rul`. */
export const path = (parts, ...ids) => String.raw(parts, ...ids.map(encodeURIComponent));

/** A list repeats its name for each value. */
export function queryString(params) {
  const given = Object.entries(params)
    .flatMap(([name, values]) => [values].flat().map((value) => [name, value]))
    .filter(([, value]) => value !== null && value !== undefined && value !== "");
  return given.length ? `?${new URLSearchParams(given)}` : "";
}

async function call(route, params = {}, { key = storedKey(), headers, ...options } = {}) {
  const authorization = key ? { Authorization: `Bearer ${key}` } : {};
  let response;
  try {
    // Relative, so that the service can sit under a proxy's prefix.
    response = await fetch(`v1/${route}${queryString(params)}`, {
      ...options,
      headers: { ...headers, ...authorization },
    });
  } catch {
    throw new ApiError({ status: 0, detail: "The service is not answering. Check that it is running." });
  }
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new ApiError({ detail: `The service answered ${response.status}.`, ...problem, status: response.status });
}

export async function get(route, params, options) {
  return (await call(route, params, { signal: AbortSignal.timeout(READ_TIMEOUT_MS), ...options })).json();
}

export async function getAll(route, params) {
  const rows = [];
  let cursor = null;
  do {
    const page = await get(route, { ...params, cursor });
    rows.push(...page.data);
    cursor = page.next_cursor;
  } while (cursor);
  return rows;
}

const withJson = (method) => async (route, body) => {
  const headers = { "Content-Type": "application/json" };
  return (await call(route, {}, { method, headers, body: JSON.stringify(body) })).json();
};

export const [post, put, patch] = ["POST", "PUT", "PATCH"].map(withJson);
export const remove = (route) => call(route, {}, { method: "DELETE" });

export async function postFile(route, params, file) {
  const headers = { "Content-Type": "application/octet-stream" };
  return (await call(route, params, { method: "POST", headers, body: file })).json();
}

/** A plain link could not carry the key, so the file is fetched and then handed to the browser. */
export async function download(route, params, fileName) {
  const href = URL.createObjectURL(await (await call(route, params)).blob());
  Object.assign(document.createElement("a"), { href, download: fileName }).click();
  setTimeout(() => URL.revokeObjectURL(href), READ_TIMEOUT_MS);
}
