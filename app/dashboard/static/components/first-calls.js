// Commands that create a cohort, and show the three ways in: readings, raw samples and the MQTT bridge.

import { storedKey } from "../core/api.js";
import { h } from "../core/dom.js";
import { today } from "../core/format.js";

// A cohort's id is someone else's text, and this will be pasted into a shell.
const shellQuoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

const command = (...lines) => h("pre", { tabindex: 0 }, lines.filter(Boolean).join(" \\\n  "));
const serviceUrl = () => new URL(".", location.href).href;

const curl = (verb, route, json) =>
  command(
    `curl -X ${verb} ${serviceUrl()}v1/${route}`,
    storedKey() && '-H "Authorization: Bearer $CELLSPAN_API_KEY"',
    "-H 'Content-Type: application/json'",
    `-d ${shellQuoted(json)}`,
  );

/** JSON's members, with a space after each comma and colon. */
const members = (values) =>
  Object.entries(values)
    .map(([name, value]) => `"${name}": ${JSON.stringify(value)}`)
    .join(", ");

export const createCohortCall = ({ cohort_id, rated_capacity_ah }) =>
  curl("PUT", `cohorts/${cohort_id}`, `{${members({ rated_capacity_ah })}}`);

export function waysIn({ cohort_id, rated_capacity_ah, age_unit }) {
  const measured_at = `${today()}T00:00:00Z`;
  const age = age_unit === "days" ? { measured_at } : { cycle: 1 };
  const current_a = -Number((rated_capacity_ah / 4).toPrecision(2));
  const sample = [{ cohort_id, cell_id: "cell-2" }, { measured_at }, { current_a, soc_percent: 81 }].map(members);
  const way = (title, text, call) => h("div.stack.tight", h("p", h("strong", `${title} `), text), call);
  return h(
    "div.stack",
    way(
      "A health figure.",
      ["Send ", h("code", "soh_percent"), ", ", h("code", "capacity_ah"), " or ", h("code", "energy_wh"), "."],
      curl("POST", "cells/cell-1/measurements", `{${members({ cohort_id, ...age, soh_percent: 98.5 })}}`),
    ),
    way(
      "Current and state of charge.",
      "Capacity and cycles are worked out from them. Charging is positive.",
      curl("POST", "samples", `{"samples": [{${sample.join(",\n      ")}}]}`),
    ),
    way(
      "An MQTT broker.",
      "The bridge runs beside it, and has presets for Victron, ESPHome and Battery-Emulator.",
      command(
        `cellspan bridge --url ${serviceUrl()} --preset victron`,
        `--broker mqtt://venus.local --cohort=${shellQuoted(cohort_id)}`,
      ),
    ),
  );
}
