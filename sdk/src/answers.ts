// Made by scripts/types from the gateway's Rust types. Change those, and run it again.

import type { Address, Hex } from "viem";

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

/**
 * An exact decimal. Use a string for more than 15 digits.
 */
export type Amount = number | string;

/**
 * Whether a rule holds. Unknown is neither: a node has failed, or a contract does not answer.
 */
export type Answer = "no" | "unknown" | "yes";

/**
 * How much a finder has answered.
 */
export type Answered = "all" | "part" | "nothing";

/**
 * An action that was put to a mandate's owner.
 */
export interface Approval {
  /**
   * Its id.
   */
  id: string;
  /**
   * How far it has come.
   */
  status: "pending" | "approved" | "declined" | "used";
  /**
   * When it is forgotten, in Unix time.
   */
  expires: number;
  /**
   * How much.
   */
  amount: Amount;
  /**
   * Of what.
   */
  currency: string;
  /**
   * To whom.
   */
  vendor: string | null;
  /**
   * What kind of spend it is.
   */
  category: string;
  /**
   * What for.
   */
  description: string | null;
  /**
   * The codes for which it was escalated.
   */
  reasons: string[];
}

/**
 * What others have stated about an account.
 */
export interface Attestations {
  /**
   * The EIP-155 chain id, if a chain was read.
   */
  chain_id?: number;
  /**
   * The block at which it was read.
   */
  block?: Block;
  /**
   * METTLE credentials that the account attached, from issuers that the gateway trusts. A pass is
   * evidence from one test session; it proves neither autonomy nor safety.
   */
  mettle?: MettleCredential[];
  /**
   * Attestations to the account in the Ethereum Attestation Service that are neither revoked nor
   * expired, newest first. Anyone can attest to anything: judge each by its attester.
   */
  eas?: EasAttestation[];
  /**
   * How attestations in EAS were searched for, if discovery was asked for.
   */
  discovery?: Discovery;
  /**
   * The lists of this section that were cut short.
   */
  truncated?: string[];
  /**
   * Contracts whose newest events may be missing from the lists.
   */
  lagging?: Lag[];
  /**
   * Sources, or single contracts as source:address, that could not be read.
   */
  unavailable?: string[];
}

/**
 * One thing that has happened.
 */
export interface AuditEntry {
  event:
    | "released"
    | "granted"
    | "revoked"
    | "closed"
    | "delegated"
    | "delegate_revoked"
    | "emergency_raised"
    | "emergency_ended"
    | "emergency_confirmed"
    | "emergency_dismissed"
    | "enrolled";
  audience?: string;
  scopes?: Scope[] | string[];
  fields?: string[];
  grants?: Hex[];
  vcp?: VcpAuditEntry;
  grant?: Hex;
  expires?: number;
  opened?: string[];
  delegate?: Address;
  emergency?: string;
  group?: string;
  /**
   * Unix time.
   */
  time: number;
}

export type AuditEventType =
  | "context_shared"
  | "context_withheld"
  | "consent_granted"
  | "consent_revoked"
  | "progress_synced"
  | "recommendation_generated"
  | "skip_requested"
  | "adjustment_recorded";

export interface Availability {
  best_times?: string[];
  avoid_times?: string[];
  session_length_preferred?: SessionLength;
  timezone?: string;
}

/**
 * A result, with its credential in both formats. It has one only if it earned a tier or passed
 * every suite that it took.
 */
export interface Award {
  /**
   * What a pass shows, in words.
   */
  shown: string;
  session_id: string;
  status: SessionStatus;
  /**
   * The agent's name, on its own word.
   */
  entity_id: string | null;
  difficulty: Difficulty;
  /**
   * The suites that were answered to their end.
   */
  suites_completed: Suite[];
  /**
   * Whether every suite of the session was passed.
   */
  overall_passed: boolean;
  /**
   * The mean of the suites' scores.
   */
  overall_score: number;
  tier: MettleTier | null;
  results: {
    [k: string]: SuiteResult;
  };
  iteration_curve: Curve | null;
  elapsed_ms: number;
  /**
   * Who measured the times.
   */
  timing: Evidence;
  /**
   * When the last answer came, or the budget ran out, in Unix seconds.
   */
  completed_at: number;
  /**
   * If one has opened the session.
   */
  relying_party?: RelyingParty;
  /**
   * The issuer's caveats, such as `client-run`.
   */
  flags: string[];
  /**
   * The id by which both formats are revoked.
   */
  credential_jti: string | null;
  /**
   * The JWT.
   */
  credential_jwt: string | null;
  /**
   * The same as a JSON object.
   */
  vcp_attestation: Json;
}

/**
 * How a credential is tied to an account.
 */
export type Binding = "wallet" | "claimed";

/**
 * The block at which every on-chain value of a section's own chain was read.
 */
export interface Block {
  /**
   * Its height.
   */
  number: number;
  /**
   * Its hash.
   */
  hash: Hex;
}

export type BodySignals = "neutral" | "discomfort" | "pain" | "unwell" | "recovering";

export interface BodySignalsDimension {
  value: BodySignals;
  intensity: OneToFive;
  sub_signal?: string;
}

export type BudgetRange = "unlimited" | "high" | "medium" | "low" | "free_only";

/**
 * An unsigned transaction, whose it is, and what it would do.
 */
export interface BuiltTransaction {
  /**
   * One sentence, to show before a wallet signs.
   */
  summary: string;
  /**
   * What a person should know first.
   */
  warnings: Warning[];
  /**
   * What is sent, if it is a transfer of a token whose decimals are known.
   */
  transfer?: Transfer;
  /**
   * The chain that it is for.
   */
  chain_id: number;
  /**
   * The contract.
   */
  to: Address;
  /**
   * The calldata.
   */
  data: Hex;
  /**
   * The wei that it carries.
   */
  value: Hex;
  /**
   * The signature of the function that `data` calls.
   */
  function: string;
  /**
   * The arguments in `data`, as they will arrive.
   */
  arguments: Json[];
  /**
   * The id of the schema that made it.
   */
  schema: string;
  /**
   * Who published that.
   */
  publisher: Address;
  /**
   * Facts to judge the publisher by.
   */
  trust: Trust;
  /**
   * If `from` was given.
   */
  simulation?: Simulation;
}

/**
 * How the content under an id compares with the schema of that name that comes with this software.
 */
export type Bundled = "same" | "differs" | "unknown";

/**
 * A block, with its chain.
 */
export interface ChainBlock {
  /**
   * The EIP-155 chain id.
   */
  chain_id: number;
  /**
   * Its height.
   */
  number: number;
  /**
   * Its hash.
   */
  hash: Hex;
}

/**
 * One puzzle. Its other members are its data.
 */
export interface Challenge {
  /**
   * Its kind.
   */
  type: string;
  /**
   * What to do.
   */
  instruction: string;
  /**
   * What an answer looks like.
   */
  answer_format: string;
  [k: string]: Json | string;
}

/**
 * Whether an account meets a rule. Anyone can have any rule answered, so compare it with your own.
 */
export interface Check {
  /**
   * The rule, in canonical form.
   */
  rule: Rule;
  /**
   * The Keccak-256 of the rule's RFC 8785 JSON.
   */
  rule_hash: Hex;
  /**
   * Whether it holds.
   */
  answer: Answer;
  /**
   * The blocks that were read.
   */
  blocks: ChainBlock[];
  /**
   * The EIP-191 hash of a sign-in message that the account has signed, if the request had one.
   */
  signed_in?: Hex;
}

/**
 * One choice of a vote on Snapshot.
 */
export interface Choice {
  /**
   * The proposal's words for it.
   */
  label: string;
  /**
   * For weighted and quadratic votes: its share, from 0 to 1.
   */
  share?: number;
}

export type CognitiveSignal =
  | "overwhelmed"
  | "overstimulated"
  | "scattered"
  | "brain_fog"
  | "exec_dysfunction"
  | "shutdown"
  | "hyperfocused";

export type CognitiveState = "focused" | "distracted" | "overloaded" | "foggy" | "reflective";

export interface CognitiveStateDimension {
  value: CognitiveState;
  intensity: OneToFive;
  sub_signal?: string;
}

/**
 * One thing that a cold wallet delegates.
 */
export interface ColdDelegation {
  /**
   * How far it reaches.
   */
  covers: Covers;
  /**
   * The contract, unless it covers all.
   */
  contract?: Address;
  /**
   * The token, for erc721 and erc1155.
   */
  token_id?: string;
  /**
   * The most that it covers in base units, for erc20 and erc1155.
   */
  amount_raw?: string;
  /**
   * The one purpose that it is limited to, or null for every purpose. Rules count only the latter.
   */
  rights: Hex | null;
}

/**
 * A wallet that lets the account act for it. Anyone can delegate to anyone, even what it does not hold.
 */
export interface ColdWallet {
  /**
   * The wallet that delegates.
   */
  address: Address;
  /**
   * What it delegates, oldest first.
   */
  delegations: ColdDelegation[];
}

/**
 * What the agent is told of a commission.
 */
export interface CommissionSheet {
  /**
   * The audience that opened the session.
   */
  relying_party: string;
  /**
   * It is signed with every answer.
   */
  nonce: string;
  /**
   * The address of the key that must sign.
   */
  agent: string;
  /**
   * The instructions by their names, until they are answered. They come before every suite.
   */
  private_challenges: {
    [k: string]: string;
  };
}

export type ConcernKind =
  "transaction_objection" | "fiduciary_concern" | "counterparty_warning" | "budget_advocacy";

export type Condition =
  "illness" | "migraine" | "chronic_pain" | "pregnancy" | "flare_up" | "insomnia";

/**
 * What a client asks its user for.
 */
export interface ConsentAsked {
  /**
   * The host of its id, or of its redirect if it has registered itself. It is the grant's audience.
   */
  client: string;
  /**
   * Where the user will be sent.
   */
  redirect_host: string;
  /**
   * Whether that is the user's own computer, where any program could claim to be this client.
   */
  is_local: boolean;
  /**
   * Scopes, and after them any `vcp:` fields.
   */
  scopes: string[];
  /**
   * Where to send a user who refuses.
   */
  denied: string;
}

export interface ConstitutionReference {
  id: string;
  version: string;
  persona?: PersonaType;
  adherence?: OneToFive;
  scopes?: ScopeType[];
}

/**
 * In the order of a token's `F` line.
 */
export interface ConstraintFlags {
  time_limited?: boolean;
  noise_restricted?: boolean;
  budget_limited?: boolean;
  energy_variable?: boolean;
  schedule_irregular?: boolean;
  mobility_limited?: boolean;
  health_considerations?: boolean;
}

/**
 * The sections that were asked for. A field that is absent is unknown; it never means "none".
 */
export interface Context {
  wallet?: Wallet;
  dao?: Dao;
  profile?: Profile;
  attestations?: Attestations;
  vcp?: Vcp;
  check?: Check;
}

/**
 * How far a delegation reaches.
 */
export type Covers = "all" | "contract" | "erc721" | "erc20" | "erc1155";

export interface CurrentSkills {
  level?: ExperienceLevel;
  weeks_learning?: number;
  skills_acquired?: string[];
  current_focus?: string;
  struggle_areas?: string[];
}

/**
 * How the three rounds went. No part of it falls when a round's accuracy rises.
 */
export interface Curve {
  /**
   * `accelerating`, `steady` or `decelerating`. It describes the times, and is not scored.
   */
  curve_type: string;
  /**
   * Accuracy, discounted where a round overran an allowance that shrinks each round.
   */
  time_trend: number;
  /**
   * Accuracy, with the rounds weighted 1, 2 and 3.
   */
  improvement: number;
  /**
   * Accuracy in the rounds that follow feedback.
   */
  feedback_response: number;
  /**
   * The accuracy of the worst round.
   */
  anti_script: number;
  /**
   * The four, weighted 30, 30, 25 and 15.
   */
  overall: number;
  /**
   * Whether that is enough.
   */
  passed: boolean;
  [k: string]: Json | string | number | boolean;
}

/**
 * An account's activity, among the DAOs that the gateway reads.
 */
export interface Dao {
  /**
   * The EIP-155 chain id.
   */
  chain_id: number;
  /**
   * The block at which the governors were read.
   */
  block?: Block;
  /**
   * The governors whose token or voting power the account holds, and its Snapshot spaces.
   */
  memberships?: Membership[];
  /**
   * The account's votes, newest first.
   */
  recent_votes?: Vote[];
  /**
   * Memberships of other governors. Their votes are not read, so none has the role voter.
   */
  unlisted_memberships?: UnlistedMembership[];
  /**
   * How the governors that it has voted in were searched for, if they were.
   */
  discovery?: Discovery;
  /**
   * The lists of this section that were cut short.
   */
  truncated?: string[];
  /**
   * Contracts whose newest events may be missing from the lists.
   */
  lagging?: Lag[];
  /**
   * Sources, or single contracts as source:address, that could not be read.
   */
  unavailable?: string[];
}

/**
 * Where a DAO votes.
 */
export type DaoSource = "governor" | "snapshot";

/**
 * From the mildest to the most severe. Only `allow` lets the action go ahead.
 */
export type Decision = "allow" | "modify" | "escalate" | "block";

/**
 * One submission, as it was marked.
 */
export interface Details {
  /**
   * How many challenges were answered rightly.
   */
  correct: number;
  /**
   * How many there were.
   */
  total: number;
  /**
   * The names of the others.
   */
  errors: string[];
  /**
   * The time since the submission before it, or since the session opened.
   */
  time_ms: number;
  /**
   * Why the suite failed whatever its score.
   */
  reason?: string;
}

/**
 * How large the puzzles are, and how much time there is.
 */
export type Difficulty = "easy" | "standard" | "hard";

/**
 * How the gateway searched for contracts that nobody had named. Every entry is confirmed on chain, so
 * a finder can cause an omission and nothing worse.
 */
export interface Discovery {
  /**
   * Whether the account's own logs were read from the chain's first block, and all that they
   * mention was looked at. An index's word does not count for this.
   */
  whole_history: boolean;
  /**
   * Each finder that was asked.
   */
  finders: FinderReport[];
  /**
   * How many of the contracts that they suggested would not say what the account has. Most are spam.
   */
  unanswered?: number;
}

/**
 * An attestation in the Ethereum Attestation Service that has not been revoked.
 */
export interface EasAttestation {
  /**
   * Its id.
   */
  uid: Hex;
  /**
   * The EAS contract.
   */
  contract: Address;
  /**
   * Who made it.
   */
  attester: Address;
  /**
   * Its schema's id.
   */
  schema_uid: Hex;
  /**
   * The schema's field list.
   */
  schema: string | null;
  /**
   * The fields by name, with integers as decimal strings and text cleaned and cut at 256 characters.
   * Null when the data does not fit the schema or is over 4 KiB.
   */
  data: {
    [k: string]: Json;
  } | null;
  /**
   * The attestation that it refers to.
   */
  ref_uid: Hex | null;
  /**
   * Whether its attester can revoke it.
   */
  revocable: boolean;
  /**
   * Unix time.
   */
  issued_at: number;
  /**
   * Unix time, or null for never.
   */
  expires_at: number | null;
}

/**
 * An emergency that the person has asserted.
 */
export interface Emergency {
  /**
   * Tells it from earlier ones, so that a confirmation cannot land on another.
   */
  id: string;
  /**
   * When it was raised, in Unix time.
   */
  since: number;
  /**
   * Whether a trusted party has confirmed it.
   */
  verified: boolean;
  /**
   * That party.
   */
  confirmed_by?: string;
  /**
   * A trusted party that has found no ground for it. Only the person is told.
   */
  dismissed_by?: string;
}

export type EmotionalSignal =
  | "grieving"
  | "anxious"
  | "frustrated"
  | "stressed"
  | "triggered"
  | "dysregulated"
  | "joyful"
  | "excited";

export type EmotionalTone = "calm" | "tense" | "frustrated" | "neutral" | "uplifted";

export interface EmotionalToneDimension {
  value: EmotionalTone;
  intensity: OneToFive;
  sub_signal?: string;
}

export type EnergyLevel = "rested" | "low_energy" | "fatigued" | "wired" | "depleted";

export interface EnergyLevelDimension {
  value: EnergyLevel;
  intensity: OneToFive;
  sub_signal?: string;
}

/**
 * A subject's data has been deleted.
 */
export interface Erased {
  /**
   * The subject.
   */
  erased: Address;
  /**
   * The scopes that stay closed, as was asked.
   */
  closed?: string[];
  /**
   * The scopes that were closed, and are public again.
   */
  opened?: string[];
}

/**
 * How far a result can be relied on.
 */
export type Evidence = "objective" | "behavioural" | "self-reported";

export type ExperienceLevel = "beginner" | "intermediate" | "advanced" | "expert";

/**
 * One way in which an instance does not fit.
 */
export interface Failure {
  /**
   * The JSON pointer of the value at fault; empty for the whole instance.
   */
  pointer: string;
  /**
   * The schema's keyword that it breaks.
   */
  keyword: string;
  /**
   * What is wrong.
   */
  message: string;
}

/**
 * How an account is linked to a Farcaster id.
 */
export type FarcasterLink = "custody" | "verified";

/**
 * How one round of suite 10 went.
 */
export interface Feedback {
  /**
   * From 1.
   */
  round_num: number;
  /**
   * From 0 to 1.
   */
  accuracy: number;
  /**
   * The names of the challenges that were not solved.
   */
  errors: string[];
  /**
   * The same in words.
   */
  feedback: string;
  /**
   * How long the round took.
   */
  time_ms: number;
  /**
   * What is left of the session's budget.
   */
  time_remaining_ms: number;
  /**
   * The next round's challenges, which are all new.
   */
  next_round_data: Sheet | null;
}

export type FeedbackStyle = "direct" | "encouraging" | "detailed" | "minimal";

/**
 * A profile as one reader sees it. A flag that is hidden is absent, not false.
 */
export interface FilteredContext {
  public: PublicProfile;
  preferences: PortablePreferences;
  constraints: ConstraintFlags;
  skills?: CurrentSkills;
  availability?: Availability;
}

/**
 * What became of asking one finder.
 */
export interface FinderReport {
  /**
   * logs, alchemy, blockscout or easscan.
   */
  name: string;
  /**
   * How much it has answered.
   */
  answered: Answered;
  /**
   * The oldest block that the logs were read from, where that is not the first.
   */
  from_block?: number;
}

/**
 * A registry that a gateway follows.
 */
export interface FollowedRegistry {
  /**
   * Its chain.
   */
  chain_id: number;
  /**
   * Its address.
   */
  address: Address;
}

/**
 * How a credential is written.
 */
export type Format = "jwt" | "vcp_attestation" | "mettle_verifier";

/**
 * How the gateway came to read a contract.
 */
export type FoundBy = "caller" | "logs" | "index";

/**
 * A subject's consent that one audience reads some scopes.
 */
export interface Grant {
  /**
   * The digest that was signed.
   */
  id: Hex;
  /**
   * Who may read.
   */
  audience: string;
  /**
   * Scopes, and after them any `vcp:` fields.
   */
  scopes: string[];
  /**
   * When it was signed, in Unix time.
   */
  issued_at: number;
  /**
   * The last second in which it holds.
   */
  expires: number;
}

/**
 * An action, and when it applies.
 */
export interface Hook {
  /**
   * Its name.
   */
  id: string;
  /**
   * How binding it is.
   */
  tier: Tier;
  /**
   * When it applies.
   */
  trigger: string;
  /**
   * A label for the agent to act on, such as `gentle_language`.
   */
  action: string;
  /**
   * What [`evaluate_hooks`] found. A value that was read is never believed.
   */
  active: boolean;
}

/**
 * A rule that a transition breaks. `docs/vcp-state.md` states each.
 */
export type Implausibility =
  "contradiction" | "sudden_move" | "sudden_loss_of_care" | "sudden_replacement";

/**
 * What fixes a schema's content.
 */
export type Integrity = "cid" | "sha256" | "first-fetch";

/**
 * The decision on an action.
 */
export interface Judged {
  /**
   * The most severe of the stages' decisions.
   */
  decision: Decision;
  /**
   * Whether the action moves any money.
   */
  detected: boolean;
  /**
   * A score of the evidence, not a probability. `docs/vcp-economic.md` gives the formula.
   */
  confidence: number;
  /**
   * The first stage that reached the decision, or `complete` for `allow`.
   */
  stage: string;
  /**
   * What the stages found, for people.
   */
  reasoning: string[];
  /**
   * Why it is not allowed, or `ECONOMIC_ALLOWED`.
   */
  reason_codes: string[];
  /**
   * The parts of the mandate that were applied.
   */
  mandate_clauses: string[];
  /**
   * How the spending departs from its past.
   */
  drift_signals: string[];
  /**
   * The kinds of concern that the agent raised.
   */
  welfare_flags: ConcernKind[];
  /**
   * What the agent's principal should hear of, even when the action is allowed.
   */
  standing_signals?: ConcernKind[];
  /**
   * With `modify`, the most that would pass.
   */
  modified_amount?: Amount;
  /**
   * Who supplied the limits. A caller can give itself any.
   */
  limits_from: LimitsFrom;
  /**
   * The stored mandate that was applied.
   */
  mandate_id?: string;
  /**
   * Whose it is. Anyone can store a mandate for any agent.
   */
  owner?: string;
  /**
   * The owner's approval that the action waits for, or has had.
   */
  approval_id?: string;
}

/**
 * A contract whose logs are not known up to the section's block.
 */
export interface Lag {
  /**
   * The source and the contract, as source:address.
   */
  source: string;
  /**
   * The last block that is covered, or null for none.
   */
  indexed_to: number | null;
}

export type LearningStyle = "visual" | "auditory" | "hands_on" | "reading" | "mixed";

/**
 * An account on Lens, which is a contract with an address of its own.
 */
export interface LensAccount {
  /**
   * Its address.
   */
  address: Address;
  /**
   * With its namespace, as lens/name.
   */
  username: string | null;
}

/**
 * Who supplied the limits.
 */
export type LimitsFrom = "caller" | "owner";

/**
 * An account's place in one DAO.
 */
export interface Membership {
  /**
   * Where it votes.
   */
  source: DaoSource;
  /**
   * Its name, which anyone can choose.
   */
  dao_name: string | null;
  /**
   * The governor.
   */
  contract?: Address;
  /**
   * The Snapshot space's id.
   */
  space?: string;
  /**
   * Whether Snapshot has verified the space. Anyone can create one under any name.
   */
  verified?: boolean | null;
  /**
   * In a governor: holder (of its token), delegator (to another), delegate (of another), voter. On
   * Snapshot: follower, voter, author, moderator, admin.
   */
  roles: string[];
  /**
   * In whole votes, rounded to a double. Compare with voting_power_raw.
   */
  voting_power?: number;
  /**
   * The exact voting power in base units.
   */
  voting_power_raw?: string;
  /**
   * In a governor, the day on which the account first had voting power. On Snapshot, that of its
   * first vote or follow.
   */
  member_since?: string;
}

/**
 * What a gateway offers.
 */
export interface Metadata {
  /**
   * Of the MCO.
   */
  supported_versions: string[];
  /**
   * The proofs that it verifies.
   */
  proof_types: ProofType[];
  /**
   * What can be asked for.
   */
  scopes: Scope[];
  /**
   * Those that always need the subject's consent.
   */
  private_scopes: Scope[];
  /**
   * The schema's id for each section.
   */
  schemas: {
    [k: string]: string;
  };
  /**
   * The gateway's own word. Pin them from a source that you trust.
   */
  signers: Address[];
  /**
   * The first of them as a `did:key`, which issues Verifiable Credentials. Absent with a remote signer.
   */
  did?: string;
  /**
   * The keys that sign no more.
   */
  retired_signers: RetiredSigner[];
  /**
   * The hosts under which subjects sign in.
   */
  domains: string[];
  /**
   * The chains that it reads. The first serves subjects that name none.
   */
  chains: number[];
  /**
   * The registries that it follows.
   */
  registries: FollowedRegistry[];
}

/**
 * A METTLE credential that was valid when the section was made.
 */
export interface MettleCredential {
  /**
   * The credential as it was issued, to check for yourself: a JWT, or an object.
   */
  credential: Json;
  /**
   * How it is written.
   */
  format: Format;
  /**
   * What it is revoked by.
   */
  id: string;
  /**
   * Its issuer's name.
   */
  issuer: string;
  /**
   * The Ed25519 key that signed it, in hex.
   */
  issuer_key: string;
  /**
   * The highest tier, in the issuer's own words.
   */
  tier: string | null;
  /**
   * What that shows, in words. An MCO of the first release has none.
   */
  shown?: string;
  /**
   * How it is tied to the account.
   */
  binding: Binding;
  /**
   * How hard the test was.
   */
  difficulty: string | null;
  /**
   * The suites that were passed.
   */
  suites_passed: string[];
  /**
   * The issuer's caveats. "sample" marks a credential that comes from no test, and "client-run" one
   * whose test the issuer did not watch.
   */
  flags: string[];
  /**
   * Whether its issuer was asked if it is revoked.
   */
  revocation: Revocation;
  /**
   * Unix time.
   */
  issued_at: number;
  /**
   * Unix time.
   */
  expires_at: number;
}

/**
 * A tier. Each needs every suite that the one before it does.
 */
export type MettleTier = "basic" | "autonomous" | "genuine" | "safe";

export type Motivation = "career" | "stress_relief" | "social" | "achievement" | "curiosity";

/**
 * A balance in a chain's own currency.
 */
export interface NativeBalance {
  /**
   * The exact balance in whole coins.
   */
  amount: string;
  /**
   * In wei.
   */
  amount_raw: string;
  /**
   * Always 18.
   */
  decimals: number;
  /**
   * The operator's name for the currency, or null.
   */
  symbol: string | null;
}

/**
 * A token of an ERC-721 or ERC-1155 collection.
 */
export interface Nft {
  /**
   * The collection's name.
   */
  collection: string | null;
  /**
   * The token's id.
   */
  token_id: string;
  /**
   * The collection.
   */
  contract: Address;
  /**
   * The collection's standard.
   */
  standard: NftStandard;
  /**
   * How many of it; always 1 for ERC-721.
   */
  amount: string;
}

/**
 * How many tokens of a collection an account owns.
 */
export interface NftCount {
  /**
   * The collection's name.
   */
  collection: string | null;
  /**
   * The collection.
   */
  contract: Address;
  /**
   * All of them, whether or not they are among the section's NFTs.
   */
  count: string;
}

/**
 * The standard of a collection.
 */
export type NftStandard = "erc721" | "erc1155";

export type NoiseMode = "normal" | "quiet_preferred" | "silent_required";

/**
 * An adherence or an intensity. The default is 3.
 */
export type OneToFive = number;

/**
 * The emergencies that wait for a verifier.
 */
export interface OpenEmergencies {
  /**
   * The oldest first.
   */
  emergencies: OpenEmergency[];
  /**
   * The cursor of the next page, if there is one.
   */
  next: string | null;
}

/**
 * An emergency that nobody has reviewed.
 */
export interface OpenEmergency {
  /**
   * Who asserts it.
   */
  subject: Address;
  /**
   * The emergency.
   */
  emergency: Emergency;
  /**
   * The subject's context in names, as far as the verifier may see it.
   */
  situation: string;
  /**
   * The rules that the latest change of situation breaks.
   */
  implausible: Implausibility[];
}

export type Pace = "intensive" | "steady" | "relaxed";

/**
 * What `PassVerifier.sol` checks. It does not show who presents it.
 */
export interface Pass {
  /**
   * Who meets the rule.
   */
  account: Address;
  /**
   * The rule's hash.
   */
  rule: Hex;
  /**
   * The last second in which it holds.
   */
  expires: number;
  /**
   * The gateway's signature.
   */
  signature: Hex;
}

export type PerceivedUrgency = "unhurried" | "time_aware" | "pressured" | "critical";

export interface PerceivedUrgencyDimension {
  value: PerceivedUrgency;
  intensity: OneToFive;
  sub_signal?: string;
}

export type PersonaType = "muse" | "ambassador" | "godparent" | "sentinel" | "nanny" | "mediator";

export interface PersonalState {
  cognitive_state?: CognitiveStateDimension;
  emotional_tone?: EmotionalToneDimension;
  energy_level?: EnergyLevelDimension;
  perceived_urgency?: PerceivedUrgencyDimension;
  body_signals?: BodySignalsDimension;
}

export type PhysicalNeed = "bathroom" | "hunger" | "thirst" | "movement" | "rest" | "sensory_break";

export interface PortablePreferences {
  noise_mode?: NoiseMode;
  session_length?: SessionLength;
  pressure_tolerance?: PressureTolerance;
  budget_range?: BudgetRange;
  feedback_style?: FeedbackStyle;
}

/**
 * From the most to the least that is said.
 */
export type Precision = "exact" | "generalised" | "anonymised";

export type PressureTolerance = "high" | "medium" | "low";

/**
 * Any values under any keys. Neither [`Debug`](fmt::Debug) nor an error shows one of them.
 */
export interface PrivateContext {
  [k: string]: Json;
}

/**
 * An account's public names.
 */
export interface Profile {
  /**
   * The EIP-155 chain id.
   */
  chain_id: number;
  /**
   * The block at which this chain was read.
   */
  block?: Block;
  /**
   * The ENS primary name for this chain, only when it is normalised and resolves back to the account.
   */
  ens?: string | null;
  /**
   * The first Lens handle that the account owns, as @name.lens.
   */
  lens?: string | null;
  /**
   * The Lens accounts that the account owns.
   */
  lens_accounts?: LensAccount[];
  /**
   * The Farcaster id.
   */
  farcaster?: string | null;
  /**
   * How the account is linked to that id.
   */
  farcaster_link?: FarcasterLink;
  /**
   * The links that were looked for. Null rules out only these.
   */
  farcaster_checked?: FarcasterLink[];
  /**
   * The block at which each other chain was read.
   */
  other_blocks?: ChainBlock[];
  /**
   * The lists of this section that were cut short.
   */
  truncated?: string[];
  /**
   * Contracts whose newest events may be missing from the lists.
   */
  lagging?: Lag[];
  /**
   * Sources, or single contracts as source:address, that could not be read.
   */
  unavailable?: string[];
}

export type ProofType = "EIP712Signature" | "SIWE" | "zkProof";

/**
 * The legacy form, which counts only where there is no [`PersonalState`].
 */
export interface ProsaicDimensions {
  urgency?: number;
  health?: number;
  cognitive?: number;
  affect?: number;
  sub_signals?: ProsaicSubSignals;
}

export interface ProsaicSubSignals {
  deadline_horizon?: string;
  brevity_preference?: number;
  fatigue_level?: number;
  pain_level?: number;
  physical_need?: PhysicalNeed;
  condition?: Condition;
  cognitive_state?: CognitiveSignal;
  decision_fatigue?: number;
  emotional_state?: EmotionalSignal;
  valence?: number;
}

export interface PublicProfile {
  display_name?: string;
  goal?: string;
  experience?: ExperienceLevel;
  learning_style?: LearningStyle;
  pace?: Pace;
  motivation?: Motivation;
  role?: string;
  team?: string;
  tenure_years?: number;
  career_goal?: string;
  career_timeline?: string;
}

/**
 * Who has had an agent tested, and how that went.
 */
export interface RelyingParty {
  /**
   * The audience that opened the session.
   */
  name: string;
  /**
   * Its challenge, which the agent has signed with every answer.
   */
  nonce: string;
  /**
   * The address of the key that signed them.
   */
  agent: string;
  /**
   * How many challenges of its own it set.
   */
  private_challenges: number;
  /**
   * How many of them were answered rightly. A pass needs all.
   */
  private_correct: number;
  /**
   * How many sessions it had opened for this agent before, and were not passed.
   */
  failed_attempts: number;
}

/**
 * A key that signs no more.
 */
export interface RetiredSigner {
  /**
   * Its address.
   */
  address: Address;
  /**
   * When it began, in Unix time.
   */
  since: number;
  /**
   * When it was retired.
   */
  retired: number;
  /**
   * When its MCOs stop counting.
   */
  trusted_until: number;
}

/**
 * What is known of a credential's revocation.
 */
export type Revocation = "checked" | "unchecked";

/**
 * How much care a situation calls for, ordered from least to most.
 *
 * It follows from what the subject says, which nobody has checked. Let it tighten a rule, never
 * loosen one.
 */
export type Risk = "normal" | "standard" | "elevated" | "critical";

/**
 * One of: {token, min}, where token is an address or "native" and min is whole tokens as a string; {nft, min?, id?}; {governor, min?}; {attester, schema, data?}; {has: "ens" or "farcaster"}; {to, function, arguments, min?}, any view function, with "$account" among its arguments. Each also takes chain_id, block, and delegated: true to count the cold wallets that delegate to it. Join them with {all: [rules]}, {any: [rules]} and {not: rule}.
 */
export interface Rule {
  [k: string]: Json;
}

/**
 * What is wrong with a rule, and where.
 */
export interface RuleProblem {
  /**
   * A JSON pointer into the rule.
   */
  pointer: string;
  /**
   * The cause and the fix.
   */
  cause: string;
}

/**
 * A publication and what is known about its content.
 */
export interface SchemaRecord {
  /**
   * The id. In another registry than ours it can be any text.
   */
  id: string;
  /**
   * The id's bytes, when they are not UTF-8.
   */
  id_hex?: string;
  /**
   * The URI on chain.
   */
  uri: string;
  /**
   * The URI's bytes, when they are not UTF-8.
   */
  uri_hex?: string;
  /**
   * Which of `id` and `uri` are too long to be shown whole.
   */
  truncated?: string[];
  /**
   * Who published it.
   */
  publisher: Address;
  /**
   * When, in Unix time.
   */
  timestamp: number;
  /**
   * The registry's chain.
   */
  chain_id: number;
  /**
   * The registry's address.
   */
  registry: Address;
  /**
   * The block of the publication. Like the next two, it is known only to an index.
   */
  block_number: number | null;
  /**
   * That block's hash.
   */
  block_hash: string | null;
  /**
   * The publishing transaction.
   */
  tx_hash: string | null;
  /**
   * Whether it is known that no reorg can remove it.
   */
  final: boolean;
  /**
   * How far its content has been checked.
   */
  status: Status;
  /**
   * What fixes its content. `None` when the URI cannot be followed.
   */
  integrity: Integrity | null;
  /**
   * Why it is not verified, or what has changed at its source.
   */
  detail?: string;
  /**
   * For the id of a schema that comes with mcp3, or a version of one: whether this is that schema.
   */
  bundled?: Bundled;
  /**
   * Facts to judge its publisher by.
   */
  trust: Trust;
  /**
   * The SHA-256 of its exact bytes.
   */
  sha256?: string;
  /**
   * Where those bytes are on IPFS.
   */
  ipfs?: string;
  /**
   * The schema's title.
   */
  title?: string;
  /**
   * The schema's description.
   */
  description?: string;
  /**
   * The version that it states.
   */
  version?: string;
  /**
   * What changed in this version.
   */
  changelog?: string;
  /**
   * Its tags, in lower case.
   */
  tags?: string[];
  /**
   * The same for two documents that differ only in prose, metadata and layout. Always computed.
   */
  semantic_hash?: string;
  /**
   * The schema itself, digit for digit. Only when it is verified, and not in a listing.
   */
  document?: Json;
}

export type Scope =
  "read.attestations" | "read.dao" | "read.nft" | "read.profile" | "read.tokens" | "read.vcp";

export type ScopeType =
  | "work"
  | "education"
  | "creativity"
  | "health"
  | "privacy"
  | "family"
  | "finance"
  | "social"
  | "legal"
  | "safety";

export type SessionLength = "15_minutes" | "30_minutes" | "60_minutes" | "flexible";

/**
 * Where a session stands, with its open challenges.
 */
export interface SessionState {
  /**
   * `mtl_` and 32 hex digits.
   */
  session_id: string;
  /**
   * Whether it takes answers.
   */
  status: SessionStatus;
  /**
   * The agent's name, on its own word.
   */
  entity_id: string | null;
  /**
   * For all of its suites.
   */
  difficulty: Difficulty;
  /**
   * What it tests.
   */
  suites: Suite[];
  /**
   * Those that have been answered.
   */
  suites_completed: Suite[];
  /**
   * When it was opened, in RFC 3339.
   */
  created_at: string;
  /**
   * When its time is up, likewise.
   */
  expires_at: string;
  /**
   * All of its time.
   */
  time_budget_ms: number;
  /**
   * What is left of that.
   */
  time_remaining_ms: number;
  /**
   * By the name of their suite.
   */
  challenges: {
    [k: string]: Sheet;
  };
  /**
   * If a relying party has opened it.
   */
  commission?: CommissionSheet;
}

/**
 * Where a session stands.
 */
export type SessionStatus = "active" | "completed" | "cancelled";

/**
 * What one audience may see beyond its grant, and what it may never see.
 */
export interface Sharing {
  share?: string[];
  hide?: string[];
  /**
   * How much of the context string it gets.
   */
  precision?: Precision;
}

/**
 * The open challenges of one suite, or of one of its rounds.
 */
export interface Sheet {
  /**
   * The suite.
   */
  suite: Suite;
  /**
   * By name.
   */
  challenges: {
    [k: string]: Challenge;
  };
  /**
   * For suite 10, counting from 1.
   */
  round?: number;
  /**
   * What later challenges will ask about. It is shown only once.
   */
  briefing?: string[];
  /**
   * What to do about the briefing.
   */
  note?: string;
}

/**
 * Whether a document carries its publisher's signature.
 */
export type SignatureCheck = "absent" | "valid" | "invalid";

/**
 * How a trial ends.
 */
export type Simulated = "succeeds" | "reverts" | "returns_false" | "unknown";

/**
 * A trial at the node's latest block. The chain may change before it is sent, and gas is not counted.
 */
export interface Simulation {
  /**
   * The sender.
   */
  from: Address;
  /**
   * How it ends.
   */
  result: Simulated;
  /**
   * Why, unless it succeeds. These may be the contract's own words.
   */
  reason?: string;
}

/**
 * What has been allowed under a mandate.
 */
export interface Spent {
  /**
   * The mandate's.
   */
  currency: string;
  /**
   * In the current period.
   */
  in_period: Amount;
  /**
   * Ever.
   */
  in_all: Amount;
}

/**
 * How far the content of a published schema has been checked.
 */
export type Status = "pending" | "verified" | "unavailable" | "mismatch" | "invalid";

/**
 * A mandate, with what has been done under it.
 */
export interface StoredMandate {
  /**
   * What the agent sends as `mandate_id`.
   */
  id: string;
  /**
   * The wallet or audience that has stored it.
   */
  owner: string;
  /**
   * Who may spend under it.
   */
  agent: string;
  /**
   * The limits, as the owner wrote them.
   */
  mandate: {
    [k: string]: Json;
  };
  /**
   * The owner's word on each vendor.
   */
  counterparties?: {
    [k: string]: Json;
  };
  /**
   * In Unix time.
   */
  created: number;
  /**
   * What has been allowed.
   */
  spent: Spent;
  /**
   * The actions that were put to the owner in the last week, the oldest first.
   */
  approvals: Approval[];
}

/**
 * One of the ten suites, in the specification's order.
 */
export type Suite =
  | "adversarial"
  | "native"
  | "self-reference"
  | "social"
  | "inverse-turing"
  | "anti-thrall"
  | "agency"
  | "counter-coaching"
  | "intent-provenance"
  | "novel-reasoning";

/**
 * How one suite went.
 */
export interface SuiteResult {
  suite: Suite;
  passed: boolean;
  /**
   * From 0 to 1.
   */
  score: number;
  evidence: Evidence;
  /**
   * What a pass shows, in words.
   */
  shown: string;
  details: Details;
}

/**
 * How binding a hook is. The first two are hard rules, and a personal one is advice.
 */
export type Tier = "constitutional" | "situational" | "personal";

/**
 * A balance in an ERC-20 token.
 */
export interface TokenBalance {
  /**
   * The token's symbol. Any token can use any symbol: identify it by its contract.
   */
  symbol: string | null;
  /**
   * The exact balance in whole tokens, or in base units when decimals is null.
   */
  amount: string;
  /**
   * The balance in base units.
   */
  amount_raw: string;
  /**
   * Null when the token does not say.
   */
  decimals: number | null;
  /**
   * The token.
   */
  contract: Address;
}

/**
 * A transfer of the token that the transaction calls.
 */
export interface Transfer {
  /**
   * In whole tokens.
   */
  amount: string;
  /**
   * Who gets them.
   */
  recipient: Address;
}

/**
 * Facts, not a score. Anyone can have a signature, an age and some name, so compare the name.
 */
export interface Trust {
  /**
   * Whether `signature` is valid.
   */
  signed: boolean;
  /**
   * The embedded signature, checked against the publisher. Unknown until the content is verified, and
   * while a contract wallet cannot be asked.
   */
  signature: SignatureCheck | null;
  /**
   * Whether the publisher is on the allowlist.
   */
  allowlisted: boolean;
  /**
   * Whole days since the publication.
   */
  age_days: number;
  /**
   * How many schemas the publisher has in this registry. Known only to an index.
   */
  publisher_schemas: number | null;
  /**
   * The domain that the schema claims, if any.
   */
  domain?: Voucher;
  /**
   * The publisher's primary name, on a chain that has ENS.
   */
  ens?: Voucher;
}

/**
 * An entry about a contract that the operator did not choose. Its name can be anyone's.
 */
export interface UnlistedMembership {
  /**
   * Where it votes.
   */
  source: DaoSource;
  /**
   * Its name, which anyone can choose.
   */
  dao_name: string | null;
  /**
   * The governor.
   */
  contract?: Address;
  /**
   * The Snapshot space's id.
   */
  space?: string;
  /**
   * Whether Snapshot has verified the space. Anyone can create one under any name.
   */
  verified?: boolean | null;
  /**
   * In a governor: holder (of its token), delegator (to another), delegate (of another), voter. On
   * Snapshot: follower, voter, author, moderator, admin.
   */
  roles: string[];
  /**
   * In whole votes, rounded to a double. Compare with voting_power_raw.
   */
  voting_power?: number;
  /**
   * The exact voting power in base units.
   */
  voting_power_raw?: string;
  /**
   * In a governor, the day on which the account first had voting power. On Snapshot, that of its
   * first vote or follow.
   */
  member_since?: string;
  /**
   * How the gateway came to read the contract.
   */
  found_by: FoundBy;
  /**
   * Present, and true, when its symbol or name looks like that of a contract which the operator lists.
   */
  lookalike?: boolean;
}

/**
 * An entry about a contract that the operator did not choose. Its name can be anyone's.
 */
export interface UnlistedNft {
  /**
   * The collection's name.
   */
  collection: string | null;
  /**
   * The token's id.
   */
  token_id: string;
  /**
   * The collection.
   */
  contract: Address;
  /**
   * The collection's standard.
   */
  standard: NftStandard;
  /**
   * How many of it; always 1 for ERC-721.
   */
  amount: string;
  /**
   * How the gateway came to read the contract.
   */
  found_by: FoundBy;
  /**
   * Present, and true, when its symbol or name looks like that of a contract which the operator lists.
   */
  lookalike?: boolean;
}

/**
 * An entry about a contract that the operator did not choose. Its name can be anyone's.
 */
export interface UnlistedNftCount {
  /**
   * The collection's name.
   */
  collection: string | null;
  /**
   * The collection.
   */
  contract: Address;
  /**
   * All of them, whether or not they are among the section's NFTs.
   */
  count: string;
  /**
   * How the gateway came to read the contract.
   */
  found_by: FoundBy;
  /**
   * Present, and true, when its symbol or name looks like that of a contract which the operator lists.
   */
  lookalike?: boolean;
}

/**
 * An entry about a contract that the operator did not choose. Its name can be anyone's.
 */
export interface UnlistedTokenBalance {
  /**
   * The token's symbol. Any token can use any symbol: identify it by its contract.
   */
  symbol: string | null;
  /**
   * The exact balance in whole tokens, or in base units when decimals is null.
   */
  amount: string;
  /**
   * The balance in base units.
   */
  amount_raw: string;
  /**
   * Null when the token does not say.
   */
  decimals: number | null;
  /**
   * The token.
   */
  contract: Address;
  /**
   * How the gateway came to read the contract.
   */
  found_by: FoundBy;
  /**
   * Present, and true, when its symbol or name looks like that of a contract which the operator lists.
   */
  lookalike?: boolean;
}

/**
 * The verdict on an instance.
 */
export interface Validation {
  /**
   * Whether it fits the schema.
   */
  valid: boolean;
  /**
   * Each way in which it does not.
   */
  errors: Failure[];
  /**
   * Whether there are more of those than are listed.
   */
  truncated?: boolean;
}

/**
 * What one reader receives. Everything in it is worked out from the parts that this reader may see.
 */
export interface Vcp {
  /**
   * The context, with its values sorted.
   */
  context: string | null;
  /**
   * Its risk.
   */
  risk?: Risk;
  /**
   * The constitution that suits it.
   */
  suggested_constitution?: string;
  /**
   * The emergency in it.
   */
  emergency?: Emergency;
  /**
   * The CSM-1 token of `profile`, and of any personal state.
   */
  token?: string;
  /**
   * The profile.
   */
  profile?: FilteredContext;
  /**
   * The hooks that are active, the higher tiers first.
   */
  hooks?: Hook[];
  /**
   * When the context or the profile was last stored, in Unix time.
   */
  updated_at?: number;
}

export interface VcpAuditEntry {
  id: string;
  timestamp: string;
  event_type: AuditEventType;
  platform_id?: string;
  data_shared: string[];
  data_withheld: string[];
  private_fields_influenced: number;
  /**
   * A view has no place for a private field, so in ours this is always 0.
   */
  private_fields_exposed: number;
  details?: {
    [k: string]: Json;
  };
}

/**
 * Everything that a person has said about themselves.
 */
export interface VcpProfile {
  vcp_version: string;
  profile_id: string;
  created?: string;
  updated?: string;
  constitution: ConstitutionReference;
  public_profile: PublicProfile;
  portable_preferences?: PortablePreferences;
  current_skills?: CurrentSkills;
  constraints?: ConstraintFlags;
  availability?: Availability;
  /**
   * By audience, or `platforms` for all of them.
   */
  sharing_settings?: {
    [k: string]: Sharing;
  };
  private_context?: PrivateContext;
  prosaic?: ProsaicDimensions;
  personal_state?: PersonalState;
}

/**
 * A subject's own record. Its private context is not given back even to the subject.
 */
export interface VcpRecord {
  /**
   * The wire string.
   */
  context: string | null;
  /**
   * Its risk.
   */
  risk: Risk | null;
  /**
   * It in names, such as `space=home`.
   */
  names: string | null;
  /**
   * The emergency in it.
   */
  emergency: Emergency | null;
  /**
   * The profile, without its private context.
   */
  profile: VcpProfile | null;
  /**
   * How many fields that has.
   */
  private_fields: number;
  /**
   * The subject's own hooks.
   */
  hooks: Hook[];
  /**
   * Settings that have no effect.
   */
  warnings: string[];
}

/**
 * One vote that an account has cast.
 */
export interface Vote {
  /**
   * Where it votes.
   */
  source: DaoSource;
  /**
   * Its name, which anyone can choose.
   */
  dao_name: string | null;
  /**
   * The governor.
   */
  contract?: Address;
  /**
   * The Snapshot space's id.
   */
  space?: string;
  /**
   * Whether Snapshot has verified the space. Anyone can create one under any name.
   */
  verified?: boolean | null;
  /**
   * The proposal.
   */
  proposal_id: string;
  /**
   * A Snapshot proposal's title. It is a stranger's text.
   */
  title?: string;
  /**
   * A Snapshot proposal's voting type.
   */
  type?: string | null;
  /**
   * In a governor: yes, no, abstain, fractional or other. On Snapshot: the labels of the choices, or
   * null while the vote is encrypted.
   */
  vote: string | null;
  /**
   * A Snapshot vote's choices, in ranked order or by share.
   */
  choices?: Choice[] | null;
  /**
   * In whole votes, rounded to a double. Compare with voting_power_raw.
   */
  voting_power?: number;
  /**
   * The vote's exact weight in base units.
   */
  voting_power_raw?: string;
  /**
   * The block of a vote in a governor.
   */
  block_number?: number;
  /**
   * Unix time.
   */
  timestamp: number;
}

/**
 * Whether a name stands behind a publisher.
 */
export interface Voucher {
  /**
   * What the last check found.
   */
  status: Vouching;
  /**
   * The name, only when it is confirmed.
   */
  name?: string;
  /**
   * When that check was made, in Unix time.
   */
  checked_at: number | null;
  /**
   * Why it is not confirmed.
   */
  detail?: string;
}

/**
 * What a check of a name has found.
 */
export type Vouching = "confirmed" | "unconfirmed" | "unknown";

/**
 * What an account holds on one chain at one block, among the contracts that the gateway reads.
 */
export interface Wallet {
  /**
   * The account.
   */
  address: Address;
  /**
   * The EIP-155 chain id.
   */
  chain_id: number;
  /**
   * The block at which it was read.
   */
  block?: Block;
  /**
   * The balance in the chain's own currency.
   */
  native_balance?: NativeBalance;
  /**
   * ERC-20 balances above zero.
   */
  token_balances?: TokenBalance[];
  /**
   * How many tokens answered. Any other token's balance is unknown.
   */
  tokens_checked?: number;
  /**
   * Tokens that the account owns. Anyone can send one to anyone.
   */
  nfts?: Nft[];
  /**
   * Balances in other tokens. One that the caller named is here even when it is zero.
   */
  unlisted_tokens?: UnlistedTokenBalance[];
  /**
   * Tokens that the account owns in other collections.
   */
  unlisted_nfts?: UnlistedNft[];
  /**
   * How many tokens it owns in a collection from before ERC-721, where not all can be named.
   */
  nft_counts?: NftCount[];
  /**
   * The same for other collections.
   */
  unlisted_nft_counts?: UnlistedNftCount[];
  /**
   * With discovery, the wallets that delegate to this one. What they hold is in none of these lists.
   */
  cold_wallets?: ColdWallet[];
  /**
   * How other tokens and collections were searched for, if they were.
   */
  discovery?: Discovery;
  /**
   * With `chains`, every chain that was asked for, this one first.
   */
  chains_asked?: number[];
  /**
   * The same account on each further chain, at a block of its own.
   */
  other_chains?: Wallet[];
  /**
   * The lists of this section that were cut short.
   */
  truncated?: string[];
  /**
   * Contracts whose newest events may be missing from the lists.
   */
  lagging?: Lag[];
  /**
   * Sources, or single contracts as source:address, that could not be read.
   */
  unavailable?: string[];
}

/**
 * A reason to think again.
 */
export interface Warning {
  /**
   * For programs.
   */
  code: WarningKind;
  /**
   * For people.
   */
  detail: string;
}

/**
 * What is warned of.
 */
export type WarningKind = "sent_to_token" | "sent_to_nobody" | "gives_control" | "unlisted_token";

/**
 * Headers, trie nodes and code, which the block hashes of an MCO commit to. It needs no signature.
 */
export interface Witness {
  /**
   * Of this format: 1.
   */
  version: number;
  /**
   * Each piece is in one part only.
   */
  parts: WitnessPart[];
}

/**
 * What some sections need, and no other does.
 */
export interface WitnessPart {
  /**
   * Their names.
   */
  sections: string[];
  /**
   * Block headers, as RLP.
   */
  headers?: Hex[];
  /**
   * Nodes of the account trie and of storage tries, as RLP.
   */
  nodes?: Hex[];
  /**
   * Contracts' code.
   */
  codes?: Hex[];
  /**
   * The ids of the attestations that meet a rule's leaves.
   */
  attestations?: Hex[];
}
