// Shows the view that the address names.

import { type Child, fill } from "./dom.ts";
import { metadata } from "./gateway.ts";
import { code } from "./parts.ts";
import { authorize } from "./views/authorize.ts";
import { check } from "./views/check.ts";
import { consent } from "./views/consent.ts";
import { lookup } from "./views/lookup.ts";
import { me } from "./views/me.ts";
import { schemas } from "./views/schemas.ts";
import { verify } from "./views/verify.ts";

const VIEWS = new Map<string, (query: URLSearchParams) => Child>([
  ["#/check", check],
  ["#/schemas", schemas],
  ["#/verify", verify],
  ["#/me", me],
  ["#/consent", consent],
  ["#/authorize", authorize],
]);

const main = document.querySelector("main") as HTMLElement;
main.className = "stack";

function draw(): void {
  const [, name = "", query] = /^([^?]*)(.*)/s.exec(location.hash) ?? [];
  fill(main, (VIEWS.get(name) ?? lookup)(new URLSearchParams(query)));
  document.title = `${main.querySelector("h1")?.textContent} · mcp3`;
  for (const link of document.querySelectorAll<HTMLAnchorElement>("nav a")) {
    link.ariaCurrent = link.hash === (VIEWS.has(name) ? name : "#/") ? "page" : null;
  }
}

addEventListener("hashchange", () => {
  draw();
  main.focus({ preventScroll: true });
  scrollTo(0, 0);
});
draw();

metadata().then(
  ({ signers, chains }) =>
    fill(
      document.querySelector("#signer") as Element,
      `Chain ${chains.join(", ")} · This gateway signs as `,
      code(signers[0]),
    ),
  // Each view says for itself when the gateway cannot be reached.
  () => {},
);
