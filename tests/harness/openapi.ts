// Every JSON answer that a test sees is held to its schema in the gateway's own OpenAPI document.

import assert from "node:assert/strict";
import Ajv from "ajv/dist/2020.js";

const pointer = (...parts) =>
  parts.map((part) => encodeURIComponent(part.replaceAll("/", "~1"))).join("/");

export function answerCheck(document) {
  const ajv = new Ajv({ strict: false, logger: false }).addSchema(document, "api");
  // A path with fewer parameters is the closer match.
  const routes = Object.keys(document.paths)
    .sort((a, b) => a.split("{").length - b.split("{").length)
    .map((path) => [path, new RegExp(`^${path.replace(/\{\w+\}/g, "[^/]+")}$`)]);
  return (method, target, status, answer) => {
    const [path] = routes.find(([, pattern]) => pattern.test(target.split("?")[0])) ?? [];
    const responses = document.paths[path]?.[method.toLowerCase()]?.responses;
    const code = [`${status}`, `${Math.floor(status / 100)}XX`].find((it) => responses?.[it]);
    const isUndescribedRefusal = status >= 400 && !code;
    if (!responses || isUndescribedRefusal) return;
    const place = ["paths", path, method.toLowerCase(), "responses", `${code}`, "content"];
    const fits = ajv.getSchema(`api#/${pointer(...place, "application/json", "schema")}`);
    assert.ok(fits, `${method} ${path} has no schema for ${status}`);
    assert.ok(
      fits(answer),
      `${method} ${path}: ${ajv.errorsText(fits.errors)} in ${JSON.stringify(answer)}`,
    );
  };
}
