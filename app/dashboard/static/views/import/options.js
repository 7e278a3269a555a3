// The options that settle what a file leaves ambiguous.

import { h } from "../../core/dom.js";
import { redraw } from "../../core/store.js";
import { field, onSubmit, select } from "../../components/controls.js";

const AUTOMATIC = ["", "Automatic"];
const YES_OR_NO = [AUTOMATIC, ["true", "Yes"], ["false", "No"]];
const OPTIONS = [
  ["cell_id", "Cell, if the file names none"],
  ["cell_column", "Cell column"],
  ["cycle_column", "Cycle column"],
  ["capacity_column", "Capacity column"],
  ["capacity_unit", "Capacity unit", [AUTOMATIC, ["Ah", "Ah"], ["mAh", "mAh"], ["uAh", "µAh"]]],
  ["time_column", "Time column"],
  [
    "date_order",
    "Date order",
    [AUTOMATIC, ["dmy", "Day, month, year"], ["mdy", "Month, day, year"], ["ymd", "Year, month, day"]],
  ],
  ["decimal", "Decimal mark", [AUTOMATIC, ["point", "Point"], ["comma", "Comma"]]],
  ["encoding", "Encoding"],
  ["sheet", "Sheet"],
  ["running_total", "Capacity is a running total", YES_OR_NO],
  ["time_series", "Many rows for each cycle", YES_OR_NO],
  [
    "on_conflict",
    "If a stored reading differs",
    [
      ["", "Keep it"],
      ["replace", "Replace it"],
    ],
  ],
];

/** An error names, in backticks, the options that would settle it. Those come first, and the rest fold away. */
export function optionsForm(upload, check) {
  const { file, options, error, edited } = upload;
  const isAsked = ([name]) => error?.message.includes(`\`${name}\``);
  const control = ([name, label, choices]) => {
    const props = { name, value: options[name] ?? "" };
    return field(label, choices ? select(props, choices) : h("input", { ...props, placeholder: "Automatic" }));
  };
  const asked = OPTIONS.filter(isAsked);
  const again = (kind) => h("div.actions", h("button.button", { class: kind }, "Check again"));
  const oninput = () => {
    upload.edited = true;
    redraw();
  };
  return h(
    "form",
    { key: `${file.name} ${file.lastModified} ${asked.map(([name]) => name)}`, oninput, onsubmit: onSubmit(check) },
    asked.length ? h("div.stack", h("div.option-grid", asked.map(control)), again("primary")) : null,
    h(
      "details",
      h("summary", "Change how the file is read"),
      h(
        "div.stack",
        h("div.option-grid", OPTIONS.filter((option) => !isAsked(option)).map(control)),
        !asked.length && again(edited && "primary"),
      ),
    ),
  );
}
