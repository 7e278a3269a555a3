// Two questions to put to a forecast: the chance of ending by some time, and the health at some time.

import { path } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { chance, healthAhead, healthAheadRange, percent, roundUp, singular, YEAR_MS } from "../../core/format.js";
import { read } from "../../core/store.js";
import { field, paramInput } from "../../components/controls.js";

const AGE = { type: "number", min: 0, max: 1e9, step: "any", class: "narrow" };
const DAY = { type: "date", max: "9999-12-31" };

const question = (fields, title, answer, error) =>
  h(
    "div.question",
    fields,
    h("div.field", h("span", title), h("output", { "aria-label": title }, answer)),
    error && h("p.note.bad", error.message),
  );

export function riskForm({ cell_id, rul, eol_date }, params) {
  const suggested = params.by ? null : roundUp(rul.lower ?? 100);
  const { within = suggested, by } = params;
  const { data, error } = read(path`cells/${cell_id}/rul/probability`, { within, by });
  const fields = [
    field(`Ends within (${rul.unit})`, paramInput("within", params, { ...AGE, clears: "by", placeholder: suggested })),
    eol_date && field("Or ends by", paramInput("by", params, { ...DAY, clears: "within" })),
  ];
  return question(fields, "Chance", chance(data?.probability), error);
}

export function healthForm({ cell_id, rul, eol_date, age: ageNow, measured_at }, params) {
  const aYearOn = new Date(new Date(measured_at ?? Date.now()).getTime() + YEAR_MS).toISOString().slice(0, 10);
  const suggested = eol_date ? { at: aYearOn } : { age: roundUp(1.25 * ageNow) };
  const asked = params.at || params.age ? { at: params.at, age: params.age } : suggested;
  const { data, error } = read(path`cells/${cell_id}/health`, { ...asked, level: rul.level });
  const { lower = null, median, upper } = data?.soh ?? {};
  const fields = [
    eol_date && field("Health on", paramInput("at", asked, { ...DAY, clears: "age" })),
    field(
      `${eol_date ? "Or" : "Health"} at ${singular(rul.unit)}`,
      paramInput("age", params, { ...AGE, clears: "at", placeholder: asked.age }),
    ),
  ];
  const interval =
    lower !== null && h("span.note", ` ${percent(rul.level)} interval: ${healthAheadRange(lower, upper)}`);
  return question(fields, "Health then", [healthAhead(median), interval], error);
}
