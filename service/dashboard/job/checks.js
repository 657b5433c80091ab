// The certificate: what the checker measured, against the limits of docs/statuses.md.

import { blob, json } from "../lib/api.js";
import { action, card, fill, h, notice } from "../lib/dom.js";
import { MISSING, heading, magnitude, number } from "../lib/format.js";
import { isLocal } from "../lib/outcome.js";
import { scroller } from "../lib/table.js";

const NEAR_TOLERANCE = 1e-5;
const LOCAL_NEAR_TOLERANCE = 5e-6;
const RAY_TOLERANCE = 1e-6;
const CANCELLATION = 5e-13;
const LOCAL_TIMES = { row_residual: 10, column_residual: 100, descent: 500 };

const CONES = { primal_cone: "s lies in K", dual_cone: "z lies in K*" };
const POINT = {
  primal_residual: "Ax + s = b",
  dual_residual: "Px + Aᵀz + c = 0",
  gap: "the two objectives agree",
  row_residual: "each row, at its own scale",
  column_residual: "each column, at its own scale",
  ...CONES,
};
const LOCAL_POINT = {
  primal_residual: "constraints and bounds hold",
  dual_residual: "the Lagrangian's gradient is 0",
  gap: "only limits that bind have a price",
  column_residual: "each variable, at its own scale",
  row_residual: "each limit, at its own scale",
  descent: "no move nearby gains",
};
const RAY = { cancellation: "the terms really cancel", ...CONES };
const CONDITIONS = {
  infeasible: { normalization: "bᵀz = −1", ray_residual: "Aᵀz = 0", ...RAY },
  unbounded: { normalization: "cᵀx = −1", ray_residual: "Ax + s = 0 and Px = 0", ...RAY },
  locally_infeasible: {
    stationarity: "the violation's gradient is 0",
    complementarity: "limits with room have no weight",
    violation: "a limit is really missed",
  },
};

function limitOf(check, job, local) {
  const { tolerance } = job.settings;
  const near = Math.max(tolerance, local ? LOCAL_NEAR_TOLERANCE : NEAR_TOLERANCE);
  if (check === "violation") return Math.max(tolerance, RAY_TOLERANCE);
  if (check === "cancellation") return CANCELLATION;
  if (job.status in CONDITIONS) return RAY_TOLERANCE;
  if (job.status === "near_optimal") return near;
  if (local) return Math.min((LOCAL_TIMES[check] ?? 1) * tolerance, near);
  return ["row_residual", "column_residual"].includes(check)
    ? Math.min(100 * tolerance, near)
    : tolerance;
}

function checkRow(job, local, [check, error]) {
  const condition = (CONDITIONS[job.status] ?? (local ? LOCAL_POINT : POINT))[check];
  const limit = condition && limitOf(check, job, local);
  const isFloor = check === "violation";
  const met = error != null && (isFloor ? error > limit : error <= limit);
  return h(
    "tr",
    h("th", { scope: "row" }, heading(check), " ", h("small", { class: "muted" }, condition)),
    h("td", { class: "number", title: error }, magnitude(error)),
    h("td", { class: "number muted" }, isFloor && "> ", number(limit, 2)),
    h(
      "td",
      { class: "number" },
      condition
        ? h("span", { class: `mark ${met ? "good" : "bad"}` }, met ? "met" : "missed")
        : MISSING,
    ),
  );
}

async function verify({ address }) {
  const [problem, certificate] = await Promise.all([
    blob(`${address}/problem`),
    blob(`${address}/certificate`),
  ]);
  const body = new Blob(['{"problem":', problem, ',"certificate":', certificate, "}"]);
  const verdict = await json("v1/verify", { method: "POST", body });
  if (!verdict.valid) throw new Error(`Not valid: ${verdict.reason}`);
  return `Valid: measured afresh, the vectors prove the status ${verdict.status}.`;
}

export function checks(run, result) {
  const local = isLocal(result);
  const rows = Object.entries(result.errors).map((entry) => checkRow(run.job, local, entry));
  if (!rows.length) return null;
  const claims = result.status in CONDITIONS || result.status.endsWith("optimal");
  const [approval, complaint] = [notice("good"), notice("bad")];
  const again = action(
    "Verify again",
    complaint,
    async () => fill(fill(approval), await verify(run)),
    { class: "small" },
  );
  return card(
    claims ? "Certificate" : "Errors of the best iterate",
    claims && again,
    approval,
    complaint,
    scroller(
      "Checks",
      h(
        "table",
        { class: "checks", "aria-label": "Checks" },
        h(
          "thead",
          h(
            "tr",
            h("th", "Check"),
            ["Error", "Limit", "Verdict"].map((title) => h("th", { class: "number" }, title)),
          ),
        ),
        h("tbody", rows),
      ),
    ),
  );
}
