// Posting one problem under one or several methods.

import { json } from "../lib/api.js";

// The service reads a problem twice to tell its shape, so only small ones are asked about.
const SMALL_BYTES = 250_000;

/** By the address of a comparison: why some of its methods got no job. */
export const refusals = new Map();

function bodyOf(problem) {
  if (typeof problem === "string") return problem;
  const form = new FormData();
  form.append("file", problem);
  return form;
}

async function hasTwoVariables(problem) {
  if ((problem.size ?? problem.length) > SMALL_BYTES) return false;
  // Whatever is wrong with the problem, posting it will say so.
  const shape = await json("dashboard/shape", { method: "POST", body: bodyOf(problem) }).catch(
    () => ({}),
  );
  return shape.variables === 2;
}

/** `problem` is text or a file, and each run is a query. Gives the address of the page to show. */
export async function submit(problem, runs) {
  const drawn = (await hasTwoVariables(problem)) ? { record_iterates: "true" } : {};
  const [ids, refused] = [[], []];
  for (const run of runs) {
    try {
      const query = new URLSearchParams({ ...run, ...drawn });
      ids.push((await json(`v1/jobs?${query}`, { method: "POST", body: bodyOf(problem) })).id);
    } catch (error) {
      refused.push({ method: run.method, reason: error.message });
    }
  }
  if (!ids.length) throw new Error([...new Set(refused.map(({ reason }) => reason))].join("\n"));
  if (runs.length === 1) return `#/jobs/${ids[0]}`;
  const address = `#/compare/${ids.join(",")}`;
  refusals.set(address, refused);
  return address;
}
