// What the setting `prove` found. Bounds show every digit, since a rounded one may not hold.

import { card, facts, h, notice, prose } from "../lib/dom.js";
import { duration, grouped, magnitude } from "../lib/format.js";

const LONGEST_IN_LINE = 60;
const METHODS = { exact: "Exact rational arithmetic", enclosure: "Enclosures of rounding errors" };

function fraction(value) {
  const whole = h("code", value);
  if (value.length <= LONGEST_IN_LINE) return whole;
  const [above, below] = value.replace("-", "").split("/").map((part) => grouped(part.length));
  return h("details", h("summary", `${above} digits over ${below ?? 1}`), whole);
}

function claim({ lower, upper, status_proved }, status) {
  const holds = "for the posted numbers, with no tolerance";
  if (status_proved) return `The status ${status} holds ${holds}.`;
  if (lower != null && upper != null) return `The optimal value lies between these bounds ${holds}.`;
  return (lower ?? upper) != null ? `This bound on the optimal value holds ${holds}.` : null;
}

export function proof(found, status) {
  const { lower, upper, objective, reason, method, seconds } = found;
  const proved = claim(found, status);
  const rows = [
    lower != null && ["Lower bound", h("code", String(lower))],
    upper != null && ["Upper bound", h("code", String(upper))],
    lower != null && upper != null && ["Width", magnitude(upper - lower)],
    objective && ["Exact optimum", fraction(objective)],
    method && ["Method", METHODS[method] ?? method],
    seconds != null && ["Time", duration(seconds)],
  ];
  return card(
    "Rigorous proof",
    null,
    proved ? notice("good", proved) : notice("warn", "Nothing is proved beyond the tolerance."),
    reason && h("p", { class: "muted" }, prose(reason.replace(/^[a-z]/, (c) => c.toUpperCase()).replace(/\.?$/, "."))),
    facts("facts digits", rows.filter(Boolean)),
  );
}
