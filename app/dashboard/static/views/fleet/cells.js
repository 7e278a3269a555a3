// One page of the fleet's cells. Filtering, sorting and paging are the API's, so the fleet's size does not matter.

import { h } from "../../core/dom.js";
import { ago, atAge, capitalised, chance, date, dateRange, month, NONE, percent } from "../../core/format.js";
import { cellLink, cohortLink, linkWith } from "../../core/router.js";
import { read } from "../../core/store.js";
import { downloadButton } from "../../components/controls.js";
import { card, table, twoLines } from "../../components/layout.js";
import { hasBar, lifeColumns } from "../../components/life-bar.js";
import { pager } from "../../components/pager.js";
import { empty, when } from "../../components/states.js";
import { statusBadge } from "../../components/status.js";
import { filters, fleetQuery, statusSegments } from "./filters.js";

const PAGE_ROWS = 25;

export function cellsCard(cohort, summary, params) {
  const query = fleetQuery(cohort, params);
  const page = read("cells", { ...query, limit: PAGE_ROWS, cursor: params.cursor }, `of ${cohort.cohort_id}`);
  const action = [
    statusSegments(summary, params),
    h("div.actions", downloadButton("exports/cells", query, `${cohort.cohort_id}-cells.csv`)),
  ];
  const clear = h("a.button", { href: cohortLink(cohort.cohort_id) }, "Clear the filters");
  return card(
    { title: "Cells", kind: "flush", action },
    filters(cohort, params),
    when(
      page,
      ({ data: rows }) => {
        if (!rows.length) return empty("No cell matches", "Try a shorter search, or fewer filters.", clear);
        const columns = columnsFor(rows, cohort.age_unit, query);
        return [
          table({ label: "Cells", kind: "stacking", rows, columns, key: (row) => row.cell_id, stale: page.stale }),
          pager(
            page,
            params.cursor,
            rows.some(hasBar) &&
              `A bar spans the ${percent(query.level)} interval of remaining life, with a tick at the median.`,
          ),
        ];
      },
      12,
    ),
    page.error?.status === 422 && h("div.empty", clear),
  );
}

function columnsFor(rows, unit, query) {
  const some = (name) => rows.some((row) => row[name] !== null);
  const pack = ({ pack_id }) =>
    pack_id && h("a", { href: linkWith({ pack_id }), title: "Show only this pack" }, pack_id);
  return [
    {
      title: "Cell",
      kind: "name",
      cell: (row) => twoLines(h("a", { href: cellLink(row.cell_id) }, row.cell_id), pack(row)),
    },
    { title: "Status", kind: "status", cell: statusBadge },
    { title: "Health", kind: "number optional", cell: (row) => percent(row.soh, 1) },
    ...lifeColumns(rows, unit, query.level),
    (query.within || query.by) && { title: "Chance", kind: "number chance", cell: endingChance },
    some("eol_date_lower") && { title: "End of life", kind: "optional", cell: endDate },
    {
      title: "Last reading",
      kind: "optional last-reading",
      cell: (row) => twoLines(ago(row.last_seen_at), row.age !== null && capitalised(atAge(row.age, unit))),
    },
  ];
}

const endingChance = (row) => (row.end_of_life_age === null ? chance(row.probability) : percent(row.probability));

function endDate(row) {
  if (row.end_of_life_age !== null) return date(row.eol_date_median);
  if (row.status !== "ok" || row.eol_date_lower === null) return NONE;
  return twoLines(date(row.eol_date_median), dateRange(row.eol_date_lower, row.eol_date_upper, month));
}
