// The chance that a cell ends within a span, or by a date.

import { path } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { chance, roundUp } from "../../core/format.js";
import { read } from "../../core/store.js";
import { field, paramInput } from "../../components/controls.js";

export function riskForm({ cell_id, rul, eol_date }, params) {
  const suggested = params.by ? null : roundUp(rul.lower ?? 100);
  const { within = suggested, by } = params;
  const risk = read(path`cells/${cell_id}/rul/probability`, { within, by });
  return h(
    "div.risk",
    field(
      `Ends within (${rul.unit})`,
      paramInput("within", params, {
        type: "number",
        min: 0,
        max: 1e9,
        step: "any",
        clears: "by",
        class: "narrow",
        placeholder: suggested,
      }),
    ),
    eol_date && field("Or ends by", paramInput("by", params, { type: "date", max: "9999-12-31", clears: "within" })),
    h("div.field", h("span", "Chance"), h("output", { "aria-label": "Chance" }, chance(risk.data?.probability))),
    risk.error && h("p.note.bad", risk.error.message),
  );
}
