// A row's remaining life: its interval drawn as a bar, on a scale that the whole table shares.

import { h } from "../core/dom.js";
import {
  amount,
  atAge,
  date,
  dateRange,
  forecastDate,
  month,
  NONE,
  percent,
  range,
  roundUp,
  whole,
} from "../core/format.js";
import { hasSensorFault, hidesFade } from "./flags.js";
import { twoLines } from "./layout.js";

// The scale ends by this multiple of a long median, so that a few long lives run off it and do not squash the rest.
const LONGEST_SHOWN = 2.5;
const LONG_MEDIAN_RANK = 0.8;

export const hasBar = (row) => row.status === "ok" && row.rul_lower !== null && !hidesFade(row);

function scaleEnd(rows) {
  const medians = rows.map((row) => row.rul_median ?? row.rul_lower).sort((one, other) => one - other);
  const longMedian = medians[Math.floor(LONG_MEDIAN_RANK * (rows.length - 1))];
  const longestUpper = Math.max(...rows.map((row) => row.rul_upper ?? Infinity));
  return roundUp(Math.max(Math.min(longestUpper, LONGEST_SHOWN * longMedian), 10));
}

/** The two table columns, figures and bar, for rows that have `status` and `rul_lower`, `rul_median`, `rul_upper`. */
export function lifeColumns(rows, unit, level) {
  const end = rows.some(hasBar) ? scaleEnd(rows.filter(hasBar)) : null;
  const axis =
    end &&
    h(
      "span.life-axis",
      { "aria-hidden": "true" },
      [0, end / 2, end].map((tick) => h("span", whole(tick))),
    );
  const title = [h("span.hidden", `${percent(level)} interval`), axis];
  // Days pass between readings, and these figures do not count down with them.
  const left = unit === "days" ? ["Days left ", h("div.note", "from last reading")] : "Cycles left";
  return [
    { title: left, kind: "number life-figures", cell: figures },
    { title, kind: "life", cell: (row) => (hasBar(row) ? bar(row, end) : words(row, unit)) },
  ];
}

export const healthColumn = (title) => ({
  title,
  phoneTitle: "Health",
  kind: "number health",
  cell: (row) => (hidesFade(row) || hasSensorFault(row) ? "Unknown" : percent(row.soh, 1)),
});

/** Left out when no row has a date. */
export const endDateColumn = (rows) =>
  rows.some((row) => row.eol_date_lower) && { title: "End of life", kind: "optional", cell: endDate };

function endDate(row) {
  if (row.status === "end_of_life" || typeof row.end_of_life_age === "number") return date(row.eol_date_median);
  if (!hasBar(row) || row.eol_date_lower === null) return NONE;
  return twoLines(forecastDate(row.eol_date_median), dateRange(row.eol_date_lower, row.eol_date_upper, month));
}

function figures(row) {
  const { status, rul_lower, rul_median, rul_upper } = row;
  if (status === "end_of_life") return h("strong", "0");
  if (!hasBar(row)) return NONE;
  if (rul_median === null) return h("strong", `${amount(rul_lower)}+`);
  if (hasSensorFault(row)) return [amount(rul_median), " ", h("div.note", "estimate")];
  return [h("strong", amount(rul_median)), " ", h("div.note", range(rul_lower, rul_upper))];
}

function bar({ rul_lower, rul_median, rul_upper, replace_soon, flags }, end) {
  const place = (rul) => `${100 * Math.min((rul ?? end) / end, 1)}%`;
  const open = rul_upper === null || rul_upper > end;
  const props = {
    class: (replace_soon || flags.length > 0) && "warn",
    role: "img",
    "aria-label": range(rul_lower, rul_upper),
  };
  return h(
    "div.life-bar",
    props,
    h("i.life-interval", { class: open && "open", "--from": place(rul_lower), "--to": place(rul_upper) }),
    rul_median !== null && rul_median <= end && h("i.life-median", { "--at": place(rul_median) }),
  );
}

function words(row, unit) {
  const { status, end_of_life_age } = row;
  if (hidesFade(row)) return h("span.note", "No fade can be seen");
  if (typeof end_of_life_age === "number") return h("span.note", `Ended at ${atAge(end_of_life_age, unit)}`);
  const texts = {
    ok: "Beyond the forecast horizon",
    warming_up: "Too few readings yet",
    retired: "Out of service",
    end_of_life: "A cell has ended",
  };
  return h("span.note", texts[status]);
}
