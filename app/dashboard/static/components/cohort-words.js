// A cohort's settings in words.

import { ampHours, count, dotted, energy, percent } from "../core/format.js";

const either = (...limits) => limits.flatMap(([value, unit]) => (value ? count(value, unit) : [])).join(" or ");

export const hasWarranty = (cohort) => Boolean(cohort.warranty_years || cohort.warranty_cycles);

export function warrantyTerms({ warranty_soh, warranty_years, warranty_cycles, eol_capacity_ah, rated_capacity_ah }) {
  const promised = percent(warranty_soh ?? eol_capacity_ah / rated_capacity_ah);
  return `${promised} health for ${either([warranty_years, "years"], [warranty_cycles, "cycles"])}`;
}

export function settingsInWords(cohort, summary) {
  const { rated_capacity_ah, rated_energy_wh, eol_capacity_ah } = cohort;
  const leadTime = either([cohort.lead_time_days, "days"], [cohort.lead_time_cycles, "cycles"]);
  const parts = [
    summary && count(summary.cells, "cells"),
    `Rated ${ampHours(rated_capacity_ah)}${rated_energy_wh ? `, ${energy(rated_energy_wh)}` : ""}`,
    `End of life at ${rated_energy_wh ? percent(eol_capacity_ah / rated_capacity_ah) : ampHours(eol_capacity_ah)}`,
    leadTime && `Lead time ${leadTime}`,
  ];
  return dotted(...parts.map((part) => part?.replaceAll(" ", "\u00a0")));
}
