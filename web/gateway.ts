// The gateway that serves this page.

import { configure, getMetadata, type Metadata, request, type Scope } from "../sdk/src/index.ts";

export interface Dimension {
  name: string;
  emoji: string;
  values: { name: string; emoji?: string }[];
}

export interface Vocabulary {
  situation: Dimension[];
  personal: Dimension[];
  consent_fields: string[];
}

export const SCOPES: [Scope, string][] = [
  ["read.tokens", "Tokens"],
  ["read.nft", "NFTs"],
  ["read.dao", "DAO activity"],
  ["read.profile", "Profile"],
  ["read.attestations", "Attestations"],
  ["read.vcp", "Personal context"],
];
export const PUBLIC_SCOPES = SCOPES.filter(([scope]) => scope !== "read.vcp");

configure({ gateway: new URL(".", location.href).href });

/** Keeps what `load` gives, unless it fails. */
function once<T>(load: () => Promise<T>): () => Promise<T> {
  let kept: T | undefined;
  return async () => {
    kept ??= await load();
    return kept;
  };
}

export const metadata: () => Promise<Metadata> = once(getMetadata);
export const vocabulary: () => Promise<Vocabulary> = once(() => request({}, "/v1/vcp/vocabulary"));

/** The keys whose MCOs this gateway stands by now. */
export async function signers(): Promise<string[]> {
  const { signers, retired_signers } = await getMetadata();
  return [
    ...signers,
    ...retired_signers.filter((it) => Date.now() / 1000 < it.trusted_until).map((it) => it.address),
  ];
}

/** A scope or a `vcp:` field, in words. */
export const scopeLabel = (scope: string): string =>
  SCOPES.find(([name]) => name === scope)?.[1] ?? scope.replace("vcp:", "").replaceAll("_", " ");

export function go(path: string, query: Record<string, string>): void {
  const hash = `#${path}?${new URLSearchParams(Object.entries(query).filter(([, value]) => value))}`;
  if (hash === location.hash) redraw();
  else location.hash = hash;
}

export function redraw(): void {
  dispatchEvent(new Event("hashchange"));
}
