// Commands that create a cohort and post a reading.

import { storedKey } from "../core/api.js";
import { h } from "../core/dom.js";

// A cohort's id is someone else's text, and this will be pasted into a shell.
const shellQuoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

function curl(verb, route, body) {
  const lines = [
    `curl -X ${verb} ${new URL(`v1/${route}`, location.href)}`,
    storedKey() && '-H "Authorization: Bearer $KEY"',
    "-H 'Content-Type: application/json'",
    `-d ${shellQuoted(JSON.stringify(body).replaceAll(',"', ', "'))}`,
  ];
  return h("pre", { tabindex: 0 }, lines.filter(Boolean).join(" \\\n  "));
}

export function postReading({ cohort_id, rated_capacity_ah, age_unit }) {
  const age =
    age_unit === "days" ? { measured_at: `${new Date().toISOString().slice(0, 10)}T00:00:00Z` } : { cycle: 1 };
  return curl("POST", "cells/cell-1/measurements", { cohort_id, ...age, capacity_ah: rated_capacity_ah });
}

export function firstCalls() {
  const settings = { rated_capacity_ah: 2.5 };
  return h(
    "div.stack.tight",
    curl("PUT", "cohorts/my-fleet", settings),
    postReading({ cohort_id: "my-fleet", ...settings }),
  );
}
