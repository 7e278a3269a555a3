// The distribution of remaining life, as a histogram made from the forecast's quantiles.

import { amount, chance, percent } from "../core/format.js";
import { empty } from "../components/states.js";
import { chart } from "./chart.js";

const BINS = 24;
// The chart ends a little past this quantile, since the far tail would leave the bulk a sliver of it.
const BULK_PROBABILITY = 0.975;
const PAST_THE_BULK = 1.15;

/** The probability of ending within a span, linear between the quantiles. */
function probabilityWithin(quantiles, span) {
  const above = quantiles.findIndex(({ rul }) => rul > span);
  if (above <= 0) return above === 0 ? 0 : quantiles.at(-1).probability;
  const [low, high] = [quantiles[above - 1], quantiles[above]];
  return low.probability + ((high.probability - low.probability) * (span - low.rul)) / (high.rul - low.rul);
}

export function distributionChart({ quantiles: all, unit }, rul) {
  const quantiles = all.filter((quantile) => quantile.rul !== null);
  const bulkEnd = quantiles.findLast(({ probability }) => probability <= BULK_PROBABILITY)?.rul ?? 0;
  const end = Math.max(rul.upper ?? 0, Math.min(PAST_THE_BULK * bulkEnd, quantiles.at(-1)?.rul ?? 0));
  if (quantiles.length < 2 || end === 0)
    return empty("Nothing to draw", "Its end lies beyond the forecast horizon, or is due at once.");
  const width = end / BINS;
  const bins = Array.from({ length: BINS }, (_, index) => {
    const [from, to] = [index * width, (index + 1) * width];
    const soFar = probabilityWithin(quantiles, to);
    return { from, to, x: from + width / 2, soFar, share: soFar - (index ? probabilityWithin(quantiles, from) : 0) };
  });
  const isInside = ({ x }) => rul.lower !== null && x >= rul.lower && x <= (rul.upper ?? Infinity);
  const bars = (name, colour, chosen) => ({
    kind: "bars",
    name,
    colour,
    width: 0.86 * width,
    points: chosen.map(({ x, share }) => [x, share]),
  });
  const tallest = Math.max(...bins.map(({ share }) => share));
  return chart("Distribution of remaining life", {
    x: { range: [0, end], format: amount, label: `Remaining ${unit}` },
    y: { range: [0, 1.18 * tallest], format: (share) => `${+(100 * share).toFixed(2)}\u202f%` },
    layers: [
      bars(`Within the ${percent(rul.level)} interval`, "bar", bins.filter(isInside)),
      bars(
        "Outside it",
        "line-strong",
        bins.filter((bin) => !isInside(bin)),
      ),
      ...(rul.median === null
        ? []
        : [{ kind: "rule", x: rul.median, colour: "text", text: `Median ${amount(rul.median)}` }]),
    ],
    stops: bins.map(({ x, from, to, share, soFar }) => ({
      x,
      title: `${amount(from)}–${amount(to)} ${unit}`,
      rows: [
        ["Ends in this span", chance(share)],
        ["Has ended by then", chance(soFar)],
      ],
    })),
  });
}
