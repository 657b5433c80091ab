// The answer, a tab for each part: first in the user's own terms, then the standard form's vectors.

import { card, h } from "../lib/dom.js";
import { heading } from "../lib/format.js";
import { hasRay, isLocal } from "../lib/outcome.js";
import { table } from "../lib/table.js";
import { tabs } from "../lib/tabs.js";
import { valueOrMatrix } from "../matrix/view.js";
import { rangeTabs, withoutRanges } from "./advice.js";
import { diagnosis } from "./diagnosis.js";
import { fields, generic, isPlain, tabulate } from "./generic.js";

const SHOWN_ELSEWHERE = [
  "status",
  "objective",
  "dual_objective",
  "iterations",
  "method",
  "errors",
  "warnings",
  "solve_seconds",
  "x",
  "s",
  "z",
  "variables",
  "constraints",
  "reduced_costs",
  "at_bound",
  "conflict",
  "conflict_irreducible",
  "ray",
  "runaway",
  "runs_away",
  "bound_sensitivities",
  "diagnosis",
  "basis",
  "objective_value",
  "message",
  "explain_seconds",
  "degenerate",
  "row_ranges",
  "cost_ranges",
  "bound_ranges",
  "repair",
  "proof",
];

const filled = (value) => value != null && (isPlain(value) || Object.keys(value).length > 0);
const explained = (words, content) => [h("p", { class: "muted" }, words), content];

/** Records in their own order, which needs no index. */
function listed(records) {
  const { columns, rows } = tabulate("", [...records.entries()]);
  return { columns: columns.slice(1), rows: rows.map((row) => row.slice(1)) };
}

/** Values by name, and beside them a column for each of `others` that the result has. */
function named(keyTitle, values, others) {
  const { columns, rows } = tabulate(keyTitle, Object.entries(values));
  const given = Object.entries(others).filter(([, column]) => filled(column));
  const lookups = given.map(([, column]) => new Map(Object.entries(column)));
  return {
    columns: [...columns, ...given.map(([title]) => title)],
    rows: rows.map((row) => [...row, ...lookups.map((lookup) => lookup.get(row[0]))]),
  };
}

// A linear row of the standard form says Ax ≤ b or Ax = b.
const SIDES = { nonneg: "upper", zero: "equals" };
const CONFLICT_KINDS = { Name: "name", Limit: "number", Weight: "number" };

/** An entry is a limit with a `side`, or else a row or a whole cone of the standard form. */
function conflict(entries) {
  const rowsOf = ({ row, rows }) => (rows > 1 ? `rows ${row} to ${row + rows - 1}` : `row ${row}`);
  const kindOf = ({ variable, type, limit }) =>
    type && limit == null ? `${type} cone` : variable == null ? "constraint" : "variable";
  const columns = Object.entries({
    Name: (entry) => entry.constraint ?? entry.variable ?? rowsOf(entry),
    Kind: kindOf,
    Side: ({ side, type }) => side ?? SIDES[type],
    Limit: ({ limit }) => limit,
    Weight: ({ weight }) => weight,
    Rows: (entry) => (entry.rows && (entry.constraint ?? entry.variable) ? rowsOf(entry) : null),
  }).filter(([, read]) => entries.some((entry) => read(entry) != null));
  return {
    columns: columns.map(([title]) => title),
    kinds: columns.map(([title]) => CONFLICT_KINDS[title] ?? "word"),
    rows: entries.map((entry) => columns.map(([, read]) => read(entry))),
  };
}

/** Vectors of one length side by side, with the problem's names if it has any. */
function vectors(result, letters, names) {
  const given = letters.filter((letter) => result[letter]);
  const rows = result[given[0]].map((_, k) => [
    k,
    ...(names ? [names[k]] : []),
    ...given.map((letter) => result[letter][k]),
  ]);
  return { columns: ["Index", ...(names ? ["Name"] : []), ...given], rows };
}

export function solution(job, result, problem) {
  const owner = job.name;
  const tab = (title, words, make) => [
    title,
    () => {
      const content = table({ title, owner, show: valueOrMatrix, ...make() });
      return words ? explained(words, content) : content;
    },
  ];
  const [point, local] = [!hasRay(job), isLocal(result)];
  const others = Object.entries(result).filter(
    ([name, value]) => !SHOWN_ELSEWHERE.includes(name) && filled(value),
  );
  const loose = others.filter(([, value]) => isPlain(value));
  const entries = [
    filled(result.conflict) &&
      tab(
        "Conflict",
        local
          ? "These limits work against one another where the search ended. Elsewhere they may all hold."
          : `These constraints cannot all hold. The proof adds them up with these weights.${
              result.conflict_irreducible ? " Without any one of them, the others can hold." : ""
            }`,
        () => conflict(result.conflict),
      ),
    filled(result.ray) &&
      tab(
        "Ray",
        "From any feasible point, the objective improves without end in this direction.",
        () => tabulate("Variable", Object.entries(result.ray), "Direction"),
      ),
    filled(result.runaway) &&
      tab("Runaway", "The variables that grow along the ray, and how fast.", () =>
        listed(result.runaway),
      ),
    point &&
      filled(result.variables) &&
      tab("Variables", null, () =>
        named("Variable", { ...result.variables, ...result.at_bound }, {
          "Reduced cost": result.reduced_costs,
          Sensitivity: result.bound_sensitivities,
          Basis: result.basis?.variables,
        }),
      ),
    point &&
      filled(result.constraints) &&
      tab(
        "Constraints",
        result.degenerate
          ? "The optimum is degenerate, so a shadow price may be one of many: raising a limit can change the objective at another rate than lowering it."
          : "A shadow price is the objective's change per unit rise of the limit. At a degenerate optimum it may be one of many.",
        () =>
          named("Constraint", withoutRanges(result.constraints), {
            Basis: result.basis?.constraints,
          }),
      ),
    ...rangeTabs(result, problem).map((parts) => tab(...parts)),
    filled(result.diagnosis) && ["Diagnosis", () => diagnosis(result.diagnosis, owner)],
    filled(result.basis) && [
      "Basis",
      () => fields("Basis", { ...result.basis, variables: null, constraints: null }, owner),
    ],
    ...others
      .filter(([, value]) => !isPlain(value))
      .map(([name, value]) => [heading(name), () => generic(heading(name), value, owner)]),
    !local &&
      filled(result.x) &&
      tab(
        "x",
        point ? "The variables of the standard form." : "The ray, in the standard form.",
        () => vectors(result, ["x"], problem?.variable_names),
      ),
    filled(result.s ?? result.z) &&
      tab(
        ["s", "z"].filter((letter) => result[letter]).join(" and "),
        local
          ? "The multipliers of the constraints, and then those of the variables' bounds."
          : "By row of the standard form: s is the slack, and z the multiplier.",
        () => vectors(result, ["s", "z"], problem?.row_names),
      ),
  ].filter(Boolean);
  return (
    entries.length > 0 &&
    card(
      job.status === "locally_infeasible" ? "Where the search ended" : point ? "Solution" : "Proof",
      null,
      fields("", Object.fromEntries(loose), owner),
      tabs("Parts of the answer", entries),
    )
  );
}
