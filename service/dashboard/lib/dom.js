// Building elements. A string only ever becomes a text node or an attribute's value.

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

function build(element, parts) {
  const attributes = parts[0]?.constructor === Object ? parts.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null)
      element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, parts);
}

/** h(tag, attributes?, ...children). Children that are null or false are left out. */
export const h = (tag, ...parts) => build(document.createElement(tag), parts);

export const svg = (tag, ...parts) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), parts);

export function fill(element, ...children) {
  element.replaceChildren(...present(children));
  return element;
}

/** A titled section. `tools` stand beside the title. */
export const card = (title, tools, ...body) =>
  h(
    "section",
    { class: "card", "aria-label": title },
    h("header", h("h2", title), h("div", { class: "tools" }, tools)),
    body,
  );

/** A message that takes no room while it is empty. */
export const notice = (tone, text) => h("p", { class: `notice ${tone}`, role: "alert" }, text);

/** One of the service's sentences, with `field` set as code. */
export const prose = (sentence) =>
  sentence.split(/`([a-z_]+)`/).map((part, k) => (k % 2 ? h("code", part) : part));

/** Pairs of a term and its value. */
export const facts = (kind, pairs) =>
  h(
    "dl",
    { class: kind },
    pairs.map(([term, value]) =>
      h("div", { class: value?.length > 30 && "long" }, h("dt", term), h("dd", value)),
    ),
  );

export const choice = (label, options, onchange) =>
  h(
    "select",
    { "aria-label": label, onchange },
    options.map(([value, text]) => h("option", { value }, text)),
  );

/** A button that runs once at a time, and shows a failure in `complaint`. */
export function action(label, complaint, run, attributes = {}) {
  const button = h("button", { type: "button", ...attributes }, label);
  button.addEventListener("click", async () => {
    // Unlike `disabled`, this keeps the keyboard's focus.
    if (button.ariaDisabled) return;
    button.ariaDisabled = "true";
    fill(complaint);
    try {
      await run();
    } catch (error) {
      fill(complaint, error.message);
    } finally {
      button.ariaDisabled = null;
    }
  });
  return button;
}

/** Resolves to whether the user agreed. */
export function confirmed(question, detail, verb) {
  const answer = (value, attributes) =>
    h("button", { ...attributes, onclick: () => dialog.close(value) }, value);
  const dialog = h(
    "dialog",
    { class: "card", "aria-label": question },
    h("h2", question),
    h("p", detail),
    h("div", { class: "tools" }, answer("Keep"), answer(verb, { class: "danger" })),
  );
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) =>
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === verb);
    }),
  );
}

/** Waits that long, and then until the tab is in view. Throws if the signal has come. */
export async function pause(milliseconds, signal) {
  await new Promise((resolve) => setTimeout(resolve, milliseconds));
  while (document.hidden) {
    await new Promise((resolve) =>
      document.addEventListener("visibilitychange", resolve, { once: true }),
    );
  }
  signal?.throwIfAborted();
}

/** Many calls within one frame make one call of `draw`. */
export function perFrame(draw) {
  let asked = false;
  return () => {
    if (asked) return;
    asked = true;
    requestAnimationFrame(() => {
      asked = false;
      draw();
    });
  };
}

export function onResize(element, signal, draw) {
  const observer = new ResizeObserver(perFrame(draw));
  observer.observe(element);
  signal.addEventListener("abort", () => observer.disconnect());
}
