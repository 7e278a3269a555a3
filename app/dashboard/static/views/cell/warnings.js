// What to know before believing a cell's figures.

import { h } from "../../core/dom.js";
import { flagLook } from "../../components/flags.js";
import { notice } from "../../components/states.js";

const warning = (title, text) => notice("warn", h("strong", `${title}. `), text);

export const warnings = ({ forecast, explanation }) => [
  explanation.flags.map(({ flag, explanation: text }) => warning(flagLook(flag).text, text)),
  forecast.doubtful &&
    warning("Doubtful end", "It may be a fault of measurement, so check the cell before you replace it."),
  explanation.lead_time_applies === false &&
    forecast.status === "ok" &&
    warning(
      "The lead time cannot be applied",
      "It is in days, and this cell’s readings have no times. The cell will not be marked “Replace soon”.",
    ),
];
