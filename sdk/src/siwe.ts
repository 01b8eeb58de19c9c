// EIP-4361's grammar. viem's own parser reads what it can of any text, which a verifier must not.

import type { Address } from "viem";
import { need } from "./invalid.ts";
import { readAddress } from "./subject.ts";

const MAX_BYTES = 8 << 10;
/** How many seconds a signer's clock may be ahead. */
export const CLOCK_SKEW = 60;

// RFC 3986.
const SCHEME = "[A-Za-z][A-Za-z\\d+.-]*";
const characters = (more: string): string => `(?:[\\w.~!$&'()*+,;=${more}-]|%[\\dA-Fa-f]{2})*`;
const HOST = `(?:\\[[\\dA-Fa-f:.]+\\]|${characters("")})`;
const AUTHORITY = `(?:${characters(":")}@)?${HOST}(?::\\d*)?`;
const PATH = characters(":@/");
const QUERY = characters(":@/?");
const URI = `${SCHEME}:(?://${AUTHORITY}(?:/${PATH})?|(?!//)${PATH})(?:\\?${QUERY})?(?:#${QUERY})?`;

const MESSAGE = new RegExp(
  `^(?:${SCHEME}://)?(?! )(?<domain>${AUTHORITY}) wants you to sign in with your Ethereum account:
(?<address>0x[\\dA-Fa-f]{40})

(?:[ -~]*\\n)?
URI: ${URI}
Version: 1
Chain ID: \\+?(?<chainId>\\d+)
Nonce: (?<nonce>[A-Za-z\\d]{8,})
Issued At: (?<issuedAt>[^\\n]*)` +
    "(?:\\nExpiration Time: (?<expires>[^\\n]*))?" +
    "(?:\\nNot Before: (?<notBefore>[^\\n]*))?" +
    "(?:\\nRequest ID: [^\\n]*)?" +
    `(?:\\nResources:(?<resources>(?:\\n- ${URI})*))?$`,
);
const RFC_3339 =
  /^(?<day>\d{4}-\d\d-\d\d).(?<time>(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d)(?:\.\d+)?(?<zone>Z|[+-]\d\d:\d\d)$/i;

export interface SignInMessage {
  domain: string;
  address: Address;
  chainId: number;
  nonce: string;
  resources: string[];
  /** In Unix seconds. */
  starts: number;
  ends: number;
}

/** NaN unless it is a moment in RFC 3339. */
function seconds(text: string): number {
  const { day = "", time, zone = "" } = text.match(RFC_3339)?.groups ?? {};
  // JavaScript would take the 30th of February for a day in March.
  const exists = new Date(day).toJSON()?.startsWith(day);
  return exists ? Date.parse(`${day}T${time}${zone.toUpperCase()}`) / 1000 : Number.NaN;
}

export function readSignInMessage(text: string): SignInMessage {
  const isShort = new TextEncoder().encode(text).length <= MAX_BYTES;
  need(isShort, "bad_message", "the sign-in message is larger than 8 KiB");
  const parts = text.match(MESSAGE)?.groups ?? {};
  const {
    domain = "",
    nonce = "",
    issuedAt = "",
    notBefore = issuedAt,
    expires,
    resources = "",
  } = parts;
  const address = readAddress(parts.address);
  const starts = Math.max(seconds(issuedAt), seconds(notBefore));
  const ends = expires === undefined ? Number.POSITIVE_INFINITY : seconds(expires);
  need(
    address && !Number.isNaN(starts) && !Number.isNaN(ends),
    "bad_message",
    "the sign-in message is not an EIP-4361 message",
  );
  const chainId = Number(parts.chainId);
  return {
    domain,
    address,
    chainId,
    nonce,
    resources: resources.split("\n- ").slice(1),
    starts,
    ends,
  };
}

export function checkInForce({ starts, ends }: SignInMessage, now: number): void {
  need(starts <= now + CLOCK_SKEW, "bad_message", "the sign-in message is not valid yet");
  need(ends > now, "bad_message", "the sign-in message has expired");
}
