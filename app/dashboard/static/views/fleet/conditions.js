// Which of the cells' conditions go with a shorter or a longer life.

import { path } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { percent, precise, signedPercent } from "../../core/format.js";
import { readSeldom } from "../../core/store.js";
import { card } from "../../components/layout.js";

const EFFECTS_SHOWN = 6;

/** Nothing, for a cohort whose cells have no conditions to compare. */
export function conditionsCard({ cohort_id }) {
  const { data } = readSeldom(path`cohorts/${cohort_id}/conditions`);
  if (!data?.effects.length) return null;
  const shown = withoutMirrors(data.effects)
    .sort((one, other) => other.clear - one.clear)
    .slice(0, EFFECTS_SHOWN);
  return card(
    {
      title: "Conditions and life",
      note: `Association only, with ${percent(data.level)} intervals. It does not show a cause.`,
    },
    h("ul.rows", shown.map(effectRow)),
  );
}

/** With only two values, “flat against hilly” repeats “hilly against flat”. The shorter life comes first, and stays. */
const withoutMirrors = (effects) =>
  effects.filter((effect) => {
    const values = effects.filter(({ condition }) => condition === effect.condition);
    const mirrored = values.length === 2 && Math.abs(values[0].life_ratio * values[1].life_ratio - 1) < 0.01;
    return !mirrored || values[0] === effect;
  });

function effectRow({ condition, value, low, high, life_ratio, lower, upper, clear }) {
  const [name, against] = value === null ? [precise(high), precise(low)] : [value, "the other cells"];
  const size = `${percent(Math.abs(life_ratio - 1))} ${life_ratio < 1 ? "shorter" : "longer"}`;
  return h(
    "li",
    h("div", h("div", `${condition}: ${name}`), h("div.note", `against ${against}`)),
    h(
      "div.number",
      clear ? h("b", { class: life_ratio < 1 && "warn" }, size) : h("span.plain", "No clear link"),
      h("div.note", `${signedPercent(lower - 1)} to ${signedPercent(upper - 1)}`),
    ),
  );
}
