// The TypeScript API of the Value-Context Protocol. It works offline, and imports no package.

export { decodeCSM1Token } from "./vcp/decode.ts";
export { formatTokenForDisplay } from "./vcp/display.ts";
export {
  CONSTRAINT_EMOJI,
  getEmojiLegend,
  type LegendEntry,
  PERSONAL_STATE_EMOJI,
  PRIVATE_MARKER,
  PROSAIC_EMOJI,
  SHARED_MARKER,
} from "./vcp/emoji.ts";
export { encodeContextToCSM1, encodePrivateCSM1 } from "./vcp/encode.ts";
export { VCPError } from "./vcp/error.ts";
export { type CSM1Lines, parseCSM1Token } from "./vcp/lines.ts";
export { getTransmissionSummary } from "./vcp/privacy.ts";
export type * from "./vcp/types.ts";
