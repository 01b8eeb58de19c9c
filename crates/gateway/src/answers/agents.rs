//! Agents, their messages and their spending.

use mcp3_vcp::economic::{Amount, Spend, TemplateSummary};
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Map, Value};

use super::answers;

answers! {
    /// A registered agent.
    pub struct Agent {
        /// `agent://HOST/NAME`.
        pub id: String,
        /// Its Ed25519 public key, as PEM.
        pub public_key: String,
        /// Whose messages it takes. Only its owner is told.
        #[serde(skip_serializing_if = "Option::is_none")]
        pub accept: Option<Vec<String>>,
    }

    /// Some agents.
    pub struct Agents {
        /// The caller's, or the one that was asked for.
        pub agents: Vec<Agent>,
    }

    /// An agent has been removed.
    pub struct RemovedAgent {
        /// Its id.
        pub removed: String,
    }

    /// A page of an agent's messages.
    pub struct Inbox {
        /// The oldest first.
        pub messages: Vec<Letter>,
    }

    /// A message in an inbox.
    pub struct Letter {
        /// Its place in the inbox.
        pub number: u64,
        /// Unix time.
        pub received: u64,
        /// As its sender signed it.
        #[schemars(with = "Map<String, Value>")]
        pub message: Value,
    }

    /// Messages have been deleted.
    pub struct DeletedMessages {
        /// How many.
        pub deleted: u64,
    }

    /// The escalations that an agent has sent.
    pub struct Escalations {
        /// One for each recipient.
        pub escalations: Vec<Escalation>,
    }

    /// An escalation, as far as one recipient goes.
    pub struct Escalation {
        /// The message.
        pub message_id: String,
        /// The agent that should acknowledge it.
        pub recipient: String,
        /// As the message says.
        pub severity: String,
        /// Unix time.
        pub received: u64,
        /// When it was acknowledged, if it was.
        pub acknowledged: Option<u64>,
        /// What that comes to now.
        pub status: EscalationStatus,
    }

    /// What became of a message.
    pub struct MessageReceipt {
        /// Whether it was new.
        pub status: MessageStatus,
        /// Its id.
        pub message_id: String,
        /// The recipients whose inboxes were full.
        #[serde(skip_serializing_if = "Vec::is_empty")]
        pub undelivered: Vec<String>,
    }

    /// What a caller has been allowed to spend in one currency.
    pub struct Spending {
        /// In capitals.
        pub currency: String,
        /// Ever.
        pub total: Amount,
        /// The latest, newest first.
        pub spends: Vec<Spend>,
    }

    /// The ready-made mandates.
    pub struct Templates {
        /// Each without its mandate.
        pub templates: Vec<TemplateSummary>,
    }
}

/// Where an escalation stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum EscalationStatus {
    /// There is still time to acknowledge it.
    Pending,
    /// That time has passed.
    Overdue,
    /// Its recipient has answered.
    Acknowledged,
}

/// Whether a message was new.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum MessageStatus {
    /// It has been delivered.
    Accepted,
    /// It was delivered before.
    Duplicate,
}

impl From<mcp3_store::Agent> for Agent {
    fn from(agent: mcp3_store::Agent) -> Self {
        Self { id: agent.id, public_key: agent.public_key, accept: Some(agent.accept) }
    }
}
