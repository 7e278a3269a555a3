// A cell's readings, its underlying health, the forecast fan, the threshold, and marks for what happened.

import { atAge, capitalised, date, percent, precise, range } from "../core/format.js";
import { eventLook } from "../components/event-list.js";
import { hasSensorFault } from "../components/flags.js";
import { chart } from "./chart.js";

// The share of a cell's age that the recent view shows.
const RECENT_SHARE = 0.2;
// The fan is cut off at this multiple of the median life, so that a long tail does not squash the readings.
const LONGEST_SHOWN = 2;
const MARKED = ["regeneration", "level_shift", "knee"];

/** A partial discharge stands for the whole capacity that it implies. */
const capacityOf = (reading) => reading.capacity_ah / (reading.depth_of_discharge ?? 1);

export function capacityChart({ forecast, band, readings: log, events, explanation }, scale, view) {
  const placed = log.filter((reading) => reading.age !== null).sort((one, other) => one.age - other.age);
  const [from, to] = ageRange(forecast, band, placed[0]?.age ?? 0, view);
  const inView = ({ age }) => age >= from && age <= to;
  const [readings, projected] = [placed.filter(inView), view === "readings" ? [] : band.projected];
  const used = readings.filter((reading) => reading.status === "used");
  const [low, high] = capacityRange(used, band, projected.filter(inView), view);
  // An outlier off the scale is marked at its edge.
  const point = (reading) => [reading.age, scale.of(Math.min(Math.max(capacityOf(reading), low), high))];
  const nearest = (age) => readings.find((reading) => reading.age >= age - 1e-6) ?? readings.at(-1);
  const marks = (type, points) => {
    const { text, shape, tone } = eventLook(type);
    return {
      kind: "marks",
      name: text,
      shape,
      colour: tone,
      points,
      size: type === "knee" ? 17 : points.length > 30 ? 9 : 13,
    };
  };
  const eventPoints = (type) =>
    events.filter((event) => event.type === type && inView(event)).map(({ age }) => point(nearest(age)));
  const fan = downToThreshold(projected, band.eol_capacity_ah, scale);
  const ended = forecast.end_of_life_age;
  const health = hasSensorFault(forecast) ? "Estimated health" : "Underlying health";
  return chart(
    `${scale.noun} against age`,
    {
      x: {
        range: [from, to],
        format: (age) => age.toLocaleString("en-GB"),
        label: `Age in ${band.unit}`,
        whole: to - from > 4,
      },
      y: { range: [low, high].map(scale.of), format: (value) => `${Number(value.toPrecision(6))} ${scale.unit}` },
      layers: [
        { kind: "dots", name: "Readings", colour: "reading", points: used.map(point) },
        {
          kind: "line",
          name: explanation.soh_per_10_c === null ? health : `${health}, at 25 °C`,
          colour: "accent",
          points: band.past.map(({ age, health_ah }) => [age, scale.of(health_ah)]),
        },
        { kind: "line", name: "Median forecast", colour: "accent", dashed: true, points: fan.medians },
        { kind: "band", name: `${percent(band.level)} interval`, colour: "band", points: fan.bounds },
        {
          kind: "rule",
          y: scale.of(band.eol_capacity_ah),
          colour: "bad",
          text: `End of life, ${scale.text(band.eol_capacity_ah)}`,
        },
        ...(ended === null
          ? []
          : [{ kind: "rule", x: ended, colour: "text-soft", text: `Ended at ${atAge(ended, band.unit)}` }]),
        marks("outlier", readings.filter((reading) => reading.status === "outlier").map(point)),
        ...MARKED.map((type) => marks(type, eventPoints(type))),
      ],
      stops: [
        ...readingStops(readings, events, band.unit, scale),
        ...projected
          .slice(1)
          .filter(inView)
          .map((at) => forecastStop(at, band, scale)),
      ],
    },
    "tall",
  );
}

/** The fan stops at the threshold, so that its foot is the interval of remaining life. */
function downToThreshold(projected, threshold, scale) {
  const reached = projected.findIndex(({ median_ah }) => median_ah <= threshold * (1 + 1e-9));
  return {
    medians: projected
      .slice(0, reached < 0 ? Infinity : reached + 1)
      .map(({ age, median_ah }) => [age, scale.of(median_ah)]),
    bounds: projected.map(({ age, lower_ah, upper_ah }) => [
      age,
      scale.of(Math.max(lower_ah, threshold)),
      scale.of(Math.max(upper_ah, threshold)),
    ]),
  };
}

function ageRange({ age, rul }, band, first, view) {
  const past = view === "recent" ? RECENT_SHARE * (age - first) : age - first;
  const fan = view === "readings" ? 0 : (band.projected.at(-1)?.age ?? age) - age;
  const ahead = Math.min(fan, view === "recent" ? past : Math.max(LONGEST_SHOWN * (rul.median ?? fan), past));
  const margin = 0.015 * (past + ahead) || 1;
  return [Math.max(age - past - margin, 0), age + ahead + margin];
}

function capacityRange(used, band, projected, view) {
  const threshold = band.eol_capacity_ah;
  const ahead = projected.flatMap(({ lower_ah, upper_ah }) => [
    Math.max(lower_ah, threshold),
    Math.max(upper_ah, threshold),
  ]);
  const values = [...used.map(capacityOf), ...ahead, ...(view && used.length ? [] : [threshold])];
  const [low, high] = [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  const spread = Math.max(high - low, 0.01 * threshold);
  return [Math.max(low - 0.08 * spread, 0), high + 0.08 * spread];
}

function readingStops(readings, events, unit, scale) {
  const happened = new Map(events.map((event) => [event.age, eventLook(event.type).text]));
  return readings.map((reading) => ({
    x: reading.age,
    title: capitalised(atAge(reading.age, unit)),
    rows: [
      ["Reading", scale.text(capacityOf(reading))],
      reading.temperature_c !== null && ["Temperature", `${precise(reading.temperature_c)} °C`],
      reading.measured_at && ["Measured", date(reading.measured_at)],
      happened.has(reading.age) && ["Event", happened.get(reading.age)],
    ].filter(Boolean),
  }));
}

const forecastStop = ({ age, lower_ah, median_ah, upper_ah }, band, scale) => ({
  x: age,
  title: capitalised(atAge(age, band.unit)),
  rows: [
    ["Median forecast", scale.text(median_ah)],
    [`${percent(band.level)} interval`, `${range(scale.of(lower_ah), scale.of(upper_ah), precise)} ${scale.unit}`],
  ],
});
