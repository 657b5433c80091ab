// Shows any field of a result by its shape alone, so that a new kind of problem needs no code here.

import { facts, h } from "../lib/dom.js";
import { heading, text } from "../lib/format.js";
import { table } from "../lib/table.js";

const MAX_COLUMNS = 24;
const MAX_PARTS = 12;

export const isPlain = (value) => value === null || typeof value !== "object";
const isRecord = (value) => !isPlain(value) && !Array.isArray(value);

/** Columns and rows for [key, value] pairs: a column for each field of the values, if they have few. */
export function tabulate(keyTitle, entries, valueTitle = "Value") {
  const fields = new Set();
  for (const [, value] of entries) {
    if (isPlain(value) || fields.size > MAX_COLUMNS) return { columns: [keyTitle, valueTitle], rows: entries };
    for (const field of Object.keys(value)) fields.add(field);
  }
  if (fields.size > MAX_COLUMNS) return { columns: [keyTitle, valueTitle], rows: entries };
  const names = [...fields];
  return {
    columns: [keyTitle, ...names.map(heading)],
    rows: entries.map(([key, value]) => [key, ...names.map((name) => (Object.hasOwn(value, name) ? value[name] : null))]),
  };
}

/** `owner` is the job's name. `ours` says that the keys are field names, and not a user's. */
export function generic(title, value, owner, ours = false) {
  if (isPlain(value)) return h("p", { class: "name" }, text(value));
  if (Array.isArray(value)) return table({ title, owner, ...tabulate("Index", [...value.entries()]) });
  const entries = Object.entries(value);
  const nested = entries.filter(([, part]) => !isPlain(part));
  const flat = (part) => isRecord(part) && Object.values(part).every(isPlain);
  const sameFields = ([, part]) => flat(part) && String(Object.keys(part)) === String(Object.keys(nested[0][1]));
  const uniform = nested.length ? entries.every(sameFields) : entries.every(([, part]) => typeof part === typeof entries[0][1]);
  if (entries.length > MAX_PARTS || (uniform && !ours)) return table({ title, owner, ...tabulate("Name", entries) });
  const label = ours ? heading : String;
  const plain = entries.filter(([, part]) => isPlain(part));
  return [
    plain.length > 0 && facts("facts", plain.map(([name, part]) => [label(name), text(part)])),
    nested.map(([name, part]) => [h("h3", { class: "name" }, label(name)), generic(`${title} ${name}`, part, owner)]),
  ];
}
