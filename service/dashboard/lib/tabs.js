// Tabs that follow the arrow keys. A tab's content is made when it is first opened.

import { fill, h } from "./dom.js";

let serial = 0;

/** `entries` are pairs of a title and a function that makes the content. */
export function tabs(label, entries) {
  const id = `tabs-${serial++}`;
  const made = [];
  const panel = h("div", { id, role: "tabpanel", class: "stack tight" });
  const buttons = entries.map(([title], k) =>
    h(
      "button",
      {
        id: `${id}-${k}`,
        role: "tab",
        "aria-controls": id,
        onclick: () => open(k),
        onkeydown: (event) => move(event, k),
      },
      title,
    ),
  );

  function open(chosen) {
    buttons.forEach((button, k) => {
      button.ariaSelected = String(k === chosen);
      button.tabIndex = k === chosen ? 0 : -1;
    });
    panel.setAttribute("aria-labelledby", buttons[chosen].id);
    fill(panel, (made[chosen] ??= entries[chosen][1]()));
  }

  function move(event, from) {
    const to = { ArrowLeft: from - 1, ArrowRight: from + 1, Home: 0, End: -1 }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    const button = buttons.at(to % buttons.length);
    button.focus();
    button.click();
  }

  open(0);
  return [h("div", { role: "tablist", "aria-label": label }, buttons), panel];
}
