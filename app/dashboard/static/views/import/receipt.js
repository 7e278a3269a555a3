// What became of a file's rows, and how the file was read.

import { h } from "../../core/dom.js";
import { count, whole } from "../../core/format.js";
import { facts, table } from "../../components/layout.js";
import { withCode } from "../../components/states.js";

const REMARKS_SHOWN = 20;
const FIELDS = {
  cell_id: "Cell",
  pack_id: "Pack",
  cycle: "Cycle",
  capacity_ah: "Capacity",
  measured_at: "Time",
  rest_hours: "Rest",
  temperature_c: "Temperature",
  depth_of_discharge: "Depth of discharge",
};

export function receiptSummary({ accepted, duplicates, rejected_count }, dryRun) {
  return [
    h(
      "strong",
      dryRun ? `${count(accepted, "readings")} ready to import.` : `Imported ${count(accepted, "readings")}.`,
    ),
    duplicates ? ` Already stored: ${whole(duplicates)}.` : null,
    rejected_count ? ` ${count(rejected_count, "rows")} ${dryRun ? "will be " : ""}left out.` : null,
    dryRun && " Nothing is stored yet.",
  ];
}

export function receiptDetails({ layout, rejected, rejected_count, warnings }, options) {
  const source = ([name, column]) => [
    FIELDS[name] ?? name,
    `Column “${column}”${name === "capacity_ah" ? `, in ${layout.capacity_unit}` : ""}`,
  ];
  return [
    facts([
      !layout.has_cell_ids && ["Cell", `All rows are of “${options.cell_id}”`],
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
