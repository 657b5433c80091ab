// The choice of methods and settings. What is left blank is not sent, so the problem's own holds.

import { json } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { heading, text } from "../lib/format.js";

const COMMON = [
  { name: "name", hint: "the problem's" },
  { name: "tolerance", default: 1e-8 },
  { name: "max_iterations", hint: "the method's" },
  { name: "time_limit", label: "Time limit (s)", hint: "none" },
];
const WEIGHTS = { name: "repair_weights", hint: '1 each, or as in {"wood": 2, "*bounds": "fixed"}' };
const SWITCHES = [
  ["record_iterates", "Record x, s and z of every iterate"],
  ["diagnose", "Diagnose feasibility, attainment and the gap"],
  ["vertex", "Round an LP's solution to a vertex"],
  ["ranges", "Give the ranges over which an LP's prices and solution hold"],
  ["repair", "If it is infeasible, find the least move of limits that mends it"],
  ["prove", "Prove the optimum, or bounds on it, with no tolerance"],
  ["relax_integrality", "Let integer variables take fractional values"],
];

/** A blank field shows the default, or else the JSON sample in the description. */
function field({ name, label, hint, default: usual, description }) {
  const placeholder = hint ?? (usual == null ? description?.match(/\{.*\}/)?.[0] : text(usual));
  return h(
    "label",
    { class: "field", title: description },
    label ?? heading(name),
    h("input", { name, placeholder, autocomplete: "off" }),
  );
}

function valuesIn(element) {
  const given = [...element.querySelectorAll("input")].map((input) => [
    input.name,
    input.type === "checkbox" ? input.checked && "true" : input.value.trim(),
  ]);
  return Object.fromEntries(given.filter(([, value]) => value));
}

function methodChoice({ name, summary, cones, nonlinear, settings }, onChange) {
  const takes = [
    cones.length > 0 && ` Cones: ${cones.join(", ")}.`,
    nonlinear && " It takes nonlinear models.",
  ];
  const own = h(
    "fieldset",
    { hidden: true },
    h("legend", h("code", name)),
    h("p", { class: "muted" }, summary, takes),
    settings.length > 0 && h("div", { class: "fields" }, settings.map(field)),
  );
  const box = h("input", {
    type: "checkbox",
    onchange: () => {
      own.hidden = !box.checked;
      onChange();
    },
  });
  const chip = h("label", { class: "chip", title: summary }, box, name);
  return { name, nonlinear, box, own, chip };
}

export function settingsForm(onChange) {
  let methods = [];
  const chips = h("div", { class: "chips" });
  const divider = h("small", { class: "muted divider" }, "These take nonlinear models:");
  const particular = h("div", { class: "stack tight" });
  const common = h(
    "div",
    { class: "stack tight" },
    h("div", { class: "fields" }, COMMON.map(field)),
    h(
      "div",
      { class: "switches" },
      SWITCHES.map(([name, label]) =>
        h("label", h("input", { type: "checkbox", name }), ` ${label}`),
      ),
    ),
    field(WEIGHTS),
  );
  return {
    element: [
      h(
        "fieldset",
        h(
          "legend",
          "Method ",
          h("span", { class: "muted" }, "(none for the default, several to compare)"),
        ),
        chips,
      ),
      h(
        "details",
        h("summary", "Settings"),
        h("div", { class: "stack tight" }, common, particular),
      ),
    ],

    async load() {
      methods = (await json("v1/methods")).methods.map((method) => methodChoice(method, onChange));
      const taking = (wanted) =>
        methods.filter(({ nonlinear }) => nonlinear === wanted).map(({ chip }) => chip);
      fill(chips, taking(false), divider, taking(true));
      fill(
        particular,
        methods.map(({ own }) => own),
      );
    },

    /** The query of each job to post. */
    runs() {
      const chosen = methods.filter(({ box }) => box.checked);
      if (!chosen.length) return [valuesIn(common)];
      return chosen.map(({ name, own }) => ({
        ...valuesIn(common),
        ...valuesIn(own),
        method: name,
      }));
    },
  };
}
