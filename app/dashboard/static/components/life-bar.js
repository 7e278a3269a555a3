// A row's remaining life: its interval drawn as a bar, on a scale that the whole table shares.

import { h } from "../core/dom.js";
import { amount, atAge, NONE, percent, range, roundUp, whole } from "../core/format.js";

// Upper bounds past this multiple of the longest median run off the scale, so that they do not squash the rest.
const LONGEST_SHOWN = 2;

/** The two table columns, figures and bar, for rows that have `status` and `rul_lower`, `rul_median`, `rul_upper`. */
export function lifeColumns(rows, unit, level) {
  const living = rows.filter((row) => row.status === "ok");
  const longest = (pick) => Math.max(0, ...living.map(pick));
  const middle = longest((row) => row.rul_median ?? row.rul_lower);
  const end = roundUp(Math.max(Math.min(longest((row) => row.rul_upper ?? Infinity), LONGEST_SHOWN * middle), 10));
  const axis = h("span.life-axis", { "aria-hidden": "true" }, [0, end / 2, end].map((tick) => h("span", whole(tick))));
  const title = [h("span", { class: middle > 0 && "hidden" }, `${percent(level)} interval`), middle > 0 && axis];
  return [
    { title: `${unit === "days" ? "Days" : "Cycles"} left`, kind: "number life-figures", cell: figures },
    { title, kind: "life", cell: (row) => (row.status === "ok" && row.rul_lower !== null ? bar(row, end) : words(row, unit)) },
  ];
}

function figures({ status, rul_lower, rul_median, rul_upper }) {
  if (status === "end_of_life") return h("strong", "0");
  if (status !== "ok" || rul_lower === null) return NONE;
  if (rul_median === null) return h("strong", `${amount(rul_lower)}+`);
  return [h("strong", amount(rul_median)), " ", h("div.note", range(rul_lower, rul_upper))];
}

function bar({ rul_lower, rul_median, rul_upper, replace_soon }, end) {
  const place = (rul) => `${100 * Math.min((rul ?? end) / end, 1)}%`;
  const open = rul_upper === null || rul_upper > end;
  const props = { class: replace_soon && "warn", role: "img", "aria-label": range(rul_lower, rul_upper) };
  return h("div.life-bar", props,
    h("i.life-interval", { class: open && "open", "--from": place(rul_lower), "--to": place(rul_upper) }),
    rul_median !== null && h("i.life-median", { "--at": place(rul_median) }));
}

function words({ status, end_of_life_age }, unit) {
  if (typeof end_of_life_age === "number") return h("span.note", `Ended at ${atAge(end_of_life_age, unit)}`);
  const texts = {
    ok: "Beyond the forecast horizon",
    warming_up: "Too few readings yet",
    retired: "Out of service",
    end_of_life: "A cell has ended",
  };
  return h("span.note", texts[status]);
}
