// A cohort's settings.

import { patch, path } from "../core/api.js";
import { h } from "../core/dom.js";
import { change, task } from "../core/store.js";
import { capacityRating, fieldsOf, makersFields, planningFields, settingsFrom } from "../components/cohort-fields.js";
import { changesBetween, onSubmit, submitButton } from "../components/controls.js";
import { card, facts, pageHead } from "../components/layout.js";
import { errorNotice, notice } from "../components/states.js";

export function settingsView(cohort) {
  const { cohort_id, method, auto_learn, age_unit } = cohort;
  const [state, values] = [task(`save ${cohort_id}`), fieldsOf(cohort)];
  const save = (fields) =>
    patch(path`cohorts/${cohort_id}`, changesBetween(settingsFrom(values), settingsFrom(fields)));
  return h(
    "div.column",
    pageHead("Settings", "A change brings fresh forecasts for all the cohort’s cells."),
    h(
      "form.card",
      { onsubmit: onSubmit((fields) => change(state, () => save(fields))) },
      capacityRating(values),
      planningFields(values),
      makersFields(values),
      errorNotice(state.error),
      state.result && notice("good", "Saved."),
      submitButton(state, "Save"),
    ),
    card(
      { title: "Set through the API" },
      facts([
        ["Age is counted in", age_unit],
        ["Method", method],
        ["Learns by itself", auto_learn ? "Yes" : "No"],
      ]),
    ),
  );
}
