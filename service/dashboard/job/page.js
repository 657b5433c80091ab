// One job: its progress while it runs, and then its answer and the proof.

import { json, jsonWithin, patiently } from "../lib/api.js";
import { action, card, facts, fill, h, notice, perFrame, prose } from "../lib/dom.js";
import {
  bytes,
  duration,
  grouped,
  heading,
  magnitude,
  moment,
  number,
  text,
} from "../lib/format.js";
import { hasEnded, isLocal, nameOf, objectiveOf, outcome } from "../lib/outcome.js";
import { table } from "../lib/table.js";
import { matricesCard } from "../matrix/view.js";
import { convergence } from "../plot/convergence.js";
import { regionCard } from "../region/card.js";
import { jobActions } from "./actions.js";
import { repair } from "./advice.js";
import { checks } from "./checks.js";
import { Run } from "./follow.js";
import { proof } from "./proof.js";
import { solution } from "./solution.js";

const LARGE_RESULT_BYTES = 40e6;
// Beyond this many rows and variables, the problem is not fetched for its names and its picture.
const SMALL_PROBLEM = 20_000;

function figures({ job, iterates }, result) {
  const last = iterates.at(-1) ?? job.progress ?? {};
  const final = job.state === "finished";
  const gap = final ? result?.errors.gap : last.gap;
  const own = final ? objectiveOf(result ?? job) : null;
  const objective = own ?? (final ? job.objective : last.primal_objective);
  return [
    objective != null && [
      // An iterate's is that of the standard form, which for some kinds is not the user's own.
      own != null ? "Objective" : final ? "Standard form" : "Primal objective",
      h("span", { title: objective }, number(objective)),
    ],
    gap != null && ["Gap", magnitude(gap)],
    last.iteration != null && ["Iterations", grouped(result?.iterations ?? last.iteration)],
    (result || last.seconds != null) && ["Time", duration(result?.solve_seconds ?? last.seconds)],
    ["Method", job.settings.method],
  ].filter(Boolean);
}

function record({ job, iterates }) {
  const columns = [...new Set(iterates.flatMap(Object.keys))];
  const rows = iterates.map((iterate) => columns.map((column) => iterate[column]));
  const show = (value) => (typeof value === "number" ? number(value, 5) : text(value));
  const times = ["created", "started", "finished"].filter((event) => job[`${event}_at`]);
  const settings = Object.entries(job.settings).filter(([, value]) => value != null);
  return [
    rows.length > 0 &&
      h(
        "details",
        { class: "card" },
        h("summary", "Iterates"),
        table({ title: "Iterates", owner: job.name, columns: columns.map(heading), rows, show }),
      ),
    h(
      "details",
      { class: "card" },
      h("summary", "Job and settings"),
      facts("facts", [
        ["Id", job.id],
        ...times.map((event) => [heading(event), moment(job[`${event}_at`])]),
        ["Attempts", job.attempts],
        ["Priority", job.priority],
        ...Object.entries(job.size ?? {})
          .filter(([, count]) => count != null)
          .map(([name, count]) => [heading(name), grouped(count)]),
        ...settings.map(([name, value]) => [heading(name), text(value)]),
      ]),
    ),
  ];
}

/** The result. A very large one waits, in `place`, for the user to ask for it. */
async function fetchResult({ address, signal, onTrouble }, place) {
  const within = (most) =>
    patiently(() => jsonWithin(most, `${address}/result`, { signal }), signal, onTrouble);
  const { value, size } = await within(LARGE_RESULT_BYTES);
  if (value) return value;
  const complaint = notice("bad");
  return new Promise((resolve) =>
    fill(
      place,
      card(
        "Solution",
        null,
        h(
          "p",
          `The result takes ${bytes(size)}, which may slow this page. You can download it instead.`,
        ),
        h(
          "div",
          action("Show it here", complaint, async () => resolve((await within(Infinity)).value)),
        ),
        complaint,
      ),
    ),
  );
}

export async function jobPage(root, signal, id) {
  let result, problem, announced;
  const trouble = notice("warn");
  const redraw = perFrame(draw);
  const run = new Run(id, signal, redraw, (cause) => fill(trouble, cause));
  const verdict = h("div", { role: "status" });
  const [numbers, warnings] = [h("div"), h("div", { class: "stack tight" })];
  const [answer, rest] = [h("div", { class: "pair" }), h("div", { class: "stack" })];
  const [more, matrices] = [h("div", { class: "pair" }), h("div", { class: "stack" })];
  const summary = h("section", { "aria-label": "Outcome" }, verdict, numbers);
  const complaint = notice("bad");
  const actions = jobActions(run, complaint);
  const plot = convergence([run], signal);
  const region = regionCard([run], signal);
  const fetchProblem = () => (problem ??= run.smallProblem());

  function draw() {
    if (signal.aborted) return;
    const { title, tone, meaning: usual } = outcome(run.job);
    const meaning = result?.message ?? usual;
    document.title = `${title} · ${nameOf(run.job)} · Dikin`;
    summary.className = `card outcome ${tone}`;
    if (announced !== title + meaning) fill(verdict, h("strong", title), h("p", prose(meaning)));
    announced = title + meaning;
    fill(numbers, facts("figures", figures(run, result)));
    actions.update();
    plot.update(hasEnded(run.job));
    // A failure here shows when the job's own next request fails.
    if (run.path.length && !problem)
      fetchProblem().then(
        (found) => region.show(found),
        () => {},
      );
    region.update();
  }

  await run.load();
  fill(
    root,
    h(
      "div",
      { class: "title" },
      h(
        "div",
        h("a", { href: "#/", class: "back" }, "‹ Jobs"),
        h("h1", { class: "name" }, nameOf(run.job)),
      ),
      actions.element,
    ),
    trouble,
    complaint,
    summary,
    warnings,
    h("div", { class: "pair" }, plot.element, region.element),
    answer,
    more,
    matrices,
    rest,
  );
  draw();
  await run.stream();
  fill(rest, record(run));
  if (run.job.state !== "finished") return;

  result = await fetchResult(run, answer);
  const size = (result.x?.length ?? 0) + ((result.z ?? result.s)?.length ?? 0);
  const known = size <= SMALL_PROBLEM ? await fetchProblem() : undefined;
  fill(
    warnings,
    result.warnings.map((warning) => notice("warn", prose(warning))),
  );
  const cards = [
    solution(run.job, result, known),
    result.repair && repair(result.repair, run.job.name),
    checks(run, result),
    result.proof && proof(result.proof, result.status),
  ].filter(Boolean);
  fill(answer, cards.slice(0, 2));
  fill(more, cards.slice(2));
  region.show(known, result);
  redraw();
  if (isLocal(result) || !(result.s ?? result.z)?.length) return;
  const listBlocks = () => json(`dashboard/matrices/${id}`, { signal });
  const blocks = await patiently(listBlocks, signal, run.onTrouble).then(
    (found) => matricesCard(found, result, run.job.name, signal),
    (error) => notice("warn", `Any semidefinite blocks cannot be shown: ${error.message}`),
  );
  fill(matrices, blocks);
}
