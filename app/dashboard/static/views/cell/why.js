// Why this forecast: the cell beside its siblings, and the facts that the forecast draws on.

import { h } from "../../core/dom.js";
import { chance, count, date, percent, precise, signedPercent } from "../../core/format.js";
import { cellLink, cohortLink } from "../../core/router.js";
import { card, facts, moreLink, twoLines } from "../../components/layout.js";
import { siblingsChart } from "../../charts/siblings.js";

// A new battery is seldom measured below this health.
const USED_BELOW = 0.95;

export function whyCard(cell, { forecast, explanation, band }) {
  const ended = forecast.end_of_life_age !== null;
  const hasCurves = explanation.siblings.length > 0 && band.past.length > 1;
  return card(
    {
      title: ended ? "How it aged" : "Why this forecast",
      action: moreLink(cellLink(cell.cell_id, "settings"), "Edit its details"),
    },
    h("p.lead", explanation.rests_on_text, forecast.method !== "auto" && ` Its method is ${forecast.method}.`),
    !ended && ageHint(cell, band),
    h(
      "div.halves.ragged",
      hasCurves && siblingsChart(cell, band, explanation.siblings),
      facts([...fadeFacts(explanation), ...lifeFacts(cell, explanation), ...ownFacts(cell)]),
    ),
  );
}

/** Samples carry no cycle count, so a used battery passes for a new one that has faded at once. */
function ageHint({ cell_id, last_sample, cycles_before_samples, rated_capacity_ah }, { past, unit }) {
  const startsLow = past.length > 0 && past[0].health_ah < USED_BELOW * rated_capacity_ah;
  if (!last_sample || cycles_before_samples !== null || unit !== "cycles" || !startsLow) return null;
  return h(
    "p.note",
    "It started well below its rating. If it was in use before its first sample, ",
    h("a.inline", { href: cellLink(cell_id, "settings") }, "set the cycles it had done"),
    ".",
  );
}

function fadeFacts(explanation) {
  const loss = (title, name) => {
    const [own, siblings] = [explanation[name], explanation[`sibling_${name}`]];
    return (
      own !== null && [
        title,
        twoLines(
          own > 0 ? `${percent(own, 1)} of rated` : "None seen lately",
          siblings !== null && `siblings: ${percent(Math.max(siblings, 0), 1)}`,
        ),
      ]
    );
  };
  const { soh_per_10_c } = explanation;
  return [
    loss("Loss a year", "loss_per_year") || loss("Loss in 100 cycles", "loss_per_100_cycles"),
    soh_per_10_c !== null && [
      "Effect of temperature",
      twoLines(`${signedPercent(soh_per_10_c, 1)} for 10 °C warmer`, "reversible, so health is given at 25 °C"),
    ],
  ];
}

const lifeFacts = ({ cohort_id }, { unit, forecast_life, datasheet_life, warranty }) => [
  forecast_life !== null && ["Whole life, as forecast", count(forecast_life, unit)],
  ["Whole life, by the datasheet", datasheet_life === null ? settingsLink(cohort_id) : count(datasheet_life, unit)],
  warranty?.standing === "covered" && ["Chance of a warranty breach", chance(warranty.probability)],
  warranty?.standing === "breached" && ["Warranty", "Breached"],
];

const settingsLink = (cohortId) => h("a.inline", { href: cohortLink(cohortId, "settings") }, "Not given");

function ownFacts({ commissioned_at, conditions }) {
  const named = Object.entries(conditions).map(
    ([name, value]) => `${name}: ${typeof value === "number" ? precise(value) : value}`,
  );
  return [
    commissioned_at && ["In service since", date(commissioned_at)],
    named.length > 0 && ["Conditions", named.join(" · ")],
  ];
}
