// Values as people read them.

export const MISSING = "—";

export function number(value, digits = 8) {
  if (value == null) return MISSING;
  const size = Math.abs(value);
  if (Number.isInteger(value) && size < 1e9) return String(value);
  const rounded = Number(value.toPrecision(digits));
  return size < 1e-4 || size >= 1e9 ? rounded.toExponential().replace("+", "") : String(rounded);
}

/** For errors, of which the order of magnitude is what matters. */
export const magnitude = (value) =>
  value ? value.toExponential(1).replace("+", "") : number(value);

export function duration(seconds) {
  if (seconds == null) return MISSING;
  if (seconds < 0.9995) return `${number(seconds * 1000, seconds < 0.01 ? 2 : 3)} ms`;
  if (seconds < 120) return `${number(seconds, 3)} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 120 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export function bytes(size) {
  const step = Math.min(3, Math.floor(Math.log10(size || 1) / 3));
  return `${number(size / 1000 ** step, 3)} ${["bytes", "kB", "MB", "GB"][step]}`;
}

export const grouped = (count) => count.toLocaleString("en");
export const counted = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;

export const moment = (time) =>
  new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "medium" });

export function ago(time) {
  const minutes = Math.floor((Date.now() - new Date(time)) / 60_000);
  if (minutes < 1) return "just now";
  if (minutes < 60) return `${minutes} min ago`;
  return minutes < 1440
    ? `${Math.floor(minutes / 60)} h ago`
    : `${Math.floor(minutes / 1440)} d ago`;
}

/** One of our field names as a heading. Not for users' names, which are shown as they are. */
export const heading = (field) =>
  field.replaceAll("_", " ").replace(/^[a-z](?=..)/, (c) => c.toUpperCase());

export function text(value) {
  if (value == null || typeof value === "number") return number(value);
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value === "string") return value;
  const inner = (part) => (part && typeof part === "object" ? `(${text(part)})` : text(part));
  const parts = Object.entries(value)
    .slice(0, 100)
    .map(([key, part]) => (Array.isArray(value) ? "" : `${key}: `) + inner(part));
  const whole = parts.join(", ") || "none";
  return whole.length > 200 ? `${whole.slice(0, 200)}…` : whole;
}
