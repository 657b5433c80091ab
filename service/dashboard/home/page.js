// The first page: a problem to post, beside the list of jobs.

import { fill, h } from "../lib/dom.js";
import { composer } from "./composer.js";
import { jobList } from "./jobs.js";

export async function homePage(root, signal) {
  const list = jobList(signal);
  fill(
    root,
    h("h1", { class: "unseen" }, "Dikin"),
    h("div", { class: "home" }, composer, list.element),
  );
  await list.keepFresh();
}
