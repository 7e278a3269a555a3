// A cohort's settings.

import { path, put } from "../core/api.js";
import { h } from "../core/dom.js";
import { refresh, task } from "../core/store.js";
import { cohortFields, settingsFrom } from "../components/cohort-fields.js";
import { onSubmit, taskButton } from "../components/controls.js";
import { facts, pageHead } from "../components/layout.js";
import { errorNotice, notice } from "../components/states.js";

export function settingsView(cohort) {
  const { cohort_id, method, params, auto_learn, age_unit } = cohort;
  const state = task(`save ${cohort_id}`);
  // A PUT replaces all the settings, so those that the form lacks are sent back as they are.
  const save = (fields) =>
    put(path`cohorts/${cohort_id}`, { method, params, auto_learn, age_unit, ...settingsFrom(fields) }).finally(refresh);
  return h(
    "div.column",
    pageHead("Settings", "A change brings fresh forecasts for all the cohort’s cells. Readings stay as they are."),
    h(
      "form.card",
      { onsubmit: onSubmit((fields) => state.run(() => save(fields))) },
      cohortFields(cohort),
      errorNotice(state.error),
      state.result && notice("good", "Saved."),
      h("div.actions", taskButton("button.button.primary", state, {}, "Save", "Saving…")),
    ),
    h(
      "section.card",
      h("div.card-head", h("h2", "Set through the API")),
      facts([
        ["Age is counted in", age_unit],
        ["Method", method],
        ["Learns by itself", auto_learn ? "Yes" : "No"],
      ]),
    ),
  );
}
