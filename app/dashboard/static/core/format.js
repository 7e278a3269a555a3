// Numbers, dates and units in words. Dates are in UTC, like the API's.

export const NONE = "–";
const LOCALE = "en-GB";
const formats = {
  whole: new Intl.NumberFormat(LOCALE, { maximumFractionDigits: 0 }),
  tenths: new Intl.NumberFormat(LOCALE, { maximumFractionDigits: 1 }),
  precise: new Intl.NumberFormat(LOCALE, { maximumSignificantDigits: 4 }),
  relative: new Intl.RelativeTimeFormat(LOCALE),
};
export const YEAR_MS = 365.25 * 86_400_000;
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const orNone =
  (format) =>
  (value, ...rest) =>
    value === null || value === undefined ? NONE : format(value, ...rest);

export const whole = orNone(formats.whole.format);
export const tenths = orNone((value) =>
  value.toLocaleString(LOCALE, { minimumFractionDigits: 1, maximumFractionDigits: 1 }),
);
export const precise = orNone(formats.precise.format);
/** A tenth matters only in a small number. */
export const amount = orNone((value) => (Math.abs(value) < 10 ? formats.tenths : formats.whole).format(value));
export const ampHours = orNone((value) => `${precise(value)}\u00a0Ah`);
export const energy = orNone((wh) => (wh < 1000 ? `${precise(wh)}\u00a0Wh` : `${precise(wh / 1000)}\u00a0kWh`));
export const percent = orNone((share, digits = 0) => `${(100 * share).toFixed(digits)}\u202f%`);
/** A forecast is never certain, so rounding must not make it look so. */
export const chance = orNone((share) => {
  if (share < 0.01) return `<\u202f${percent(0.01)}`;
  return share > 0.99 ? `>\u202f${percent(0.99)}` : percent(share);
});

/** A change or a bias, whose sign is the point. */
export const signedPercent = orNone((share, digits = 0) => {
  const size = percent(Math.abs(share), digits);
  return Number.parseFloat(size) ? `${share < 0 ? "−" : "+"}${size}` : size;
});
export const percentRange = (lower, upper, digits = 0) =>
  lower === null ? NONE : `${range(lower, upper, (share) => (100 * share).toFixed(digits))}\u202f%`;

// Few cells are watched below this health, so a forecast that goes there is not given as a figure.
const WORN_OUT = 0.5;
export const healthAhead = orNone((share) => (share < WORN_OUT ? `under ${percent(WORN_OUT)}` : percent(share, 1)));
export function healthAheadRange(lower, upper) {
  if (lower >= WORN_OUT) return percentRange(lower, upper, 1);
  return upper < WORN_OUT ? healthAhead(upper) : `${healthAhead(lower)} to ${healthAhead(upper)}`;
}

export const singular = (unit) => unit.replace(/s$/, "");
export const noun = (value, plural) => (amount(value) === "1" ? singular(plural) : plural);
export const count = (value, plural) => `${amount(value)} ${noun(value, plural)}`;
export const capitalised = (text) => text[0].toUpperCase() + text.slice(1);
export const inWords = (name) => capitalised(name.replaceAll("_", " "));
export const dotted = (...parts) => parts.filter(Boolean).join(" · ");
export const atAge = (age, unit) => `${singular(unit)} ${amount(age)}`;

/** An interval whose upper bound may lie beyond the horizon. */
export function range(lower, upper, format = amount) {
  if (lower === null) return NONE;
  if (upper === null) return `${format(lower)} or more`;
  return format(lower) === format(upper) ? format(lower) : `${format(lower)}–${format(upper)}`;
}

export const shortMonth = (iso) => MONTHS[Number(iso.slice(5, 7)) - 1];
export const month = (iso) => `${shortMonth(iso)} ${iso.slice(0, 4)}`;
export const date = orNone((iso) => {
  const day = new Date(iso).toISOString();
  return `${Number(day.slice(8, 10))} ${month(day)}`;
});

export const isFarOff = (iso) => new Date(iso) - Date.now() > YEAR_MS;
/** A day that is over a year off is given as its month, since no forecast knows it better. */
export const forecastDate = orNone((iso) => (isFarOff(iso) ? month(iso) : date(iso)));
export const dateAndTime = orNone((iso) => `${date(iso)}, ${new Date(iso).toISOString().slice(11, 19)}`);
export const today = () => new Date().toISOString().slice(0, 10);

/** Says the year once where it can. */
export function dateRange(lower, upper, format = date) {
  if (lower === null) return NONE;
  if (upper === null) return `${format(lower)} or later`;
  const [from, to] = [format(lower), format(upper)];
  if (from === to) return to;
  return `${from.slice(-4) === to.slice(-4) ? from.slice(0, -5) : from} – ${to}`;
}

export const ago = orNone((iso) => {
  const minutes = (Date.now() - new Date(iso)) / 60_000;
  if (minutes < -5 || minutes > 60 * 24 * 45) return date(iso);
  if (minutes < 1) return "just now";
  if (minutes < 60) return `${Math.floor(minutes)} min ago`;
  if (minutes < 60 * 48) return formats.relative.format(-Math.floor(minutes / 60), "hour");
  return formats.relative.format(-Math.floor(minutes / 60 / 24), "day");
});

/** The least round number that is no smaller, and whose half is round too. */
export function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(Math.max(value, 1)));
  return power * [1, 1.2, 1.6, 2, 3, 4, 5, 6, 8, 10].find((step) => step * power >= value);
}
