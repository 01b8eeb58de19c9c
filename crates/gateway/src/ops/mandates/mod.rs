//! Mandates that belong to their owners. An agent can read its own, and can change nothing.

mod spending;

use alloy_primitives::{Address, keccak256};
use alloy_sol_types::SolValue;
use futures::future::try_join_all;
use mcp3_indexer::unix_now;
use mcp3_mco::Audience;
use mcp3_store::{ApprovalStatus, MandateRow};
use mcp3_vcp::economic::OwnersTerms;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::fields::random_id;
use crate::{
    Caller, Error, Gateway, Reason,
    answers::{Approval, EndedMandate, Mandates, Spent, StoredMandate},
};

const MAX_MANDATES: usize = 64;
const MAX_TERMS_BYTES: usize = 64 << 10;

/// An owner's answer to an action that was escalated.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[allow(missing_docs)]
pub enum OwnersDecision {
    Approve,
    Decline,
}

/// What the store keeps of a mandate.
#[derive(Serialize, Deserialize)]
struct Kept {
    owner: String,
    /// The request's body, digit for digit.
    terms: Map<String, Value>,
}

/// A mandate, read from the store.
struct Held {
    row: MandateRow,
    kept: Kept,
    terms: OwnersTerms,
}

impl Held {
    fn read(row: MandateRow) -> Result<Self, Error> {
        let kept = Kept::deserialize(&row.terms).map_err(Error::internal)?;
        let terms = OwnersTerms::from_json(kept.terms.clone().into()).map_err(Error::internal)?;
        Ok(Self { row, kept, terms })
    }

    fn is_owned_by(&self, caller: &Caller) -> bool {
        owner(caller).is_ok_and(|owner| owner == self.row.owner)
    }

    fn is_for(&self, caller: &Caller) -> bool {
        // All the users of an OAuth client share its name.
        let is_another_users = matches!(caller, Caller::Client(it) if it.account != self.row.owner);
        caller.is(&Audience::new(&self.terms.agent)) && !is_another_users
    }
}

/// What a caller's mandates are stored under. One that cannot speak for a wallet owns none of its.
fn owner(caller: &Caller) -> Result<Address, Error> {
    match (caller, caller.party()) {
        (Caller::Operator(_), _) | (Caller::Key(_), Some(Audience::Name(_))) => caller.principal(),
        _ => caller.require_subject(),
    }
}

fn not_found() -> Error {
    let detail =
        "you own no mandate with that id, and are the agent of none; it may have been ended";
    Error::new(Reason::MandateNotFound, detail)
}

fn to_keep(caller: &Caller, body: Value) -> Result<Value, Error> {
    let agent = OwnersTerms::from_json(body.clone())?.agent;
    let agent: Audience = agent.parse().map_err(|error| Error::parameter("agent", error))?;
    if caller.is(&agent) {
        let detail = "an owner can lift its own limits, so the agent must be another caller";
        return Err(Error::new(Reason::AgentIsOwner, detail));
    }
    if body.to_string().len() > MAX_TERMS_BYTES {
        return Err(Error::new(Reason::InvalidBody, "a mandate has at most 64 KiB"));
    }
    let owner = caller.party().map_or("the operator".into(), |party| party.to_string());
    Ok(json!(Kept { owner, terms: serde_json::from_value(body).map_err(Error::internal)? }))
}

impl Gateway {
    /// Stores `{agent, mandate, counterparties?}`, with the caller as its owner.
    pub async fn add_mandate(&self, caller: &Caller, body: Value) -> Result<StoredMandate, Error> {
        let owner = owner(caller)?;
        let terms = to_keep(caller, body)?;
        if self.store.mandates(owner).await?.len() >= MAX_MANDATES {
            let detail = format!("an owner can have {MAX_MANDATES} mandates; end one");
            return Err(Error::new(Reason::TooManyMandates, detail));
        }
        let id = format!("mnd_{}", random_id());
        let ledger = Address::from_word(keccak256(("mandate", &id).abi_encode()));
        let row = MandateRow { id, owner, ledger, version: 1, created: unix_now(), terms };
        self.store.add_mandate(&row).await?;
        self.describe_mandate(Held::read(row)?).await
    }

    /// The mandates that the caller owns.
    pub async fn list_mandates(&self, caller: &Caller) -> Result<Mandates, Error> {
        let rows = self.store.mandates(owner(caller)?).await?;
        let described =
            rows.into_iter().map(|row| async { self.describe_mandate(Held::read(row)?).await });
        Ok(Mandates { mandates: try_join_all(described.collect::<Vec<_>>()).await? })
    }

    /// One mandate, for its owner or its agent.
    pub async fn get_mandate(&self, caller: &Caller, id: &str) -> Result<StoredMandate, Error> {
        self.describe_mandate(self.mandate_known_to(caller, id).await?).await
    }

    /// Gives one of the caller's mandates new terms. What has been spent still counts.
    pub async fn change_mandate(
        &self,
        caller: &Caller,
        id: &str,
        body: Value,
    ) -> Result<StoredMandate, Error> {
        let row = self.own_mandate(caller, id).await?;
        self.store.change_mandate(&MandateRow { terms: to_keep(caller, body)?, ..row }).await?;
        self.get_mandate(caller, id).await
    }

    /// Ends one of the caller's mandates. Nothing more is allowed under it.
    pub async fn end_mandate(&self, caller: &Caller, id: &str) -> Result<EndedMandate, Error> {
        self.store.end_mandate(&self.own_mandate(caller, id).await?).await?;
        Ok(EndedMandate { ended: id.into() })
    }

    /// The owner's one answer to an action that waits.
    pub async fn decide_approval(
        &self,
        caller: &Caller,
        mandate: &str,
        id: &str,
        decision: OwnersDecision,
    ) -> Result<Approval, Error> {
        self.own_mandate(caller, mandate).await?;
        let approvals = self.store.approvals(mandate, unix_now()).await?;
        let mut approval = approvals.into_iter().find(|it| it.id == id).ok_or_else(|| {
            Error::new(Reason::ApprovalNotFound, "no action with that id waits under this mandate")
        })?;
        approval.status = match decision {
            OwnersDecision::Approve => ApprovalStatus::Approved,
            OwnersDecision::Decline => ApprovalStatus::Declined,
        };
        if !self.store.decide_approval(id, approval.status).await? {
            return Err(Error::new(
                Reason::AlreadyDecided,
                "it has been approved or declined already",
            ));
        }
        approval.try_into().map_err(Error::internal)
    }

    async fn mandate_known_to(&self, caller: &Caller, id: &str) -> Result<Held, Error> {
        caller.require_credentials()?;
        let held = self.store.mandate(id).await?.map(Held::read).transpose()?;
        held.filter(|it| it.is_owned_by(caller) || it.is_for(caller)).ok_or_else(not_found)
    }

    async fn own_mandate(&self, caller: &Caller, id: &str) -> Result<MandateRow, Error> {
        let held = self.mandate_known_to(caller, id).await?;
        if !held.is_owned_by(caller) {
            return Err(Error::new(Reason::NotTheOwner, "only the mandate's owner can do that"));
        }
        Ok(held.row)
    }

    async fn describe_mandate(
        &self,
        Held { row, kept, terms }: Held,
    ) -> Result<StoredMandate, Error> {
        let currency = terms.mandate.currency();
        let ledger = self.book(row.ledger, &currency, &terms.mandate).await?.ledger;
        let approvals = self.store.approvals(&row.id, unix_now()).await?;
        let approvals = approvals.into_iter().map(Approval::try_from).collect::<Result<_, _>>();
        let member = |name: &str| kept.terms.get(name).and_then(Value::as_object).cloned();
        Ok(StoredMandate {
            id: row.id,
            agent: terms.agent.to_string(),
            mandate: member("mandate").unwrap_or_default(),
            counterparties: member("counterparties"),
            owner: kept.owner,
            created: row.created,
            spent: Spent { currency, in_period: ledger.in_period, in_all: ledger.in_all },
            approvals: approvals.map_err(Error::internal)?,
        })
    }
}
