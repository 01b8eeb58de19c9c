// Building the page. Text only ever becomes a text node, so no name or schema can be markup.

export type Child = Node | string | number | false | null | undefined | Child[];
export type Tone = "good" | "warn" | "bad" | "";

type Tags = HTMLElementTagNameMap;

function nodes(child: Child): (Node | string)[] {
  if (Array.isArray(child)) return child.flatMap(nodes);
  if (child instanceof Node) return [child];
  // Direction overrides could make one address read as another.
  return child || child === 0
    ? [String(child).replace(/[\u202a-\u202e\u2066-\u2069]/g, "\ufffd")]
    : [];
}

/** An element with these classes or properties. */
export function h<Tag extends keyof Tags>(
  tag: Tag,
  properties: string | Partial<Tags[Tag]>,
  ...children: Child[]
): Tags[Tag] {
  const element = document.createElement(tag);
  Object.assign(
    element,
    typeof properties === "string" ? properties && { className: properties } : properties,
  );
  element.append(...nodes(children));
  return element;
}

export function fill(element: Element, ...children: Child[]): void {
  element.replaceChildren(...nodes(children));
}
