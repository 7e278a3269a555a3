// One page of the fleet's cells. Filtering, sorting and paging are the API's, so the fleet's size does not matter.

import { h } from "../../core/dom.js";
import { ago, atAge, capitalised, chance, percent } from "../../core/format.js";
import { cellLink, cohortLink, linkWith } from "../../core/router.js";
import { read } from "../../core/store.js";
import { downloadButton } from "../../components/controls.js";
import { hidesFade } from "../../components/flags.js";
import { card, twoLines } from "../../components/layout.js";
import { endDateColumn, hasBar, healthColumn, lifeColumns } from "../../components/life-bar.js";
import { PAGE_ROWS, pagedTable } from "../../components/pager.js";
import { empty } from "../../components/states.js";
import { statusBadge } from "../../components/status.js";
import { filters, fleetQuery, statusSegments } from "./filters.js";
import { selectButton, selectionBar, withTick } from "./selection.js";

export function cellsCard(cohort, summary, params) {
  const query = fleetQuery(cohort, params);
  const page = read("cells", { ...query, limit: PAGE_ROWS, cursor: params.cursor }, `of ${cohort.cohort_id}`);
  const action = [
    statusSegments(summary, params),
    h("div.actions", selectButton(), downloadButton("exports/cells", query, `${cohort.cohort_id}-cells.csv`)),
  ];
  const clear = h("a.button", { href: cohortLink(cohort.cohort_id) }, "Clear the filters");
  const legend = `A bar spans the ${percent(query.level)} interval of remaining life, with a tick at the median.`;
  return card(
    { title: "Cells", kind: "flush", action },
    filters(cohort, params),
    selectionBar(page.data?.data ?? []),
    pagedTable(page, params.cursor, {
      label: "Cells",
      kind: "stacking",
      columns: (rows) => columnsFor(rows, cohort.age_unit, query),
      key: (row) => row.cell_id,
      note: (rows) => rows.some(hasBar) && legend,
      nothing: empty("No cell matches", "Try a shorter search, or fewer filters.", clear),
    }),
    page.error?.status === 422 && h("div.empty", clear),
  );
}

function columnsFor(rows, unit, query) {
  const pack = ({ pack_id }) =>
    pack_id && h("a", { href: linkWith({ pack_id }), title: "Show only this pack" }, pack_id);
  const name = (row) =>
    withTick(row.cell_id, twoLines(h("a", { href: cellLink(row.cell_id) }, row.cell_id), pack(row)));
  return [
    { title: "Cell", kind: "name", cell: name },
    { title: "Status", kind: "status", cell: statusBadge },
    healthColumn("Health"),
    ...lifeColumns(rows, unit, query.level),
    (query.within || query.by) && {
      title: "Chance",
      phoneTitle: "Chance",
      kind: "number own-line",
      cell: endingChance,
    },
    endDateColumn(rows),
    {
      title: "Last heard",
      kind: "optional last-reading",
      cell: (row) => twoLines(ago(row.last_seen_at), row.age !== null && capitalised(atAge(row.age, unit))),
    },
  ];
}

function endingChance(row) {
  if (hidesFade(row)) return "Unknown";
  return row.end_of_life_age === null ? chance(row.probability) : percent(row.probability);
}
