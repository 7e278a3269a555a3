// The way on for a file that has dates but no cycle numbers, in a cohort that counts cycles.

import { patch, path } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { change, read, task } from "../../core/store.js";
import { taskButton } from "../../components/controls.js";
import { errorNotice, notice } from "../../components/states.js";

/** Null for any other error, and once the cohort has cells, since its unit is then fixed. */
export function offerOfDays(cohortId, error, checkAgain) {
  if (error.problem?.code !== "missing_column" || !error.message.includes("`age_unit`")) return null;
  const route = path`cohorts/${cohortId}`;
  if (read(`${route}/summary`).data?.cells !== 0) return null;
  const state = task(`count days in ${cohortId}`);
  const onclick = () => change(state, () => patch(route, { age_unit: "days" }).then(checkAgain));
  return [
    notice("warn", "This file has dates, but no cycle count was found. The cohort is empty, so it can go by dates."),
    errorNotice(state.error),
    h("div.actions", taskButton("button.button.primary", state, { onclick }, "Count age in days", "Saving…")),
  ];
}
