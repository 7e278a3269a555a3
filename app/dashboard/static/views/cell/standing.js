// A cell's headline figures, and one sentence on what they rest on.

import { h } from "../../core/dom.js";
import {
  amount,
  ampHours,
  atAge,
  capitalised,
  count,
  date,
  dateRange,
  NONE,
  noun,
  percent,
  range,
  whole,
} from "../../core/format.js";
import { stat } from "../../components/layout.js";

export function standing(cell, { forecast }) {
  const threshold = `End of life is at ${percent(cell.eol_capacity_ah / cell.rated_capacity_ah, 1)}`;
  const reading = forecast.regenerating
    ? "Raised for now by regeneration"
    : `Rated ${ampHours(cell.rated_capacity_ah)}`;
  return h(
    "div.quarters",
    stat("Remaining life", ...remainingLife(forecast)),
    stat("End of life", ...endOfLife(forecast)),
    stat("Health", percent(forecast.soh, 1), "of rated", threshold),
    stat("Latest capacity", ampHours(forecast.capacity_ah), null, reading),
  );
}

function remainingLife({ rul: { unit, level, lower, median, upper }, end_of_life_age, status }) {
  if (end_of_life_age !== null) return ["0", unit, "It has reached end of life"];
  if (lower === null) return [NONE, null, status === "ok" ? "Beyond the forecast horizon" : "No forecast yet"];
  const interval = `${percent(level)} interval: ${range(lower, upper)}`;
  return median === null
    ? [`${amount(lower)}+`, unit, "The median is beyond the forecast horizon"]
    : [amount(median), noun(median, unit), interval];
}

function endOfLife({ rul, eol_date, age, end_of_life_age }) {
  const asFigure = (at) => capitalised(atAge(at, rul.unit));
  if (end_of_life_age !== null) {
    return eol_date?.median
      ? [date(eol_date.median), null, `Reached at ${atAge(end_of_life_age, rul.unit)}`]
      : [asFigure(end_of_life_age), null, "When health fell to the threshold"];
  }
  if (eol_date?.lower) return [date(eol_date.median), null, dateRange(eol_date.lower, eol_date.upper)];
  if (rul.lower === null) return [NONE, null, "Too early to say"];
  const interval = `${percent(rul.level)} interval: ${range(age + rul.lower, rul.upper === null ? null : age + rul.upper)}`;
  return [rul.median === null ? NONE : asFigure(age + rul.median), null, interval];
}

export function restsOn({ forecast, distribution, readings, models }) {
  const { end_of_life_age, rul, method, model_version } = forecast;
  const used = readings.filter((reading) => reading.status === "used").length;
  if (end_of_life_age !== null) {
    const fell = `Its health fell to the threshold at ${atAge(end_of_life_age, rul.unit)}`;
    return forecast.doubtful
      ? `${fell}, but that may be a fault of measurement, so check the cell before you replace it.`
      : `${fell} and has stayed there, so this is an observation from ${count(used, "readings")}, not a forecast.`;
  }
  if (!distribution.quantiles.length)
    return `With ${count(used, "usable readings")}, there is too little to forecast from yet.`;

  const subject = method === "auto" ? "This forecast" : `This forecast, by the method ${method},`;
  const own = `${subject} rests on the cell’s own ${count(used, "readings")}`;
  const prior = method === "auto" ? "how cells age in general" : "that method’s assumptions";
  if (forecast.basis === "cold_start") return `${own} and on ${prior}, not yet on anything learned from its cohort.`;
  const model = models.find((each) => each.model_version === model_version && each.method === method);
  if (!model) return `${own} and on what its cohort has learned.`;
  const finished = model.finished_cells ? whole(model.finished_cells) : "none";
  return `${own} and on ${count(model.cells, "cells")} of its cohort, ${finished} of which had reached end of life.`;
}
