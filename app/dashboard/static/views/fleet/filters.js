// The fleet list's filters. They live in the address, under the API's own names.

import { h } from "../../core/dom.js";
import { percent, whole } from "../../core/format.js";
import { setParams } from "../../core/router.js";
import { redraw } from "../../core/store.js";
import { field, levelOf, levelSelect, paramInput, paramSelect, segments } from "../../components/controls.js";
import { FLAG_NAMES, flagLook } from "../../components/flags.js";
import { icon } from "../../components/icons.js";
import { STATUSES } from "../../components/status.js";

const FURTHER = ["pack_id", "flag", "silent_for_hours", "within", "by", "min_probability"];
const SORTS = [
  ["", "Most urgent first"],
  ["rul", "Least life left first"],
  ["soh", "Lowest health first"],
  ["cell_id", "By name"],
];
const SILENCES = [
  ["", "Any time"],
  [24, "Over a day ago"],
  [168, "Over 7 days ago"],
  [720, "Over 30 days ago"],
];
const FLAGS = [["", "Any or none"], ...FLAG_NAMES.map((flag) => [flag, flagLook(flag).text])];
const CHANCES = [["", "Any"], ...[0.05, 0.1, 0.25, 0.5, 0.9].map((share) => [share, `At least ${percent(share)}`])];

let furtherOpen = false;

export function fleetQuery({ cohort_id }, params) {
  const { search, status, sort = "attention", pack_id, flag, silent_for_hours, within, by, min_probability } = params;
  return {
    cohort_id,
    search,
    sort,
    pack_id,
    flag,
    silent_for_hours,
    within,
    by,
    ...statusQuery(status),
    min_probability: within || by ? min_probability : null,
    level: levelOf(params),
  };
}

// To the API, a cell that is flagged or to be replaced soon is also `ok`. Here “OK” means a green badge.
function statusQuery(status) {
  if (status === "replace_soon") return { replace_soon: true };
  if (status === "flagged") return { flagged: true };
  return status === "ok" ? { status, replace_soon: false, flagged: false } : { status };
}

export function filters(cohort, params) {
  const inUse = FURTHER.some((name) => params[name]);
  // Once in use they stay open, so that emptying a field does not take it from under the cursor.
  furtherOpen ||= inUse;
  const toggle = () => {
    furtherOpen = !furtherOpen;
    redraw();
  };
  const clear = () => setParams(Object.fromEntries(FURTHER.map((name) => [name, null])));
  return h(
    "div.filters",
    h(
      "div.filter-row",
      h(
        "div.search",
        icon("search"),
        paramInput("search", params, {
          type: "search",
          placeholder: "Search cells",
          "aria-label": "Search cells",
          maxlength: 128,
        }),
      ),
      paramSelect("sort", params.sort, SORTS, "Sort"),
      levelSelect(params),
      inUse
        ? h("button.button", { onclick: clear }, icon("cross"), "Clear")
        : h("button.button", { onclick: toggle, "aria-expanded": String(furtherOpen) }, icon("filter"), "Filters"),
    ),
    furtherOpen && furtherFilters(cohort, params),
  );
}

export function statusSegments(summary, params) {
  const chosen = params.status ?? "";
  // The counts are the whole cohort's, so they would mislead beside another filter.
  const counted =
    summary && !["search", "pack_id", "flag", "silent_for_hours", "min_probability"].some((name) => params[name]);
  const counts = summary ? { ...summary, ok: summary.healthy } : {};
  const segment = (status, text, cells) => ({
    text: [text, " ", h("span.count", counted && whole(cells))],
    changes: { status },
    current: status === chosen,
  });
  const present = Object.entries(STATUSES).filter(([status]) => counts[status] || status === chosen);
  return segments("Status", [
    segment("", "All", counts.cells),
    ...present.map(([status, { text }]) => segment(status, text, counts[status])),
  ]);
}

const furtherFilters = ({ age_unit }, params) =>
  h(
    "div.further-filters",
    field("Pack", paramInput("pack_id", params, { placeholder: "Any", maxlength: 128 })),
    field("Flag", paramSelect("flag", params.flag, FLAGS)),
    field("Last heard", paramSelect("silent_for_hours", params.silent_for_hours, SILENCES)),
    field(
      `Ends within (${age_unit})`,
      paramInput("within", params, { type: "number", min: 0, max: 1e9, step: "any", clears: "by" }),
    ),
    field("Or ends by", paramInput("by", params, { type: "date", max: "9999-12-31", clears: "within" })),
    (params.within || params.by) &&
      field("With a chance of", paramSelect("min_probability", params.min_probability, CHANCES)),
  );
