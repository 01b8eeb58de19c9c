//! Agents: who may register which, and what an owner reads.

use mcp3_indexer::unix_now;
use mcp3_input::{ed25519::PublicKey, label::quote};
use mcp3_mco::Audience;
use mcp3_store::{Agent, EscalationState};
use mcp3_vcp::{Text, message::ACK_DEADLINE};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::{
    Caller, Error, Gateway, Reason,
    answers::{
        self, Agents, DeletedMessages, Escalation, EscalationStatus, Escalations, Inbox, Letter,
        RemovedAgent,
    },
};

const MAX_AGENTS: usize = 256;
const MAX_ACCEPTED: usize = 64;
const PAGE: u32 = 100;
/// How long a message or an escalation is kept, in seconds.
const RETENTION: u64 = 24 * 3600;

/// An agent, as its owner describes it.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `id` and `public_key`")]
pub struct AgentRequest {
    /// `agent://HOST/NAME`, where the host is the caller's audience.
    id: Text,
    /// Its Ed25519 public key, as PEM.
    public_key: String,
    /// The ids or hosts of other owners' agents whose messages it takes, or `*`.
    #[serde(default)]
    accept: Vec<Text>,
}

pub(super) fn host(id: &str) -> Option<&str> {
    let (host, name) = id.strip_prefix("agent://")?.split_once('/')?;
    (!host.is_empty() && !name.is_empty() && !id.contains(char::is_whitespace)).then_some(host)
}

pub(super) fn unknown(id: &str) -> Error {
    Error::new(Reason::AgentNotFound, format!("no agent is registered here as {}", quote(id)))
}

impl Gateway {
    /// Registers an agent, or changes its key or whom it accepts.
    pub async fn set_agent(
        &self,
        caller: &Caller,
        request: AgentRequest,
    ) -> Result<answers::Agent, Error> {
        let owner = caller.principal()?;
        let id = request.id.to_string();
        let invalid = |detail: &str| Error::new(Reason::InvalidBody, detail);
        let host =
            host(&id).ok_or_else(|| invalid("`id` must be agent://HOST/NAME, with no space"))?;
        let allowed = match caller {
            Caller::Operator(_) => host.ends_with(".local"),
            _ => caller.is(&Audience::new(host)),
        };
        if !allowed {
            let own = caller
                .party()
                .map_or("one that ends in .local".into(), |own| quote(&own.to_string()));
            return Err(Error::new(
                Reason::NotYourAgent,
                format!("the host of your agents' ids must be {own}"),
            ));
        }
        if request.accept.len() > MAX_ACCEPTED
            || request.accept.iter().any(|it| it.is_empty() || it.contains(char::is_whitespace))
        {
            return Err(invalid("`accept` holds at most 64 ids or hosts, with no space in any"));
        }
        let key = PublicKey::from_pem(&request.public_key)
            .map_err(|error| invalid(&format!("`public_key`: {error}")))?;
        if self.store.agents(owner).await?.iter().filter(|agent| agent.id != id).count()
            >= MAX_AGENTS
        {
            return Err(Error::new(
                Reason::TooManyAgents,
                format!("a caller can have {MAX_AGENTS} agents; remove one"),
            ));
        }
        let accept = request.accept.iter().map(Text::to_string).collect();
        let agent = Agent { id, owner, public_key: key.to_pem(), accept };
        match self.store.put_agent(&agent).await? {
            true => Ok(agent.into()),
            false => Err(Error::new(Reason::NotYourAgent, "another caller has registered that id")),
        }
    }

    /// The caller's agents, or the public key of anyone's agent with `id`.
    pub async fn list_agents(&self, caller: &Caller, id: Option<&str>) -> Result<Agents, Error> {
        let owner = caller.principal()?;
        let agents = match id {
            None => self.store.agents(owner).await?.into_iter().map(Into::into).collect(),
            Some(id) => {
                let agent = self.store.agent(id).await?.ok_or_else(|| unknown(id))?;
                vec![answers::Agent { accept: None, ..agent.into() }]
            }
        };
        Ok(Agents { agents })
    }

    /// Deletes one of the caller's agents, with its inbox.
    pub async fn delete_agent(&self, caller: &Caller, id: &str) -> Result<RemovedAgent, Error> {
        self.store.remove_agent(&self.own_agent(caller, id).await?.id).await?;
        Ok(RemovedAgent { removed: id.into() })
    }

    /// A page of an agent's messages with a number above `after`. Reading deletes none.
    pub async fn read_inbox(&self, caller: &Caller, id: &str, after: u64) -> Result<Inbox, Error> {
        let agent = self.own_agent(caller, id).await?;
        let letters = self.store.inbox(&agent, after, PAGE).await?.into_iter();
        let letters = letters.map(|it| Letter {
            number: it.number,
            received: it.received,
            message: it.message,
        });
        Ok(Inbox { messages: letters.collect() })
    }

    /// Deletes an agent's messages up to the number `through`.
    pub async fn delete_messages(
        &self,
        caller: &Caller,
        id: &str,
        through: u64,
    ) -> Result<DeletedMessages, Error> {
        let agent = self.own_agent(caller, id).await?;
        Ok(DeletedMessages { deleted: self.store.clear_inbox(&agent.id, through).await? })
    }

    /// The escalations that an agent has sent: `pending`, `overdue` or `acknowledged`, for each recipient.
    pub async fn list_escalations(&self, caller: &Caller, id: &str) -> Result<Escalations, Error> {
        let agent = self.own_agent(caller, id).await?;
        let now = unix_now();
        let describe = |state: EscalationState| Escalation {
            status: match state.acknowledged {
                Some(_) => EscalationStatus::Acknowledged,
                None if now > state.received + ACK_DEADLINE => EscalationStatus::Overdue,
                None => EscalationStatus::Pending,
            },
            message_id: state.message_id,
            recipient: state.recipient,
            severity: state.severity,
            received: state.received,
            acknowledged: state.acknowledged,
        };
        let states = self.store.escalations(&agent.id, None).await?;
        Ok(Escalations { escalations: states.into_iter().map(describe).collect() })
    }

    pub(super) async fn expire_messages(&self, now: u64) -> Result<(), Error> {
        Ok(self.store.expire_messages(now.saturating_sub(RETENTION)).await?)
    }

    async fn own_agent(&self, caller: &Caller, id: &str) -> Result<Agent, Error> {
        let owner = caller.principal()?;
        match self.store.agent(id).await?.ok_or_else(|| unknown(id))? {
            agent if agent.owner == owner => Ok(agent),
            _ => Err(Error::new(Reason::NotYourAgent, "another caller has registered that agent")),
        }
    }
}
