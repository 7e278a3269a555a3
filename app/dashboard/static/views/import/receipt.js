// What became of a file's rows, and how the file was read.

import { h } from "../../core/dom.js";
import { count, inWords, whole } from "../../core/format.js";
import { facts, table } from "../../components/layout.js";
import { withCode } from "../../components/states.js";

const REMARKS_SHOWN = 20;
const FIELDS = {
  cell_id: "Cell",
  pack_id: "Pack",
  cycle: "Cycle",
  capacity_ah: "Capacity",
  soh_percent: "Health",
  energy_wh: "Energy",
  uncertainty_percent: "Uncertainty",
  current_a: "Current",
  soc_percent: "State of charge",
  voltage_v: "Voltage",
  measured_at: "Time",
  rest_hours: "Rest",
  temperature_c: "Temperature",
  depth_of_discharge: "Depth of discharge",
};

const VALUES = ["capacity_ah", "soh_percent", "energy_wh", "current_a"];
const UNITS = { share: "shares of rated", uAh: "µAh", uWh: "µWh" };

/** “readings” or “samples”. */
export const contentOf = ({ layout }) => layout.content;

export function receiptSummary(receipt, dryRun) {
  const { accepted, duplicates, rejected_count } = receipt;
  const stored = count(accepted, contentOf(receipt));
  return [
    h("strong", dryRun ? `${stored} ready to import.` : `Imported ${stored}.`),
    duplicates ? ` Already stored: ${whole(duplicates)}.` : null,
    rejected_count ? ` ${count(rejected_count, "rows")} ${dryRun ? "will be " : ""}left out.` : null,
    dryRun && " Nothing is stored yet.",
  ];
}

export function receiptDetails({ layout, rejected, rejected_count, warnings }, cellId) {
  const source = ([name, column]) => [
    FIELDS[name] ?? inWords(name),
    `Column “${column}”${VALUES.includes(name) ? `, in ${UNITS[layout.unit] ?? layout.unit}` : ""}`,
  ];
  return [
    facts([
      !layout.has_cell_ids && ["Cell", `All rows are of “${cellId}”`],
      ...Object.entries(layout.columns).map(source),
      layout.sheet && ["Sheet", layout.sheet],
    ]),
    layout.notes.map((note) => h("p.note", withCode(note))),
    remarks("Left out", rejected, rejected_count),
    remarks("Stored, but worth a look", warnings, warnings.length),
  ];
}

function remarks(title, listed, total) {
  if (!total) return null;
  const columns = [
    { title: "Line", cell: (remark) => whole(remark.line) },
    { title, kind: "prose wide", cell: (remark) => withCode(remark.detail) },
  ];
  return h(
    "div.inset",
    table({ label: title, columns, rows: listed.slice(0, REMARKS_SHOWN) }),
    total > REMARKS_SHOWN && h("div.pager", h("p.note", `The first ${REMARKS_SHOWN} of ${whole(total)}.`)),
  );
}
