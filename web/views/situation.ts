// Choosing a VCP context from labelled values.

import type { Session } from "../../sdk/src/index.ts";
import { type Child, fill, h } from "../dom.ts";
import { type Dimension, vocabulary } from "../gateway.ts";
import { button, card, choices, field, notice, outlet, row, soft, words } from "../parts.ts";

/** A control, and its value as the gateway spells it. */
type Picker = [HTMLElement, () => string];

function several({ name, emoji, values }: Dimension, held: string): Picker {
  const [chips, ticked] = choices(
    `Choose any for ${words(name).toLowerCase()}`,
    values.map((it) => [it.name, `${it.emoji} ${words(it.name)}`]),
    held.split(","),
  );
  const chosen = h("span", "soft");
  const update = (): void => fill(chosen, ticked().map(words).join(", ") || "Not set");
  chips.onchange = update;
  update();
  return [
    h("details", "picker", h("summary", "", `${emoji} ${words(name)}: `, chosen), chips),
    () => ticked().join(","),
  ];
}

/** A value that is kept keeps its intensity and its detail. */
function one({ name, emoji, values }: Dimension, held: string): Picker {
  const options = values.map((it) =>
    h("option", { value: held.split(":")[0] === it.name ? held : it.name }, words(it.name)),
  );
  const select = h("select", "", h("option", { value: "" }, "Not set"), options);
  select.value = held;
  return [field(`${emoji} ${words(name)}`, select), () => select.value];
}

export async function situation(session: Session, onSaved: () => void): Promise<Child> {
  const [{ situation, personal }, record] = await Promise.all([vocabulary(), session.vcp()]);
  // Dimensions that have no picker stay as they are.
  const terms = new Map(
    record.names?.split(" ").map((term) => term.split("=") as [string, string]),
  );
  const build = (dimensions: Dimension[], make: typeof one) =>
    dimensions.map((it) => [it.name, ...make(it, terms.get(it.name) ?? "")] as const);
  const [around, within] = [build(situation, several), build(personal, one)];
  const [place, show] = outlet();

  async function save(): Promise<Child> {
    for (const [name, , value] of [...around, ...within]) terms.set(name, value());
    const { context, risk } = await session.updateVcp({
      context: [...terms]
        .filter(([, value]) => value)
        .map((term) => term.join("="))
        .join(" "),
    });
    onSaved();
    return notice(
      "good",
      "Saved",
      context ? `${context} (risk: ${risk})` : "Your context is empty.",
    );
  }

  return card(
    "Your situation",
    "",
    soft(
      "It helps an assistant to suit its answers to you. This gateway keeps it, and gives it only to apps that you allow.",
    ),
    h(
      "div",
      "",
      around.map(([, control]) => control),
    ),
    h("h3", "", "How you are (needs its own consent)"),
    h(
      "div",
      "pickers",
      within.map(([, control]) => control),
    ),
    row(button("Save", "primary", () => show(save))),
    place,
  );
}
