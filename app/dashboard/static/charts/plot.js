// Draws a chart's spec with uPlot. A layer is {kind, colour, name, points}, and its colour is one of the theme's.
//
//   line, dots, bars   points are [x, y]           band, whiskers   points are [x, low, high]
//   marks              [x, y], drawn as `shape`    rule             one `x` or `y`, with a `text`

import { OVERLAYS } from "./overlays.js";

const WHOLE_STEPS = Array.from({ length: 10 }, (_, power) => [1, 2, 5].map((step) => step * 10 ** power)).flat();

export function createPlot(element, spec, onReady) {
  const style = getComputedStyle(element);
  const theme = { colour: (name) => style.getPropertyValue(`--${name}`).trim(), family: style.fontFamily };
  const [tables, series, bands] = [[], [{}], []];
  const add = (points, column, options) => {
    tables.push([points.map(([x]) => x), points.map((point) => point[column])]);
    return series.push({ spanGaps: true, points: { show: false }, ...options }) - 1;
  };
  for (const layer of spec.layers.filter(({ kind, points }) => !OVERLAYS[kind] && points.length)) {
    const colour = theme.colour(layer.colour);
    if (layer.kind === "band") {
      const edge = { stroke: "transparent" };
      bands.push({ series: [add(layer.points, 2, edge), add(layer.points, 1, edge)], fill: colour });
    } else {
      add(layer.points, 1, SERIES[layer.kind](colour, layer));
    }
  }
  const options = {
    width: element.clientWidth,
    height: element.clientHeight,
    padding: [10, 14, 0, 0],
    legend: { show: false },
    cursor: { show: false },
    scales: { x: { time: false, range: () => spec.x.range }, y: { range: () => spec.y.range } },
    axes: [xAxis(spec.x, theme), yAxis(spec.y, theme)],
    series,
    bands,
    hooks: { ready: [onReady], draw: [(plot) => drawOverlays(plot, spec.layers, theme)] },
  };
  // A table of the range's ends keeps the axes when no layer has a point.
  series.push({ show: false });
  return new uPlot(options, uPlot.join([...tables, [spec.x.range, spec.y.range]]), element);
}

const SERIES = {
  line: (stroke, { dashed, width = 2 }) => ({
    stroke,
    width,
    dash: dashed ? [5 * devicePixelRatio, 4 * devicePixelRatio] : [],
  }),
  dots: (fill, { points, size }) => ({
    paths: () => null,
    points: {
      show: true,
      size: size ?? (points.length > 300 ? 3.5 : points.length > 80 ? 4.5 : 7),
      width: 0,
      stroke: fill,
      fill,
    },
  }),
  bars: (fill, { width }) => ({
    fill,
    width: 0,
    paths: uPlot.paths.bars({
      radius: 0.12,
      disp: {
        x0: { unit: 1, values: (plot) => plot.data[0].map((x) => x - width / 2) },
        size: { unit: 1, values: () => [width] },
      },
    }),
  }),
};

function axis({ format, label, whole }, theme) {
  // A whole size: uPlot scales no other for a dense screen.
  const font = `12px ${theme.family}`;
  return {
    stroke: theme.colour("muted"),
    font,
    label,
    labelFont: font,
    labelSize: 18,
    ticks: { show: false },
    values: (_, ticks) => ticks.map((tick) => format(tick)),
    ...(whole && { incrs: WHOLE_STEPS }),
  };
}

function xAxis(spec, theme) {
  const space = spec.space ?? 64;
  const thinned = (plot) => {
    const every = Math.ceil((spec.ticks.length * space) / (plot.bbox.width / devicePixelRatio));
    return spec.ticks.filter((_, index) => index % every === 0);
  };
  const border = { show: true, stroke: theme.colour("line-strong"), width: 1 };
  return {
    ...axis(spec, theme),
    size: spec.size ?? 26,
    space,
    border,
    grid: { show: false },
    ...(spec.ticks && { splits: thinned }),
  };
}

function yAxis(spec, theme) {
  const size = (_, labels) => 12 + 7.2 * Math.max(1, ...(labels ?? []).map((label) => label.length));
  return { ...axis(spec, theme), size, space: 34, grid: { stroke: theme.colour("line"), width: 1 } };
}

function drawOverlays(plot, layers, theme) {
  const { ctx, bbox } = plot;
  const [x, y] = ["x", "y"].map((scale) => (value) => plot.valToPos(value, scale));
  const frame = { x, y, width: bbox.width / devicePixelRatio, height: bbox.height / devicePixelRatio };
  for (const layer of layers.filter(({ kind }) => OVERLAYS[kind])) {
    ctx.save();
    ctx.translate(bbox.left, bbox.top);
    ctx.scale(devicePixelRatio, devicePixelRatio);
    ctx.setLineDash([]);
    ctx.strokeStyle = ctx.fillStyle = theme.colour(layer.colour);
    OVERLAYS[layer.kind](ctx, layer, frame, theme);
    ctx.restore();
  }
}
