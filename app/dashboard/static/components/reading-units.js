// Capacities are shown in the unit that a cell's gateway sends: Ah, percent of rated, or energy.

import { precise } from "../core/format.js";

/** `{noun, unit, of(ah), text(ah)}`, going by the latest reading. */
export function readingUnit(cell, cohort, readings) {
  const { soh_percent = null, energy_wh = null, capacity_ah } = readings.at(-1) ?? {};
  if (soh_percent !== null) return scale("Health", "%", 100 / cell.rated_capacity_ah);
  if (energy_wh === null || !cohort.rated_energy_wh) return scale("Capacity", "Ah", 1);
  const whPerAh = capacity_ah ? energy_wh / capacity_ah : cohort.rated_energy_wh / cohort.rated_capacity_ah;
  return cohort.rated_energy_wh < 1000 ? scale("Energy", "Wh", whPerAh) : scale("Energy", "kWh", whPerAh / 1000);
}

const scale = (noun, unit, perAh) => ({
  noun,
  unit,
  of: (ah) => ah * perAh,
  text: (ah) => `${precise(ah === null ? null : ah * perAh)}\u00a0${unit}`,
});
