// Creates a cohort. It is also the first page of an empty service.

import { ApiError, path, put } from "../core/api.js";
import { h } from "../core/dom.js";
import { cohortLink, go } from "../core/router.js";
import { clear, redraw, task } from "../core/store.js";
import { cohortFields, settingsFrom } from "../components/cohort-fields.js";
import { field, onSubmit, select, taskButton } from "../components/controls.js";
import { dropZone, fileStem } from "../components/drop-zone.js";
import { firstCalls } from "../components/first-calls.js";
import { card, pageHead } from "../components/layout.js";
import { errorNotice } from "../components/states.js";
import { chooseFile } from "./import/page.js";

const AGE_UNITS = [
  ["cycles", "Cycles"],
  ["days", "Days (standby cells)"],
];
const BLANK = { file: null, cohort_id: "", age_unit: "cycles" };
const draft = { ...BLANK };

function change(changes) {
  Object.assign(draft, changes);
  redraw();
}

async function create(fields, cohorts) {
  const [id, { file }] = [fields.cohort_id.trim(), draft];
  if (!id || id.includes("/") || /^\.\.?$/.test(id))
    throw new ApiError({ detail: "A name cannot be blank, “.” or “..”, or hold a “/”." });
  // The API would replace that cohort's settings.
  if (cohorts.some(({ cohort_id }) => cohort_id === id))
    throw new ApiError({ detail: `There is already a cohort “${id}”. Choose another name.` });
  await put(path`cohorts/${id}`, { ...settingsFrom(fields), age_unit: fields.age_unit });
  change(BLANK);
  clear();
  if (file) chooseFile(id, file);
  go(cohortLink(id, file ? "import" : ""));
}

export function newCohortView(cohorts) {
  const state = task("create cohort");
  const takeFile = (file) => change({ file, cohort_id: draft.cohort_id || fileStem(file) });
  const name = { name: "cohort_id", required: true, maxlength: 128, autocomplete: "off", value: draft.cohort_id };
  return h(
    "div.welcome",
    pageHead(
      cohorts.length ? "New cohort" : "Welcome to Cellspan",
      "A cohort is a population of like cells. Create one, give it capacity readings, and each cell gets a forecast of its remaining life.",
    ),
    h(
      "div.halves.ragged",
      h(
        "form.card",
        { onsubmit: onSubmit((fields) => state.run(() => create(fields, cohorts))) },
        h("h2", "Create a cohort"),
        dropZone(draft.file, takeFile),
        h(
          "div.pair",
          field("Name", h("input", { ...name, oninput: (event) => change({ cohort_id: event.target.value }) })),
          field(
            "Cells age in",
            select(
              {
                name: "age_unit",
                value: draft.age_unit,
                onchange: (event) => change({ age_unit: event.target.value }),
              },
              AGE_UNITS,
            ),
          ),
        ),
        cohortFields(draft),
        errorNotice(state.error),
        h(
          "div.actions",
          taskButton(
            "button.button.primary",
            state,
            {},
            draft.file ? "Create and check the file" : "Create the cohort",
            "Creating…",
          ),
        ),
      ),
      h(
        "div.stack",
        card({ title: "Or from a script", note: "Gateways post readings in the same way." }, firstCalls()),
        !cohorts.length &&
          card(
            { title: "Just looking?", note: "This starts another service, with a simulated fleet." },
            h("pre", "cellspan serve --demo --port 0"),
          ),
      ),
    ),
  );
}
