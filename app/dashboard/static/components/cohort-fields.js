// The fields of a cohort's settings, for a new cohort and for one that exists.

import { h } from "../core/dom.js";
import { field } from "./controls.js";

const NUMBERS = ["rated_capacity_ah", "eol_capacity_ah", "lead_time_days", "lead_time_cycles"];

export function cohortFields(cohort) {
  const number = (name, props) =>
    h("input", { name, type: "number", step: "any", min: 1e-6, value: cohort[name], ...props });
  return [
    h(
      "div.pair",
      field("Rated capacity (Ah)", number("rated_capacity_ah", { required: true }), "From the data sheet."),
      field(
        "End of life (Ah)",
        number("eol_capacity_ah", { placeholder: "80 % of rated" }),
        "The capacity at which a cell is spent.",
      ),
    ),
    h(
      "div.pair",
      field("Lead time (days)", number("lead_time_days", { placeholder: "Optional" })),
      cohort.age_unit !== "days" &&
        field("Lead time (cycles)", number("lead_time_cycles", { placeholder: "Optional" })),
      h(
        "p.note",
        "How long a spare takes to arrive: a cell that may end sooner is marked “Replace soon”. A lead time in days needs readings with times.",
      ),
    ),
    field(
      "Description",
      h("input", { name: "description", maxlength: 500, placeholder: "Optional", value: cohort.description }),
    ),
  ];
}

export function settingsFrom(fields) {
  const numbers = NUMBERS.map((name) => [name, fields[name] ? Number(fields[name]) : null]);
  return { ...Object.fromEntries(numbers), description: fields.description.trim() || null };
}
