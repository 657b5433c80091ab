// What the settings `ranges` and `repair` found.

import { card, facts, h, notice } from "../lib/dom.js";
import { heading, number, text } from "../lib/format.js";
import { table } from "../lib/table.js";
import { tabs } from "../lib/tabs.js";
import { valueOrMatrix } from "../matrix/view.js";

const ends = ([low, high]) => [low ?? -Infinity, high ?? Infinity];
const showEnd = (value) => (value === Infinity ? "∞" : value === -Infinity ? "−∞" : text(value));
/** [key, value] pairs of a record by name, or of a list. */
const keyed = (values) => (Array.isArray(values) ? [...values.entries()] : Object.entries(values));

export const withoutRanges = (constraints) =>
  Object.fromEntries(Object.entries(constraints).map(([name, { range, ...row }]) => [name, row]));

/** Ranges by name or by index. `beside` gives each key's value for the column of this `title`. */
function ranges(keyTitle, byKey, title, beside) {
  const rows = keyed(byKey).map(([key, range]) => [key, beside(key), ...ends(range)]);
  const kept = (cells) => cells.filter((_, k) => k !== 1 || rows[0]?.[1] != null);
  return { columns: kept([keyTitle, title, "Low", "High"]), rows: rows.map(kept), show: showEnd };
}

/** Reads one of the problem's vectors, which a large problem's page lacks, by name or by index. */
function reader(values, names) {
  const places = new Map(names?.map((name, k) => [name, k]));
  return (key) => values?.[places.get(key) ?? key];
}

/** The title, the explanation and the maker of each table. */
export function rangeTabs(result, problem) {
  const { constraints, row_ranges, cost_ranges, bound_ranges, reduced_costs } = result;
  const ofConstraints = () =>
    ranges(
      "Constraint",
      Object.fromEntries(keyed(constraints).map(([name, row]) => [name, row.range])),
      "Shadow price",
      (name) => constraints[name].shadow_price,
    );
  const ofRows = () => ranges("Row", row_ranges, "b", reader(problem?.b, problem?.row_names));
  return [
    cost_ranges && [
      "Limit ranges",
      "Each price holds while its limit alone moves within the range. Of two limits, this is the one that binds, or else the nearer.",
      row_ranges ? ofRows : ofConstraints,
    ],
    cost_ranges && [
      "Cost ranges",
      "The solution stays optimal while one cost alone moves within its range.",
      () => ranges("Variable", cost_ranges, "Cost", reader(problem?.c, problem?.variable_names)),
    ],
    bound_ranges && [
      "Bound ranges",
      "Each reduced cost holds while its variable's bound alone moves within the range.",
      () => ranges("Variable", bound_ranges, "Reduced cost", (name) => reduced_costs[name]),
    ],
  ].filter(Boolean);
}

export function repair({ change, limits, status, objective, x, variables, reason }, owner) {
  const moves = () =>
    table({
      title: "Limits to move",
      owner,
      columns: ["Name", "Kind", "Side", "From", "To", "Move"],
      kinds: ["name", "word", "word", "number", "number", "number"],
      rows: limits.map((limit) => [
        limit.constraint ?? limit.variable ?? `row ${limit.row}`,
        limit.variable == null ? "constraint" : "variable",
        ...[limit.side, limit.from, limit.to, limit.amount],
      ]),
    });
  const point = () =>
    table({
      title: "Best point after it",
      owner,
      columns: [variables ? "Variable" : "Index", "Value"],
      rows: keyed(variables ?? x),
      show: valueOrMatrix,
    });
  const figures = [
    ["Total change", number(change)],
    status && ["Status after it", heading(status)],
    objective != null && ["Objective after it", number(objective)],
  ];
  const parts = [["Limits to move", moves], x && ["Best point after it", point]];
  return card(
    "Repair",
    null,
    reason && notice("warn", `${change == null ? "There is none" : "Unchecked"}: ${reason}.`),
    change != null && [
      h("p", { class: "muted" }, "The least total move of linear limits that ends every conflict."),
      facts("facts", figures.filter(Boolean)),
      tabs("Parts of the repair", parts.filter(Boolean)),
    ],
  );
}
