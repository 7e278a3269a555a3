// A cell's own details, and swaps of the cell or its BMS.

import { patch, path, refusal } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { today } from "../../core/format.js";
import { cellLink, cohortLink } from "../../core/router.js";
import { change, draft, redraw, task } from "../../core/store.js";
import {
  changesBetween,
  field,
  fieldset,
  numberInput,
  numberOrNull,
  onSubmit,
  submitButton,
} from "../../components/controls.js";
import { icon } from "../../components/icons.js";
import { crumbs, pageHead } from "../../components/layout.js";
import { errorNotice, notice } from "../../components/states.js";
import { swapForm } from "./swap.js";

const MOST_CONDITIONS = 32;

export const cellSettingsView = (cell) =>
  h(
    "div.column",
    crumbs([cohortLink(cell.cohort_id), cell.cohort_id], [cellLink(cell.cell_id), cell.cell_id]),
    pageHead(`Settings of ${cell.cell_id}`, "What you know of this cell makes its forecast better."),
    detailsForm(cell),
    swapForm(cell),
  );

const fieldsOf = (cell) => ({ ...cell, commissioned_on: cell.commissioned_at?.slice(0, 10) });

const detailsFrom = ({ pack_id, commissioned_on, cycles_before_samples }) => ({
  pack_id: pack_id?.trim() || null,
  commissioned_at: commissioned_on ? `${commissioned_on}T00:00:00Z` : null,
  cycles_before_samples: numberOrNull(cycles_before_samples),
});

/** What reads as a number is one, unless it is a text that was stored so and has not been touched. */
function conditionsFrom(rows, stored) {
  const filled = rows.map(({ name, value }) => [name.trim(), value.trim()]).filter(([name, value]) => name || value);
  if (filled.some(([name, value]) => !name || !value)) throw refusal("A condition needs both a name and a value.");
  if (new Set(filled.map(([name]) => name)).size < filled.length) throw refusal("Two conditions have the same name.");
  const typed = (name, text) => (stored[name] !== text && Number.isFinite(Number(text)) ? Number(text) : text);
  return Object.fromEntries(filled.map(([name, text]) => [name, typed(name, text)]));
}

function detailsForm(cell) {
  const [state, values] = [task(`save cell ${cell.cell_id}`), fieldsOf(cell)];
  const stored = Object.entries(cell.conditions).map(([name, value]) => ({ name, value: String(value) }));
  const rows = draft(`conditions ${JSON.stringify(stored)}`, stored.length ? stored : [{ name: "", value: "" }]);
  const save = async (fields) => {
    const before = { ...detailsFrom(values), conditions: cell.conditions };
    const after = { ...detailsFrom(fields), conditions: conditionsFrom(rows, cell.conditions) };
    return patch(path`cells/${cell.cell_id}`, changesBetween(before, after));
  };
  return h(
    "form.card",
    { "aria-label": "Details", onsubmit: onSubmit((fields) => change(state, () => save(fields))) },
    h(
      "div.field-row",
      field("Pack", h("input", { name: "pack_id", maxlength: 128, placeholder: "None", value: values.pack_id })),
      field(
        "Commissioned on",
        h("input", { name: "commissioned_on", type: "date", max: today(), value: values.commissioned_on }),
        "The warranty counts from this day.",
      ),
      field(
        "Cycles before its first sample",
        numberInput("cycles_before_samples", values.cycles_before_samples, { min: 0, placeholder: "None" }),
        "Only if it sends raw samples.",
      ),
    ),
    conditionsEditor(rows),
    errorNotice(state.error),
    state.result && notice("good", "Saved."),
    submitButton(state, "Save"),
  );
}

function conditionsEditor(rows) {
  const edit =
    (...splice) =>
    () => {
      rows.splice(...splice);
      redraw();
    };
  const input = (row, part, label, placeholder) => {
    const oninput = ({ target }) => {
      row[part] = target.value;
      redraw();
    };
    return h("input", { "aria-label": label, placeholder, maxlength: 64, value: row[part], oninput });
  };
  const line = (row, index) =>
    h(
      "div.condition",
      input(row, "name", `Name of condition ${index + 1}`, "Name, such as route"),
      input(row, "value", `Value of condition ${index + 1}`, "A number or a word"),
      h(
        "button.button.quiet.square",
        { type: "button", "aria-label": `Remove condition ${index + 1}`, onclick: edit(index, 1) },
        icon("cross"),
      ),
    );
  const add = h(
    "button.button",
    { type: "button", onclick: edit(rows.length, 0, { name: "", value: "" }) },
    icon("plus"),
    "Add a condition",
  );
  return fieldset(
    "Conditions",
    "How it is used, such as its site or its charging rate. Use the same names across the cohort, which learns what goes with a shorter life.",
    h("div.stack.tight", rows.map(line), rows.length < MOST_CONDITIONS && h("div.actions", add)),
  );
}
