// The parts that every view is made of.

import { type Child, fill, h, type Tone } from "./dom.ts";

export const stack = (...children: Child[]): HTMLElement => h("div", "stack", children);
export const row = (...children: Child[]): HTMLElement => h("div", "row", children);
export const soft = (...children: Child[]): HTMLElement => h("p", "soft", children);
export const code = (text: Child): HTMLElement => h("code", "", text);
export const badge = (text: Child, tone: Tone = ""): HTMLElement =>
  h("span", `badge ${tone}`, text);
export const heading = (title: Child, lead: Child): HTMLElement =>
  h("div", "", h("h1", "", title), lead && soft(lead));

/** A name from the protocol, as words. */
export const words = (name: string): string =>
  name.replaceAll("_", " ").replace(/^./, (first) => first.toUpperCase());

export const when = (seconds: number): string =>
  new Date(seconds * 1000).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

/** An address or a hash, shortened, with the whole of it as a tooltip. */
export const short = (text: string): HTMLElement =>
  h("code", { title: text }, text.length > 18 ? `${text.slice(0, 8)}…${text.slice(-6)}` : text);

export const card = (title: Child, aside: Child, ...children: Child[]): HTMLElement =>
  h("section", "card", h("div", "row spread", h("h2", "", title), aside), children);

export const notice = (tone: Tone, title: string, ...lines: Child[]): HTMLElement =>
  h(
    "div",
    { className: `notice ${tone}`, role: tone === "bad" ? "alert" : "status" },
    h("strong", "", title),
    lines.map((line) => line && h("p", "", line)),
  );

export function facts(entries: [string, Child][]): HTMLElement {
  const known = entries.filter(([, value]) => value || value === 0);
  return h(
    "dl",
    "facts",
    known.map(([name, value]) => [h("dt", "", name), h("dd", "", value)]),
  );
}

/** Rows of a main part, a line under it, and something at the end. */
export function list(rows: [Child, Child, Child?][], empty: string): HTMLElement {
  const item = ([main, under, end]: (typeof rows)[number]) =>
    h("li", "", h("div", "", main, under && soft(under)), end && h("div", "end", end));
  return rows.length > 0 ? h("ul", "list", rows.map(item)) : soft(empty);
}

export const raw = (title: string, value: unknown): HTMLElement =>
  h(
    "details",
    "",
    h("summary", "", title),
    h("pre", { tabIndex: 0 }, JSON.stringify(value, null, 2)),
  );

export const field = (label: string, control: HTMLElement): HTMLElement =>
  h("label", "field", h("span", "", label), control);

export const input = (placeholder: string, value = ""): HTMLInputElement =>
  h("input", { placeholder, value, spellcheck: false, autocapitalize: "off", autocomplete: "off" });

/** Checkboxes, and a way to read which are ticked. */
export function choices<T extends string>(
  legend: string,
  options: [T, string][],
  ticked: readonly string[],
): [HTMLElement, () => T[]] {
  const boxes = options.map(([value]) =>
    h("input", { type: "checkbox", value, checked: ticked.includes(value) }),
  );
  const chips = options.map(([, label], at) => h("label", "chip", boxes[at], label));
  return [
    h("fieldset", "", h("legend", "", legend), chips),
    () => boxes.filter((box) => box.checked).map((box) => box.value as T),
  ];
}

export function failure(error: unknown): HTMLElement {
  const { code, message } = Object(error);
  // EIP-1193's code for a request that the user declined.
  if (code === 4001) return notice("warn", "You declined in your wallet", "Nothing was signed.");
  return notice(
    "bad",
    "That did not work",
    String(message ?? error).replace(/^./, (first) => first.toUpperCase()),
  );
}

/** A place, and a way to fill it with the outcome of some work. Of work that overlaps, the last to start wins. */
export function outlet(): [HTMLElement, (work: () => Promise<Child>) => Promise<void>] {
  const place = h("div", { className: "stack", ariaLive: "polite" });
  let latest = 0;
  const show = async (work: () => Promise<Child>): Promise<void> => {
    const mine = ++latest;
    const outcome = await work().catch(failure);
    if (mine === latest) fill(place, outcome);
  };
  return [place, show];
}

/** What `work` gives, once it has. */
export function loading(work: () => Promise<Child>): HTMLElement {
  const [place, show] = outlet();
  fill(place, soft("Loading…"));
  void show(work);
  return place;
}

/** A button that takes no second press while its work is under way. It keeps the keyboard's focus. */
export function button(label: Child, className: string, work: () => unknown): HTMLButtonElement {
  const onclick = async (event: Event): Promise<void> => {
    event.preventDefault();
    if (
      element.ariaDisabled ||
      (element.type === "submit" && element.form?.reportValidity() === false)
    )
      return;
    element.ariaDisabled = "true";
    try {
      await work();
    } finally {
      element.ariaDisabled = null;
    }
  };
  const element = h(
    "button",
    { className, onclick, type: className.includes("primary") ? "submit" : "button" },
    label,
  );
  return element;
}
