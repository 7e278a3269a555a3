// The options that settle what a file leaves ambiguous.

import { h } from "../../core/dom.js";
import { redraw } from "../../core/store.js";
import { field, fieldset, onSubmit, select } from "../../components/controls.js";

const AUTOMATIC = ["", "Automatic"];
const YES_OR_NO = [AUTOMATIC, ["true", "Yes"], ["false", "No"]];
const oneOf = (choices) => [AUTOMATIC, ...Object.entries(choices)];
const CAPACITY_UNITS = {
  Ah: "Ah",
  mAh: "mAh",
  uAh: "µAh",
  percent: "Percent of rated (92)",
  share: "Share of rated (0.92)",
  kWh: "kWh",
  Wh: "Wh",
  mWh: "mWh",
  uWh: "µWh",
};
// An option is [name, label], then its choices or its input's type.
const GROUPS = {
  "The file": [
    ["samples", "It holds", oneOf({ false: "Health or capacity", true: "Current and state of charge" })],
    ["cell_id", "Cell, if the file names none"],
    ["cell_column", "Cell column"],
    ["time_column", "Time column"],
    ["date_order", "Date order", oneOf({ dmy: "Day, month, year", mdy: "Month, day, year", ymd: "Year, month, day" })],
    ["start_date", "Elapsed time counts from", "date"],
    ["decimal", "Decimal mark", oneOf({ point: "Point", comma: "Comma" })],
    ["encoding", "Encoding"],
    ["sheet", "Sheet"],
  ],
  "Health or capacity": [
    ["capacity_column", "Capacity or health column"],
    ["capacity_unit", "Its unit", oneOf(CAPACITY_UNITS)],
    ["cycle_column", "Cycle column"],
    ["step_column", "Charge or discharge column"],
    ["count_rows", "Number the rows as cycles", YES_OR_NO],
    ["cell_per_column", "One column for each cell", YES_OR_NO],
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
  ],
  "Current and state of charge": [
    ["current_column", "Current column"],
    ["current_unit", "Unit of current", oneOf({ A: "A", mA: "mA" })],
    ["soc_column", "State of charge column"],
  ],
};

/** An error names, in backticks, the options that would settle it. Those come first, and the rest fold away. */
export function optionsForm(upload, check) {
  const { file, options, error, edited } = upload;
  const isAsked = ([name]) => new RegExp(`\`${name}[\`=]`).test(error?.message ?? "");
  const control = ([name, label, kind]) => {
    const props = { name, value: options[name] ?? "" };
    return field(
      label,
      Array.isArray(kind) ? select(props, kind) : h("input", { ...props, type: kind, placeholder: "Automatic" }),
    );
  };
  const asked = Object.values(GROUPS).flat().filter(isAsked);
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
        Object.entries(GROUPS).map(([title, group]) =>
          fieldset(title, null, h("div.option-grid", group.filter((option) => !isAsked(option)).map(control))),
        ),
        !asked.length && again(edited && "primary"),
      ),
    ),
  );
}
