// Saving files. They are fetched first, because a plain link could not carry the key.

import { h } from "./dom.js";

export function save(content, label, ending) {
  const stem = (label ?? "")
    .replace(/[^\p{L}\p{N}]+/gu, "-")
    .slice(0, 60)
    .replace(/^-|-$/g, "");
  const href = URL.createObjectURL(content);
  h("a", { href, download: `${stem || "job"}-${ending.replace(/[^\w.]+/g, "-")}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function csvField(value) {
  if (value == null || typeof value === "number") return value ?? "";
  const text = typeof value === "string" ? value : JSON.stringify(value);
  // A spreadsheet would take such text for a formula, a number or a date.
  const guard = /^[\s\d.'=+\-@＝＋－＠]/.test(text) ? "'" : "";
  return `"${guard}${text.replaceAll('"', '""')}"`;
}

/** The byte-order mark tells Excel that this is UTF-8. */
export const csv = (rows) =>
  new Blob(["\ufeff", rows.map((row) => `${row.map(csvField).join(",")}\r\n`).join("")], {
    type: "text/csv",
  });
