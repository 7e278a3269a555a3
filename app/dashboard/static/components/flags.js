// Flags in plain words. Their short names are here, and their explanations come from the API.

import { inWords } from "../core/format.js";
import { readSeldom } from "../core/store.js";

const TITLES = {
  fast_fade: "Fading fast",
  silent: "Silent",
  frozen: "Stuck reading",
  reads_zero: "Reads zero",
  implausible: "Implausible",
  two_levels: "Two levels",
  two_batteries: "Two batteries",
  counter_too_high: "Odd counter",
  echoes_setting: "Fade not visible",
  current_reversed: "Current reversed",
};

export const FLAG_NAMES = Object.keys(TITLES);

/** The list of flags is open, so one that is not known here still gets a name. */
export const flagLook = (flag) => ({
  text: TITLES[flag] ?? inWords(flag),
  shape: flag === "silent" ? "clock" : "flag",
  tone: "warn",
});

export const flagExplanation = (name) => readSeldom("flags").data?.data.find(({ flag }) => flag === name)?.explanation;

/** Its readings repeat the capacity that the BMS was set to, so its health and forecast say nothing of the cell. */
export const hidesFade = ({ status, flags }) => status !== "end_of_life" && flags.includes("echoes_setting");

const SENSOR_FAULTS = ["frozen", "reads_zero", "implausible", "two_levels"];

/** Its health is carried on from the readings before the fault, so it is no measurement. */
export const hasSensorFault = ({ flags }) => flags.some((flag) => SENSOR_FAULTS.includes(flag));
