// The link to a gateway's consent screen.

import { settle } from "./gateway.ts";
import type { Scope } from "./types.ts";

export interface ConsentRequest {
  gateway?: string;
  /** The dApp, as its API key names it. */
  audience: string;
  scopes: readonly Scope[];
  /** The VCP fields that need consent. */
  fields?: readonly string[];
  /** How long the grant is to last. 30 by default. */
  days?: number;
  /** Where to come back to, with `consent`, `subject` and `state`. Its host must be the audience. */
  redirectUri?: string;
  state?: string;
}

export function consentUrl({ gateway, redirectUri, ...request }: ConsentRequest): string {
  const given = Object.entries({ ...request, redirect_uri: redirectUri }).filter(
    ([, value]) => value !== undefined,
  );
  return `${settle({ gateway }).gateway}/#/consent?${new URLSearchParams(given.map(([name, value]) => [name, `${value}`]))}`;
}
