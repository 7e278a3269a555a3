// The layers that uPlot has no series for. Each draws in CSS pixels, from the plot's top left corner.

import { SHAPES } from "../components/icons.js";

const ICON_GRID = 16;

function marks(context, { points, shape, size = 11 }, { x, y }, theme) {
  const outline = new Path2D(SHAPES[shape]);
  const scale = size / ICON_GRID;
  Object.assign(context, {
    lineWidth: 1.4 / scale,
    lineJoin: "round",
    lineCap: "round",
    fillStyle: theme.colour("surface"),
  });
  for (const [atX, atY] of points) {
    context.save();
    context.translate(x(atX) - size / 2, y(atY) - size / 2);
    context.scale(scale, scale);
    context.fill(outline);
    context.stroke(outline);
    context.restore();
  }
}

function whiskers(context, { points }, { x, y }) {
  const cap = Math.min(3, (x(1) - x(0)) / 5);
  context.lineWidth = 1.2;
  context.beginPath();
  for (const [at, low, high] of points.filter(([, , top]) => top > 0)) {
    context.moveTo(x(at), y(low));
    context.lineTo(x(at), y(high));
    for (const end of [low, high]) {
      context.moveTo(x(at) - cap, y(end));
      context.lineTo(x(at) + cap, y(end));
    }
  }
  context.stroke();
}

function rule(context, layer, { x, y, width, height }, theme) {
  const upright = layer.x !== undefined;
  const at = Math.round(upright ? x(layer.x) : y(layer.y)) + 0.5;
  if (at < 0 || at > (upright ? width : height) + 1) return;
  context.lineWidth = 1;
  context.setLineDash([4, 3]);
  context.beginPath();
  context.moveTo(...(upright ? [at, 0] : [0, at]));
  context.lineTo(...(upright ? [at, height] : [width, at]));
  context.stroke();

  context.setLineDash([]);
  Object.assign(context, {
    font: `500 12px ${theme.family}`,
    textAlign: "left",
    textBaseline: "alphabetic",
    lineJoin: "round",
  });
  const textWidth = context.measureText(layer.text).width;
  const beside = at + textWidth + 6 > width ? at - textWidth - 6 : at + 6;
  const place = upright ? [beside, 9] : [6, at < 16 ? at + 15 : at - 6];
  // A halo keeps the words clear of what lies under them.
  Object.assign(context, { strokeStyle: theme.colour("surface"), lineWidth: 4 });
  context.strokeText(layer.text, ...place);
  context.fillText(layer.text, ...place);
}

export const OVERLAYS = { marks, whiskers, rule };
