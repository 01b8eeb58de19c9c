//! Mandates, and the decisions under them.

use mcp3_store::ApprovalRow;
use mcp3_vcp::economic::{Amount, Evaluation};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::answers;

answers! {
    /// The decision on an action.
    pub struct Judged {
        /// What the stages found.
        #[serde(flatten)]
        pub evaluation: Evaluation,
        /// Who supplied the limits. A caller can give itself any.
        pub limits_from: LimitsFrom,
        /// The stored mandate that was applied.
        #[serde(skip_serializing_if = "Option::is_none")]
        pub mandate_id: Option<String>,
        /// Whose it is. Anyone can store a mandate for any agent.
        #[serde(skip_serializing_if = "Option::is_none")]
        pub owner: Option<String>,
        /// The owner's approval that the action waits for, or has had.
        #[serde(skip_serializing_if = "Option::is_none")]
        pub approval_id: Option<String>,
    }

    /// A mandate, with what has been done under it.
    pub struct StoredMandate {
        /// What the agent sends as `mandate_id`.
        pub id: String,
        /// The wallet or audience that has stored it.
        pub owner: String,
        /// Who may spend under it.
        pub agent: String,
        /// The limits, as the owner wrote them.
        pub mandate: Map<String, Value>,
        /// The owner's word on each vendor.
        #[serde(skip_serializing_if = "Option::is_none")]
        pub counterparties: Option<Map<String, Value>>,
        /// In Unix time.
        pub created: u64,
        /// What has been allowed.
        pub spent: Spent,
        /// The actions that were put to the owner in the last week, the oldest first.
        pub approvals: Vec<Approval>,
    }

    /// What has been allowed under a mandate.
    pub struct Spent {
        /// The mandate's.
        pub currency: String,
        /// In the current period.
        pub in_period: Amount,
        /// Ever.
        pub in_all: Amount,
    }

    /// An owner's mandates.
    pub struct Mandates {
        /// The oldest first.
        pub mandates: Vec<StoredMandate>,
    }

    /// A mandate has been ended.
    pub struct EndedMandate {
        /// Its id.
        pub ended: String,
    }

    /// An action that was put to a mandate's owner.
    pub struct Approval {
        /// Its id.
        pub id: String,
        /// How far it has come.
        #[schemars(extend("enum" = ["pending", "approved", "declined", "used"]))]
        pub status: &'static str,
        /// When it is forgotten, in Unix time.
        pub expires: u64,
        /// What is asked.
        #[serde(flatten)]
        pub request: ApprovalRequest,
    }

    /// What an owner is asked. All but `reasons` are the agent's words.
    #[derive(Deserialize)]
    pub struct ApprovalRequest {
        /// How much.
        pub amount: Amount,
        /// Of what.
        pub currency: String,
        /// To whom.
        pub vendor: Option<String>,
        /// What kind of spend it is.
        pub category: String,
        /// What for.
        pub description: Option<String>,
        /// The codes for which it was escalated.
        pub reasons: Vec<String>,
    }
}

/// Who supplied the limits.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum LimitsFrom {
    Caller,
    Owner,
}

impl TryFrom<ApprovalRow> for Approval {
    type Error = serde_json::Error;

    fn try_from(row: ApprovalRow) -> Result<Self, Self::Error> {
        let ApprovalRow { id, status, expires, request, .. } = row;
        Ok(Self { id, status: status.name(), expires, request: serde_json::from_value(request)? })
    }
}
