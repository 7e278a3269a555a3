// The fields of a cohort's settings, for a new cohort and for one that exists.

import { h } from "../core/dom.js";
import { field, fieldset, numberInput, numberOrNull } from "./controls.js";

const AS_TYPED = [
  "lead_time_days",
  "lead_time_cycles",
  "rated_cycle_life",
  "rated_calendar_life_years",
  "warranty_years",
  "warranty_cycles",
];
const OPTIONAL = { placeholder: "Optional" };

// Rounded, so that 0.7 shows as 70 and not as 70.00000000000001.
const scaled = (value, factor) => (value ? Number((value * factor).toPrecision(10)) : null);

/** A cohort's settings as its form shows them. One that is rated in energy has its end of life in percent. */
export const fieldsOf = (cohort) => ({
  ...cohort,
  rated_kwh: scaled(cohort.rated_energy_wh, 1e-3),
  eol_percent: cohort.rated_energy_wh ? scaled(cohort.eol_capacity_ah, 100 / cohort.rated_capacity_ah) : null,
  warranty_percent: scaled(cohort.warranty_soh, 100),
});

export function settingsFrom(fields) {
  const rated_energy_wh = scaled(fields.rated_kwh, 1000);
  const rated_capacity_ah = numberOrNull(fields.rated_capacity_ah) ?? scaled(rated_energy_wh, 1 / fields.nominal_volts);
  return {
    ...Object.fromEntries(AS_TYPED.map((name) => [name, numberOrNull(fields[name])])),
    rated_capacity_ah,
    rated_energy_wh,
    eol_capacity_ah: scaled(fields.eol_percent, rated_capacity_ah / 100) ?? numberOrNull(fields.eol_capacity_ah),
    warranty_soh: scaled(fields.warranty_percent, 0.01),
    description: fields.description?.trim() || null,
  };
}

const numberField = (values, name, label, props, hint) =>
  field(label, numberInput(name, values[name], { key: name, ...props }), hint);

const ratedCapacity = (values) => numberField(values, "rated_capacity_ah", "Rated capacity (Ah)", { required: true });
const ratedEnergy = (values, props) => numberField(values, "rated_kwh", "Rated energy (kWh)", { min: 1e-9, ...props });

function endOfLife(values, inPercent) {
  const [name, unit, props] = inPercent
    ? ["eol_percent", "% of rated", { placeholder: 80, min: 1, max: 99.9 }]
    : ["eol_capacity_ah", "Ah", { placeholder: "80 % of rated" }];
  return numberField(values, name, `End of life (${unit})`, props);
}

export const capacityRating = (values) =>
  h("div.field-row", ratedCapacity(values), ratedEnergy(values, OPTIONAL), endOfLife(values, values.eol_percent));

/** For those who know kWh and volts: the capacity in Ah is worked out from them. */
export const energyRating = (values) =>
  h(
    "div.field-row",
    ratedEnergy(values, { required: true }),
    numberField(values, "nominal_volts", "Nominal voltage (V)", { required: true }),
    endOfLife(values, true),
  );

export const planningFields = (values) => [
  h(
    "div.field-row",
    numberField(values, "lead_time_days", "Lead time (days)", OPTIONAL),
    values.age_unit !== "days" && numberField(values, "lead_time_cycles", "Lead time (cycles)", OPTIONAL),
    h(
      "p.note",
      "How long a spare takes to arrive: a cell that may end sooner is marked “Replace soon”. A lead time in days needs readings with times.",
    ),
  ),
  field("Description", h("input", { name: "description", maxlength: 500, ...OPTIONAL, value: values.description })),
];

export const makersFields = (values) => [
  fieldset(
    "Datasheet",
    "It narrows the forecasts of a young fleet. They allow for it being wrong by a factor of two.",
    h(
      "div.field-row",
      numberField(values, "rated_cycle_life", "Cycle life", { ...OPTIONAL, min: 1 }),
      numberField(values, "rated_calendar_life_years", "Calendar life (years)", { ...OPTIONAL, min: 0.01, max: 100 }),
    ),
  ),
  fieldset(
    "Warranty",
    "It ends at whichever limit comes first. Years count from each cell’s commissioning date.",
    h(
      "div.field-row",
      numberField(values, "warranty_percent", "Health promised (%)", {
        placeholder: "As end of life",
        min: 1,
        max: 99.9,
      }),
      numberField(values, "warranty_years", "For years", { ...OPTIONAL, min: 0.01, max: 100 }),
      numberField(values, "warranty_cycles", "For cycles", { ...OPTIONAL, min: 1 }),
    ),
  ),
];
