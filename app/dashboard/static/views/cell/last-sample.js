// A cell's newest sample in words, which shows that samples arrive long before they make a reading.

import { ago, precise } from "../../core/format.js";

export function lastSample({ last_sample }) {
  if (!last_sample) return null;
  const { measured_at, current_a, soc_percent } = last_sample;
  const seconds = Math.floor((Date.now() - new Date(measured_at)) / 1000);
  const when = seconds >= 0 && seconds < 60 ? `${seconds} s ago` : ago(measured_at);
  const values = [
    current_a !== null && `${precise(current_a).replace("-", "−")}\u00a0A`,
    soc_percent !== null && `${precise(soc_percent)}\u202f%`,
  ].filter(Boolean);
  return `Last sample ${when}${values.length ? `: ${values.join(", ")}` : ""}`;
}
