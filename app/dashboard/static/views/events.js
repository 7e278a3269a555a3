// The cohort's events, newest first.

import { h } from "../core/dom.js";
import { ago } from "../core/format.js";
import { read } from "../core/store.js";
import { paramSelect } from "../components/controls.js";
import { EVENT_TYPES, eventColumns } from "../components/event-list.js";
import { pageHead, table } from "../components/layout.js";
import { pager } from "../components/pager.js";
import { empty, when } from "../components/states.js";

const PAGE_ROWS = 25;
const TYPES = [["", "All events"], ...Object.entries(EVENT_TYPES).map(([type, { text }]) => [type, text])];

export function eventsView({ cohort_id, age_unit }, { type, cursor }) {
  const page = read("events", { cohort_id, type, cursor, newest_first: true, limit: PAGE_ROWS }, cohort_id);
  const columns = [
    ...eventColumns(age_unit, { withCell: true, withMeaning: true }),
    { title: "Recorded", kind: "number optional", cell: (event) => ago(event.updated_at) },
  ];
  return [
    pageHead(
      "Events",
      "What the service has noticed, newest first.",
      paramSelect("type", type, TYPES, "Type of event"),
    ),
    h(
      "div.card.flush",
      when(
        page,
        ({ data: rows }) => {
          if (!rows.length)
            return empty(
              "No events",
              type ? "None is of this type." : "Regeneration, outliers, knees and ends of life will appear here.",
            );
          return [
            table({ label: "Events", columns, rows, key: (event) => event.event_id, stale: page.stale }),
            pager(page, cursor),
          ];
        },
        8,
      ),
    ),
  ];
}
