// Packs, each with the cell that limits it.

import { h } from "../core/dom.js";
import { chance, count, NONE } from "../core/format.js";
import { cellLink, cohortLink } from "../core/router.js";
import { read } from "../core/store.js";
import { levelOf, levelSelect } from "../components/controls.js";
import { pageHead, twoLines } from "../components/layout.js";
import { endDateColumn, healthColumn, lifeColumns } from "../components/life-bar.js";
import { PAGE_ROWS, pagedTable } from "../components/pager.js";
import { empty } from "../components/states.js";
import { statusBadge } from "../components/status.js";

export function packsView({ cohort_id, age_unit }, params) {
  const level = levelOf(params);
  const page = read("packs", { cohort_id, level, limit: PAGE_ROWS, cursor: params.cursor }, cohort_id);
  const name = ({ pack_id, cells }) =>
    twoLines(h("a", { href: cohortLink(cohort_id, "", { pack_id }) }, pack_id), count(cells, "cells"));
  const columns = (rows) => [
    { title: "Pack", kind: "name", cell: name },
    { title: "Status", kind: "status", cell: statusBadge },
    healthColumn("Lowest health"),
    ...lifeColumns(rows, age_unit, level),
    endDateColumn(rows),
    { title: "Limiting cell", phoneTitle: "Limited by", kind: "own-line", cell: limitingCell },
  ];
  const nothing = empty("No cell is in a pack", [
    "Name a cell’s pack in its settings, or give a ",
    h("code", "pack_id"),
    " in the reading that creates it.",
  ]);
  return [
    pageHead(
      "Packs",
      "A pack lasts as long as its weakest cell, and shows the flags of all its cells.",
      levelSelect(params),
    ),
    h(
      "div.card.flush",
      pagedTable(page, params.cursor, {
        label: "Packs",
        kind: "stacking",
        columns,
        key: (pack) => pack.pack_id,
        nothing,
      }),
    ),
  ];
}

function limitingCell({ limiting_cell_id: id, limiting_probability, status }) {
  if (!id) return NONE;
  return twoLines(
    h("a", { href: cellLink(id) }, id),
    status === "ok" && `${chance(limiting_probability)} likely to end first`,
  );
}
