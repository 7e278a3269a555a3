// Creates a cohort. It is also the first page of an empty service.

import { path, put, refusal } from "../core/api.js";
import { h } from "../core/dom.js";
import { cohortLink, go } from "../core/router.js";
import { clear, draft, redraw, task } from "../core/store.js";
import {
  capacityRating,
  energyRating,
  makersFields,
  planningFields,
  settingsFrom,
} from "../components/cohort-fields.js";
import { field, onSubmit, select, submitButton } from "../components/controls.js";
import { dropZone, fileStem } from "../components/drop-zone.js";
import { createCohortCall, waysIn } from "../components/first-calls.js";
import { card, pageHead } from "../components/layout.js";
import { errorNotice } from "../components/states.js";
import { chooseFile } from "./import/page.js";

const AGE_UNITS = [
  ["cycles", "Cycles"],
  ["days", "Days (no cycle count)"],
];
const RATINGS = [
  ["capacity", "Ah"],
  ["energy", "kWh and volts"],
];
const EXAMPLE = { cohort_id: "my-fleet", rated_capacity_ah: 280 };

async function create(fields, file, cohorts) {
  const id = fields.cohort_id.trim();
  if (!id || id.includes("/") || /^\.\.?$/.test(id))
    throw refusal("A name cannot be blank, “.” or “..”, or hold a “/”.");
  // The API would replace that cohort's settings.
  if (cohorts.some(({ cohort_id }) => cohort_id === id))
    throw refusal(`There is already a cohort “${id}”. Choose another name.`);
  await put(path`cohorts/${id}`, { ...settingsFrom(fields), age_unit: fields.age_unit });
  clear();
  if (file) chooseFile(id, file);
  go(cohortLink(id, file ? "import" : ""));
}

export const newCohortView = (cohorts) =>
  h(
    "div.welcome",
    pageHead(
      cohorts.length ? "New cohort" : "Welcome to Cellspan",
      "A cohort is a population of like cells. Create one, give it readings, and each cell gets a forecast of its remaining life.",
    ),
    h(
      "div.halves.ragged",
      cohortForm(cohorts),
      h(
        "div.stack",
        card(
          { title: "Or from a script", note: "Create the cohort, then send what your gateway has." },
          h("div.stack", createCohortCall(EXAMPLE), waysIn(EXAMPLE)),
        ),
        !cohorts.length &&
          card(
            { title: "Just looking?", note: "This starts another service, with a simulated fleet." },
            h("pre", "cellspan serve --demo --port 0"),
          ),
      ),
    ),
  );

function cohortForm(cohorts) {
  const state = task("create cohort");
  const chosen = draft("new cohort", { file: null, cohort_id: "", age_unit: "cycles", rating: "capacity" });
  const choose = (changes) => {
    Object.assign(chosen, changes);
    redraw();
  };
  const bound = (name) => ({ name, value: chosen[name], oninput: ({ target }) => choose({ [name]: target.value }) });
  return h(
    "form.card",
    { onsubmit: onSubmit((fields) => state.run(() => create(fields, chosen.file, cohorts))) },
    h("h2", "Create a cohort"),
    dropZone(chosen.file, (file) => choose({ file, cohort_id: chosen.cohort_id || fileStem(file) })),
    h(
      "div.field-row",
      field("Name", h("input", { ...bound("cohort_id"), required: true, maxlength: 128, autocomplete: "off" })),
      field("Cells are rated in", select(bound("rating"), RATINGS)),
      field("Cells age in", select(bound("age_unit"), AGE_UNITS)),
    ),
    chosen.rating === "energy" ? energyRating(chosen) : capacityRating(chosen),
    planningFields(chosen),
    h("details", h("summary", "Datasheet and warranty"), h("div.stack", makersFields(chosen))),
    errorNotice(state.error),
    submitButton(state, chosen.file ? "Create and check the file" : "Create the cohort", "Creating…"),
  );
}
