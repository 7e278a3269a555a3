// Packs, each with the cell that limits it.

import { h } from "../core/dom.js";
import { chance, NONE, whole } from "../core/format.js";
import { cellLink, cohortLink } from "../core/router.js";
import { read } from "../core/store.js";
import { levelOf, levelSelect } from "../components/controls.js";
import { icon } from "../components/icons.js";
import { pageHead, table, twoLines } from "../components/layout.js";
import { lifeColumns } from "../components/life-bar.js";
import { pager } from "../components/pager.js";
import { empty, when } from "../components/states.js";
import { statusBadge } from "../components/status.js";

const PAGE_ROWS = 25;

export function packsView({ cohort_id, age_unit }, params) {
  const level = levelOf(params);
  const page = read("packs", { cohort_id, level, limit: PAGE_ROWS, cursor: params.cursor }, cohort_id);
  const columns = (rows) => [
    {
      title: "Pack",
      kind: "name",
      cell: ({ pack_id }) => h("a", { href: cohortLink(cohort_id, "", { pack_id }) }, pack_id),
    },
    { title: "Status", kind: "status", cell: packBadge },
    { title: "Cells", kind: "number optional", cell: (pack) => whole(pack.cells) },
    ...lifeColumns(rows, age_unit, level),
    { title: "Limiting cell", kind: "limiting", cell: limitingCell },
  ];
  return [
    pageHead("Packs", "A pack lasts as long as its weakest cell.", levelSelect(params)),
    h(
      "div.card.flush",
      when(
        page,
        ({ data: rows }) => {
          if (!rows.length)
            return empty("No cell is in a pack", [
              "Give cells a ",
              h("code", "pack_id"),
              " in their settings, or in the reading that creates them.",
            ]);
          return [
            table({
              label: "Packs",
              kind: "stacking",
              columns: columns(rows),
              rows,
              key: (pack) => pack.pack_id,
              stale: page.stale,
            }),
            pager(page, params.cursor),
          ];
        },
        8,
      ),
    ),
  ];
}

// A pack has no `replace_soon`, so “OK” could contradict the badge of its limiting cell.
const packBadge = (pack) =>
  pack.status === "ok" ? h("span.badge.plain", icon("check"), "In service") : statusBadge(pack);

function limitingCell({ limiting_cell_id: id, limiting_probability, status }) {
  if (!id) return NONE;
  return twoLines(
    h("a", { href: cellLink(id) }, id),
    status === "ok" && `${chance(limiting_probability)} likely to end first`,
  );
}
