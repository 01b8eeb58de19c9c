export type { ChallengeStore } from "./challenges.ts";
export { type CheckRequest, getCheck } from "./check.ts";
export { type ConsentRequest, consentUrl } from "./consent.ts";
export {
  type ContextRequest,
  getContext,
  getMetadata,
  getWitnessed,
  verifyAtGateway,
} from "./context.ts";
export { type ContractMco, forContract } from "./contract.ts";
export { digest, typedData } from "./eip712.ts";
export { createGate, type Gate, type GateCode, GateError, type GateOptions } from "./gate.ts";
export { type Connection, configure, GatewayError, request } from "./gateway.ts";
export { MettleClient } from "./mettle.ts";
export type { SchemaPin } from "./pin.ts";
export type { Policy } from "./policy.ts";
export {
  type Requirements,
  requireCheck,
  requireContext,
  VerificationError,
  type VerifiedContext,
} from "./require.ts";
export { type CheckedSchema, resolveSchema } from "./resolve.ts";
export { isAtLeast, type Leaf, type Rule, ruleHash } from "./rule.ts";
export { buildTransaction, type Search, searchSchemas, validate } from "./schemas.ts";
export { Session, signIn } from "./session.ts";
export type * from "./types.ts";
export { verifyContext } from "./verify.ts";
export {
  injectedWallet,
  type Provider,
  type Signer,
  signChallenge,
  signContext,
  type Wallet,
} from "./wallet.ts";
export { withhold } from "./withhold.ts";
