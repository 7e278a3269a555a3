// Line icons on a 16-unit grid. Each status and event has a shape of its own, so colour is never the only cue.

import { h } from "../core/dom.js";

const RING = "M8 1.75a6.25 6.25 0 1 0 0 12.5 6.25 6.25 0 0 0 0-12.5z";
export const SHAPES = {
  check: `${RING}M5.4 8.2l1.8 1.8 3.4-3.8`,
  warning: "M8 2l6.5 11.5h-13zM8 6.5v3M8 11.6v.1",
  stop: "M5.4 1.75h5.2l3.65 3.65v5.2l-3.65 3.65H5.4L1.75 10.6V5.4zM6 6l4 4M10 6l-4 4",
  hourglass: "M4 2h8M4 14h8M5 2v2.5L11 11.5V14M11 2v2.5L5 11.5V14",
  minus: `${RING}M5.5 8h5`,
  clock: `${RING}M8 4.75V8l2.2 1.4`,
  info: `${RING}M8 7.5v3.3M8 5.2v.1`,
  rise: "M8 2l5 6h-3v6H6V8H3z",
  cross: "M3.5 3.5l9 9M12.5 3.5l-9 9",
  diamond: "M8 2l6 6-6 6-6-6z",
  square: "M3.5 3.5h9v9h-9z",
  reset: "M2.75 8a5.25 5.25 0 1 0 1.7-3.9L2.5 6M2.5 2.5V6H6",
  flask: "M6 2h4M6.75 2v4.2L3 13a.7.7 0 0 0 .6 1h8.8a.7.7 0 0 0 .6-1L9.25 6.2V2M4.7 10h6.6",
  download: "M8 2.5v8M4.75 7.5L8 10.75l3.25-3.25M2.75 13.5h10.5",
  upload: "M8 10.75v-8M4.75 5.75L8 2.5l3.25 3.25M2.75 13.5h10.5",
  file: "M9 1.75H3.5v12.5h9V5.25zM9 1.75v3.5h3.5M5.75 8.5h4.5M5.75 11h4.5",
  search: "M7 2.5a4.5 4.5 0 1 0 0 9 4.5 4.5 0 0 0 0-9zM10.4 10.4l3.1 3.1",
  filter: "M2.5 4h11M4.5 8h7M6.5 12h3",
  next: "M6 3.5L10.5 8 6 12.5",
  previous: "M10 3.5L5.5 8l4.5 4.5",
  flag: "M3.5 14V2.5M3.5 3h9l-2 3 2 3h-9",
  print: "M4.5 5.5v-3.5h7v3.5M4.5 11.5h-2.5v-6h12v6h-2.5M4.5 9.5h7v4.5h-7z",
  plus: "M8 3v10M3 8h10",
  pause: "M5.5 3.5v9M10.5 3.5v9",
};

export const icon = (name, tone) =>
  h("svg.icon", { class: tone, viewBox: "0 0 16 16", "aria-hidden": "true" }, h("path", { d: SHAPES[name] }));
