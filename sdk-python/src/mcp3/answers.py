"""The gateway's answers. tools/write_answers.py writes this file from `mcp3 openapi`.

A field that is absent from a section is unknown. It never means "none".
"""

from typing import Any, Literal, NotRequired, TypeAlias, TypedDict

Amount: TypeAlias = float | str


class Action(TypedDict):
    action_id: NotRequired[str | None]
    action_type: str
    amount: Amount
    currency: str
    category: str
    vendor: NotRequired[str | None]
    description: NotRequired[str | None]


WarningKind: TypeAlias = Literal[
    "sent_to_token", "sent_to_nobody", "gives_control", "unlisted_token"
]


class TransactionWarning(TypedDict):
    code: WarningKind
    detail: str


class Transfer(TypedDict):
    amount: str
    recipient: str


SignatureCheck: TypeAlias = Literal["absent", "valid", "invalid"]

Vouching: TypeAlias = Literal["confirmed", "unconfirmed", "unknown"]


class Voucher(TypedDict):
    status: Vouching
    name: NotRequired[str]
    checked_at: int | None
    detail: NotRequired[str]


class Trust(TypedDict):
    signed: bool
    signature: SignatureCheck | None
    allowlisted: bool
    age_days: int
    publisher_schemas: int | None
    domain: NotRequired[Voucher]
    ens: NotRequired[Voucher]


Simulated: TypeAlias = Literal["succeeds", "reverts", "returns_false", "unknown"]

Simulation = TypedDict("Simulation", {"from": str, "result": Simulated, "reason": NotRequired[str]})


class BuiltTransaction(TypedDict):
    summary: str
    warnings: list[TransactionWarning]
    transfer: NotRequired[Transfer]
    chain_id: int
    to: str
    data: str
    value: str
    function: str
    arguments: list[Any]
    schema: str
    publisher: str
    trust: Trust
    simulation: NotRequired[Simulation]


Answer: TypeAlias = Literal["no", "unknown", "yes"]


class Pass(TypedDict):
    account: str
    rule: str
    expires: int
    signature: str


class RuleProblem(TypedDict):
    pointer: str
    cause: str


class WitnessPart(TypedDict):
    sections: list[str]
    headers: NotRequired[list[str]]
    nodes: NotRequired[list[str]]
    codes: NotRequired[list[str]]
    attestations: NotRequired[list[str]]


class Witness(TypedDict):
    version: int
    parts: list[WitnessPart]


Checked = TypedDict(
    "Checked",
    {
        "answer": Answer,
        "mco": dict[str, Any],
        "pass": NotRequired[Pass],
        "unknown": NotRequired[list[RuleProblem]],
        "witness": NotRequired[Witness],
    },
)


class Block(TypedDict):
    number: int
    hash: str


class NativeBalance(TypedDict):
    amount: str
    amount_raw: str
    decimals: int
    symbol: str | None


class TokenBalance(TypedDict):
    symbol: str | None
    amount: str
    amount_raw: str
    decimals: int | None
    contract: str


NftStandard: TypeAlias = Literal["erc721", "erc1155"]


class Nft(TypedDict):
    collection: str | None
    token_id: str
    contract: str
    standard: NftStandard
    amount: str


FoundBy: TypeAlias = Literal["caller", "logs", "index"]


class UnlistedTokenBalance(TypedDict):
    symbol: str | None
    amount: str
    amount_raw: str
    decimals: int | None
    contract: str
    found_by: FoundBy
    lookalike: NotRequired[bool]


class UnlistedNft(TypedDict):
    collection: str | None
    token_id: str
    contract: str
    standard: NftStandard
    amount: str
    found_by: FoundBy
    lookalike: NotRequired[bool]


class NftCount(TypedDict):
    collection: str | None
    contract: str
    count: str


class UnlistedNftCount(TypedDict):
    collection: str | None
    contract: str
    count: str
    found_by: FoundBy
    lookalike: NotRequired[bool]


Covers: TypeAlias = Literal["all", "contract", "erc721", "erc20", "erc1155"]


class ColdDelegation(TypedDict):
    covers: Covers
    contract: NotRequired[str]
    token_id: NotRequired[str]
    amount_raw: NotRequired[str]
    rights: str | None


class ColdWallet(TypedDict):
    address: str
    delegations: list[ColdDelegation]


Answered: TypeAlias = Literal["all", "part", "nothing"]


class FinderReport(TypedDict):
    name: str
    answered: Answered
    from_block: NotRequired[int]


class Discovery(TypedDict):
    whole_history: bool
    finders: list[FinderReport]
    unanswered: NotRequired[int]


class Lag(TypedDict):
    source: str
    indexed_to: int | None


class Wallet(TypedDict):
    address: str
    chain_id: int
    block: NotRequired[Block]
    native_balance: NotRequired[NativeBalance]
    token_balances: NotRequired[list[TokenBalance]]
    tokens_checked: NotRequired[int]
    nfts: NotRequired[list[Nft]]
    unlisted_tokens: NotRequired[list[UnlistedTokenBalance]]
    unlisted_nfts: NotRequired[list[UnlistedNft]]
    nft_counts: NotRequired[list[NftCount]]
    unlisted_nft_counts: NotRequired[list[UnlistedNftCount]]
    cold_wallets: NotRequired[list[ColdWallet]]
    discovery: NotRequired[Discovery]
    chains_asked: NotRequired[list[int]]
    other_chains: NotRequired[list["Wallet"]]
    truncated: NotRequired[list[str]]
    lagging: NotRequired[list[Lag]]
    unavailable: NotRequired[list[str]]


DaoSource: TypeAlias = Literal["governor", "snapshot"]


class Membership(TypedDict):
    source: DaoSource
    dao_name: str | None
    contract: NotRequired[str]
    space: NotRequired[str]
    verified: NotRequired[bool | None]
    roles: list[str]
    voting_power: NotRequired[float]
    voting_power_raw: NotRequired[str]
    member_since: NotRequired[str]


class Choice(TypedDict):
    label: str
    share: NotRequired[float]


class Vote(TypedDict):
    source: DaoSource
    dao_name: str | None
    contract: NotRequired[str]
    space: NotRequired[str]
    verified: NotRequired[bool | None]
    proposal_id: str
    title: NotRequired[str]
    type: NotRequired[str | None]
    vote: str | None
    choices: NotRequired[list[Choice] | None]
    voting_power: NotRequired[float]
    voting_power_raw: NotRequired[str]
    block_number: NotRequired[int]
    timestamp: int


class UnlistedMembership(TypedDict):
    source: DaoSource
    dao_name: str | None
    contract: NotRequired[str]
    space: NotRequired[str]
    verified: NotRequired[bool | None]
    roles: list[str]
    voting_power: NotRequired[float]
    voting_power_raw: NotRequired[str]
    member_since: NotRequired[str]
    found_by: FoundBy
    lookalike: NotRequired[bool]


class Dao(TypedDict):
    chain_id: int
    block: NotRequired[Block]
    memberships: NotRequired[list[Membership]]
    recent_votes: NotRequired[list[Vote]]
    unlisted_memberships: NotRequired[list[UnlistedMembership]]
    discovery: NotRequired[Discovery]
    truncated: NotRequired[list[str]]
    lagging: NotRequired[list[Lag]]
    unavailable: NotRequired[list[str]]


class LensAccount(TypedDict):
    address: str
    username: str | None


FarcasterLink: TypeAlias = Literal["custody", "verified"]


class ChainBlock(TypedDict):
    chain_id: int
    number: int
    hash: str


class Profile(TypedDict):
    chain_id: int
    block: NotRequired[Block]
    ens: NotRequired[str | None]
    lens: NotRequired[str | None]
    lens_accounts: NotRequired[list[LensAccount]]
    farcaster: NotRequired[str | None]
    farcaster_link: NotRequired[FarcasterLink]
    farcaster_checked: NotRequired[list[FarcasterLink]]
    other_blocks: NotRequired[list[ChainBlock]]
    truncated: NotRequired[list[str]]
    lagging: NotRequired[list[Lag]]
    unavailable: NotRequired[list[str]]


Format: TypeAlias = Literal["jwt", "vcp_attestation", "mettle_verifier"]

Binding: TypeAlias = Literal["wallet", "claimed"]

Revocation: TypeAlias = Literal["checked", "unchecked"]


class MettleCredential(TypedDict):
    credential: Any
    format: Format
    id: str
    issuer: str
    issuer_key: str
    tier: str | None
    shown: NotRequired[str]
    binding: Binding
    difficulty: str | None
    suites_passed: list[str]
    flags: list[str]
    revocation: Revocation
    issued_at: int
    expires_at: int


class EasAttestation(TypedDict):
    uid: str
    contract: str
    attester: str
    schema_uid: str
    schema: str | None
    data: dict[str, Any] | None
    ref_uid: str | None
    revocable: bool
    issued_at: int
    expires_at: int | None


class Attestations(TypedDict):
    chain_id: NotRequired[int]
    block: NotRequired[Block]
    mettle: NotRequired[list[MettleCredential]]
    eas: NotRequired[list[EasAttestation]]
    discovery: NotRequired[Discovery]
    truncated: NotRequired[list[str]]
    lagging: NotRequired[list[Lag]]
    unavailable: NotRequired[list[str]]


Risk: TypeAlias = Literal["normal", "standard", "elevated", "critical"]


class Emergency(TypedDict):
    id: str
    since: int
    verified: bool
    confirmed_by: NotRequired[str]
    dismissed_by: NotRequired[str]


ExperienceLevel: TypeAlias = Literal["beginner", "intermediate", "advanced", "expert"]

LearningStyle: TypeAlias = Literal["visual", "auditory", "hands_on", "reading", "mixed"]

Pace: TypeAlias = Literal["intensive", "steady", "relaxed"]

Motivation: TypeAlias = Literal["career", "stress_relief", "social", "achievement", "curiosity"]


class PublicProfile(TypedDict):
    display_name: NotRequired[str]
    goal: NotRequired[str]
    experience: NotRequired[ExperienceLevel]
    learning_style: NotRequired[LearningStyle]
    pace: NotRequired[Pace]
    motivation: NotRequired[Motivation]
    role: NotRequired[str]
    team: NotRequired[str]
    tenure_years: NotRequired[float]
    career_goal: NotRequired[str]
    career_timeline: NotRequired[str]


NoiseMode: TypeAlias = Literal["normal", "quiet_preferred", "silent_required"]

SessionLength: TypeAlias = Literal["15_minutes", "30_minutes", "60_minutes", "flexible"]

PressureTolerance: TypeAlias = Literal["high", "medium", "low"]

BudgetRange: TypeAlias = Literal["unlimited", "high", "medium", "low", "free_only"]

FeedbackStyle: TypeAlias = Literal["direct", "encouraging", "detailed", "minimal"]


class PortablePreferences(TypedDict):
    noise_mode: NotRequired[NoiseMode]
    session_length: NotRequired[SessionLength]
    pressure_tolerance: NotRequired[PressureTolerance]
    budget_range: NotRequired[BudgetRange]
    feedback_style: NotRequired[FeedbackStyle]


class ConstraintFlags(TypedDict):
    time_limited: NotRequired[bool]
    noise_restricted: NotRequired[bool]
    budget_limited: NotRequired[bool]
    energy_variable: NotRequired[bool]
    schedule_irregular: NotRequired[bool]
    mobility_limited: NotRequired[bool]
    health_considerations: NotRequired[bool]


class CurrentSkills(TypedDict):
    level: NotRequired[ExperienceLevel]
    weeks_learning: NotRequired[float]
    skills_acquired: NotRequired[list[str]]
    current_focus: NotRequired[str]
    struggle_areas: NotRequired[list[str]]


class Availability(TypedDict):
    best_times: NotRequired[list[str]]
    avoid_times: NotRequired[list[str]]
    session_length_preferred: NotRequired[SessionLength]
    timezone: NotRequired[str]


class FilteredContext(TypedDict):
    public: PublicProfile
    preferences: PortablePreferences
    constraints: ConstraintFlags
    skills: NotRequired[CurrentSkills]
    availability: NotRequired[Availability]


Tier: TypeAlias = Literal["constitutional", "situational", "personal"]


class Hook(TypedDict):
    id: str
    tier: Tier
    trigger: str
    action: str
    active: bool


class Vcp(TypedDict):
    context: str | None
    risk: NotRequired[Risk]
    suggested_constitution: NotRequired[str]
    emergency: NotRequired[Emergency]
    token: NotRequired[str]
    profile: NotRequired[FilteredContext]
    hooks: NotRequired[list[Hook]]
    updated_at: NotRequired[int]


Rule: TypeAlias = dict[str, Any]


class Check(TypedDict):
    rule: Rule
    rule_hash: str
    answer: Answer
    blocks: list[ChainBlock]
    signed_in: NotRequired[str]


class Context(TypedDict):
    wallet: NotRequired[Wallet]
    dao: NotRequired[Dao]
    profile: NotRequired[Profile]
    attestations: NotRequired[Attestations]
    vcp: NotRequired[Vcp]
    check: NotRequired[Check]


Decision: TypeAlias = Literal["allow", "modify", "escalate", "block"]

ConcernKind: TypeAlias = Literal[
    "transaction_objection", "fiduciary_concern", "counterparty_warning", "budget_advocacy"
]

LimitsFrom: TypeAlias = Literal["caller", "owner"]


class Judged(TypedDict):
    decision: Decision
    detected: bool
    confidence: float
    stage: str
    reasoning: list[str]
    reason_codes: list[str]
    mandate_clauses: list[str]
    drift_signals: list[str]
    welfare_flags: list[ConcernKind]
    standing_signals: NotRequired[list[ConcernKind]]
    modified_amount: NotRequired[Amount]
    limits_from: LimitsFrom
    mandate_id: NotRequired[str]
    owner: NotRequired[str]
    approval_id: NotRequired[str]


Status: TypeAlias = Literal["pending", "verified", "unavailable", "mismatch", "invalid"]

Integrity: TypeAlias = Literal["cid", "sha256", "first-fetch"]

Bundled: TypeAlias = Literal["same", "differs", "unknown"]


class SchemaRecord(TypedDict):
    id: str
    id_hex: NotRequired[str]
    uri: str
    uri_hex: NotRequired[str]
    truncated: NotRequired[list[str]]
    publisher: str
    timestamp: int
    chain_id: int
    registry: str
    block_number: int | None
    block_hash: str | None
    tx_hash: str | None
    final: bool
    status: Status
    integrity: Integrity | None
    detail: NotRequired[str]
    bundled: NotRequired[Bundled]
    trust: Trust
    sha256: NotRequired[str]
    ipfs: NotRequired[str]
    title: NotRequired[str]
    description: NotRequired[str]
    version: NotRequired[str]
    changelog: NotRequired[str]
    tags: NotRequired[list[str]]
    semantic_hash: NotRequired[str]
    document: NotRequired[Any]


class Missing(TypedDict):
    chain_id: int
    registry: str
    from_block: int
    to_block: int


class Page(TypedDict):
    schemas: list[SchemaRecord]
    next: str | None
    partial: NotRequired[bool]
    missing: NotRequired[list[Missing]]
    behind: NotRequired[list[str]]


class Failure(TypedDict):
    pointer: str
    keyword: str
    message: str


class Validation(TypedDict):
    valid: bool
    errors: list[Failure]
    truncated: NotRequired[bool]
