// How health is spread over a cohort.

import { percent, whole } from "../core/format.js";
import { chart } from "./chart.js";

export function healthChart(bins, threshold) {
  const width = bins[0].soh_to - bins[0].soh_from;
  const middle = (bin) => bin.soh_from + width / 2;
  return chart(
    "Cells by health",
    {
      x: {
        range: [Math.min(bins[0].soh_from, threshold) - width, Math.max(bins.at(-1).soh_to, 1) + width / 2],
        format: (share) => percent(share),
        space: 48,
      },
      y: { range: [0, 1.2 * Math.max(...bins.map((bin) => bin.cells))], format: whole, whole: true },
      layers: [
        { kind: "bars", colour: "bar", width: 0.84 * width, points: bins.map((bin) => [middle(bin), bin.cells]) },
        { kind: "rule", x: threshold, colour: "bad", text: "End of life" },
      ],
      stops: bins.map((bin) => ({
        x: middle(bin),
        title: `${percent(bin.soh_from)} to ${percent(bin.soh_to)}`,
        rows: [["Cells", whole(bin.cells)]],
      })),
    },
    "short",
  );
}
