// Declares that a cell, or its BMS, was swapped.

import { path, post } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { cellLink } from "../../core/router.js";
import { change, draft, redraw, task } from "../../core/store.js";
import { checkbox, confirmButton, field, select } from "../../components/controls.js";
import { errorNotice, notice } from "../../components/states.js";

const PARTS = [
  ["cell", "The cell"],
  ["bms", "Only its BMS"],
];
const EFFECTS = {
  cell: "A new life starts under this id. The old cell is retired under another id, and keeps its readings.",
  bms: "The cell’s history goes on, with a new cycle counter.",
};

export function swapForm({ cell_id, bms_number }) {
  const [state, swap] = [task(`swap ${cell_id}`), draft("swap", { part: "cell", time: "", count_continues: false })];
  const bound = (name, property = "value") => ({
    [property]: swap[name],
    oninput: ({ target }) => {
      swap[name] = target[property];
      redraw();
    },
  });
  const declare = async () => {
    const { part, time } = swap;
    const body = {
      part,
      swapped_at: time ? `${time}:00Z` : null,
      count_continues: part === "cell" && swap.count_continues,
    };
    const { cell, retired_cell_id } = await post(path`cells/${cell_id}/swaps`, body);
    return { retired_cell_id, changed: Boolean(retired_cell_id) || cell.bms_number > bms_number };
  };
  return h(
    "section.card.stack.form",
    { "aria-label": "Declare a swap" },
    h("h2", "Declare a swap"),
    h(
      "div.field-row.roomy",
      field("What was swapped", select(bound("part"), PARTS), EFFECTS[swap.part]),
      field(
        "When (UTC)",
        h("input", { type: "datetime-local", ...bound("time") }),
        "Readings from then on belong to the new part. Leave it empty if the new part has not reported yet.",
      ),
    ),
    swap.part === "cell" &&
      checkbox(bound("count_continues", "checked"), "The BMS counts on from the old cell’s last cycle"),
    errorNotice(state.error),
    state.result && outcome(state.result),
    h(
      "div.actions",
      confirmButton("swap", state, "Declare the swap", "It cannot be undone. Declare it?", () =>
        change(state, declare),
      ),
    ),
  );
}

function outcome({ changed, retired_cell_id: id }) {
  if (!changed) return notice("info", "Nothing changed: this swap is declared already, or no reading comes before it.");
  return notice(
    "good",
    "The swap is declared.",
    id && [" The old cell is kept as ", h("a.inline", { href: cellLink(id) }, id), "."],
  );
}
