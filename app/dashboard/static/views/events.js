// The cohort's events, the latest noticed first.

import { h } from "../core/dom.js";
import { read } from "../core/store.js";
import { paramSelect } from "../components/controls.js";
import { EVENT_CHOICES, eventColumns } from "../components/event-list.js";
import { pageHead } from "../components/layout.js";
import { PAGE_ROWS, pagedTable } from "../components/pager.js";
import { empty } from "../components/states.js";

export function eventsView({ cohort_id, age_unit }, { type, cursor }) {
  const query = { cohort_id, type, cursor, all_types: true, newest_first: true, limit: PAGE_ROWS };
  const none = type ? "None is of this type." : "Flags, outliers, knees and ends of life will appear here.";
  return [
    pageHead(
      "Events",
      "What the service has noticed, latest first, and when each thing happened.",
      paramSelect("type", type, [["", "All events"], ...EVENT_CHOICES], "Type of event"),
    ),
    h(
      "div.card.flush",
      pagedTable(read("events", query, cohort_id), cursor, {
        label: "Events",
        columns: () => eventColumns(age_unit, { withCell: true, withMeaning: true }),
        key: (event) => event.event_id,
        nothing: empty("No events", none),
      }),
    ),
  ];
}
