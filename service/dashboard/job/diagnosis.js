// What the setting `diagnose` found, with the primal and the dual side by side.

import { h, prose } from "../lib/dom.js";
import { heading, number, text } from "../lib/format.js";
import { scroller } from "../lib/table.js";
import { fields } from "./generic.js";

const inWords = (value) => (typeof value === "string" ? heading(value) : text(value));

function finding(side, field) {
  const { [field]: value, evidence } = side;
  const reason = evidence?.[field];
  if (value == null) return h("td", typeof reason === "number" ? number(reason, 3) : text(reason));
  return h(
    "td",
    inWords(value),
    reason && h("small", { class: "muted reason" }, prose(text(reason))),
  );
}

export function diagnosis({ summary, primal, dual, gap, ...rest }, owner) {
  const sides = [primal ?? {}, dual ?? {}];
  const known = [...sides, ...sides.map(({ evidence }) => evidence ?? {})].flatMap(Object.entries);
  const names = new Set(
    known.filter(([name, value]) => name !== "evidence" && value != null).map(([name]) => name),
  );
  return [
    h("p", summary),
    names.size > 0 &&
      scroller(
        "Diagnosis",
        h(
          "table",
          { class: "sides", "aria-label": "Diagnosis" },
          h(
            "thead",
            h(
              "tr",
              ["Finding", "Primal", "Dual"].map((title) => h("th", title)),
            ),
          ),
          h(
            "tbody",
            [...names].map((name) =>
              h(
                "tr",
                h("th", { scope: "row", class: "muted" }, heading(name)),
                sides.map((side) => finding(side, name)),
              ),
            ),
          ),
        ),
      ),
    fields("Diagnosis", { gap: gap && inWords(gap), ...rest }, owner),
  ];
}
