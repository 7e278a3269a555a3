// Takes a file, dropped or chosen.

import { h } from "../core/dom.js";
import { amount } from "../core/format.js";
import { icon } from "./icons.js";

export const fileStem = (file) =>
  file.name
    .replace(/(?<=.)\.gz$/i, "")
    .replace(/(?<=.)\.[^.]*$/, "")
    .trim()
    .slice(0, 128);
const fileSize = ({ size }) => (size < 1e6 ? `${amount(size / 1e3)} kB` : `${amount(size / 1e6)} MB`);

export function dropZone(file, take) {
  const hover = (over) => (event) => event.currentTarget.toggleAttribute("data-over", over);
  const ondrop = (event) => {
    hover(false)(event);
    if (event.dataTransfer.files.length) take(event.dataTransfer.files[0]);
  };
  const onchange = ({ target }) => {
    if (target.files.length) take(target.files[0]);
    // So that the same file, once mended, can be chosen again.
    target.value = "";
  };
  return h(
    "label.drop-zone",
    { class: file && "filled", ondragover: hover(true), ondragleave: hover(false), ondrop },
    h("input.hidden", { type: "file", "aria-label": "File of readings", onchange }),
    icon(file ? "file" : "upload"),
    h("strong", file ? file.name : "Drop a file of readings here, or choose one"),
    h(
      "span.note",
      file
        ? `${fileSize(file)} · Drop or choose another`
        : "CSV, TSV or xlsx, gzipped or not: health in Ah, percent or Wh, or raw current and state of charge.",
    ),
  );
}
