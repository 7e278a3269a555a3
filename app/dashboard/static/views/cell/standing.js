// A cell's headline figures.

import { h } from "../../core/dom.js";
import {
  amount,
  atAge,
  capitalised,
  date,
  dateRange,
  forecastDate,
  isFarOff,
  month,
  NONE,
  noun,
  percent,
  range,
} from "../../core/format.js";
import { hasSensorFault, hidesFade } from "../../components/flags.js";
import { stat } from "../../components/layout.js";

const UNKNOWN = ["Unknown", null, "No fade can be seen"];
const IN_DOUBT = ["Unknown", null, "Check the sensor first"];

export function standing(cell, { forecast, explanation }, scale) {
  const known = (figures) => (hidesFade(forecast) ? UNKNOWN : figures);
  const threshold = `End of life is at ${percent(cell.eol_capacity_ah / cell.rated_capacity_ah, 1)}`;
  const health = [percent(forecast.soh, 1), explanation.soh_per_10_c === null ? "of rated" : "at 25 °C", threshold];
  const rated = scale.unit === "%" ? "As it was sent" : `Rated ${scale.text(cell.rated_capacity_ah)}`;
  return h(
    "div.quarters",
    stat("Remaining life", ...known(remainingLife(forecast))),
    stat("End of life", ...known(endOfLife(forecast))),
    stat("Health", ...known(hasSensorFault(forecast) ? IN_DOUBT : health)),
    stat(
      "Latest reading",
      scale.text(forecast.capacity_ah),
      null,
      forecast.regenerating ? "Raised for now by regeneration" : rated,
    ),
  );
}

function remainingLife({ rul: { unit, level, lower, median, upper }, end_of_life_age, status }) {
  if (end_of_life_age !== null) return ["0", unit, "It has reached end of life"];
  if (lower === null) return [NONE, null, status === "ok" ? "Beyond the forecast horizon" : "No forecast yet"];
  const interval = `${percent(level)} interval: ${range(lower, upper)}`;
  return median === null
    ? [`${amount(lower)}+`, unit, "The median is beyond the forecast horizon"]
    : [amount(median), `${noun(median, unit)}${unit === "days" ? " from last reading" : ""}`, interval];
}

function endOfLife({ rul, eol_date, age, end_of_life_age }) {
  const asFigure = (at) => capitalised(atAge(at, rul.unit));
  if (end_of_life_age !== null) {
    return eol_date?.median
      ? [date(eol_date.median), null, `Reached at ${atAge(end_of_life_age, rul.unit)}`]
      : [asFigure(end_of_life_age), null, "When health fell to the threshold"];
  }
  if (eol_date?.lower)
    return [
      forecastDate(eol_date.median),
      null,
      dateRange(eol_date.lower, eol_date.upper, isFarOff(eol_date.upper) ? month : date),
    ];
  if (rul.lower === null) return [NONE, null, "Too early to say"];
  const interval = `${percent(rul.level)} interval: ${range(age + rul.lower, rul.upper === null ? null : age + rul.upper)}`;
  return [rul.median === null ? NONE : asFigure(age + rul.median), null, interval];
}
