//! Agents: who may register which, and what an owner reads.

use mcp3_indexer::unix_now;
use mcp3_input::{ed25519::PublicKey, label::quote};
use mcp3_store::{Agent, EscalationState};
use mcp3_vcp::{Text, message::ACK_DEADLINE};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::{Caller, Error, Gateway};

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
    Error::not_found("agent_not_found", format!("no agent is registered here as {}", quote(id)))
}

fn describe(agent: &Agent) -> Value {
    json!({ "id": agent.id, "public_key": agent.public_key, "accept": agent.accept })
}

impl Gateway {
    /// Registers an agent, or changes its key or whom it accepts.
    pub async fn register_agent(
        &self,
        caller: &Caller,
        request: AgentRequest,
    ) -> Result<Value, Error> {
        let (owner, id) = (caller.principal()?, request.id.to_string());
        let invalid = |detail: &str| Error::invalid("invalid_body", detail);
        let host =
            host(&id).ok_or_else(|| invalid("`id` must be agent://HOST/NAME, with no space"))?;
        let allowed = match caller {
            Caller::Operator(_) => host.ends_with(".local"),
            _ => caller.is(host),
        };
        if !allowed {
            let own = caller.audience().map_or("one that ends in .local".into(), |own| quote(&own));
            return Err(Error::forbidden(
                "not_your_agent",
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
            return Err(Error::invalid(
                "too_many_agents",
                format!("a caller can have {MAX_AGENTS} agents; remove one"),
            ));
        }
        let accept = request.accept.iter().map(Text::to_string).collect();
        let agent = Agent { id, owner, public_key: key.to_pem(), accept };
        match self.store.put_agent(&agent).await? {
            true => Ok(describe(&agent)),
            false => {
                Err(Error::forbidden("not_your_agent", "another caller has registered that id"))
            }
        }
    }

    /// The caller's agents, or the public key of anyone's agent with `id`.
    pub async fn agents(&self, caller: &Caller, id: Option<&str>) -> Result<Value, Error> {
        let owner = caller.principal()?;
        let agents = match id {
            None => self.store.agents(owner).await?.iter().map(describe).collect(),
            Some(id) => {
                let agent = self.store.agent(id).await?.ok_or_else(|| unknown(id))?;
                vec![json!({ "id": agent.id, "public_key": agent.public_key })]
            }
        };
        Ok(json!({ "agents": agents }))
    }

    /// Deletes one of the caller's agents, with its inbox.
    pub async fn remove_agent(&self, caller: &Caller, id: &str) -> Result<Value, Error> {
        self.store.remove_agent(&self.own_agent(caller, id).await?.id).await?;
        Ok(json!({ "removed": id }))
    }

    /// A page of an agent's messages with a number above `after`. Reading deletes none.
    pub async fn inbox(&self, caller: &Caller, id: &str, after: u64) -> Result<Value, Error> {
        let agent = self.own_agent(caller, id).await?;
        Ok(json!({ "messages": self.store.inbox(&agent, after, PAGE).await? }))
    }

    /// Deletes an agent's messages up to the number `through`.
    pub async fn clear_inbox(
        &self,
        caller: &Caller,
        id: &str,
        through: u64,
    ) -> Result<Value, Error> {
        let agent = self.own_agent(caller, id).await?;
        Ok(json!({ "deleted": self.store.clear_inbox(&agent.id, through).await? }))
    }

    /// The escalations that an agent has sent: `pending`, `overdue` or `acknowledged`, for each recipient.
    pub async fn escalations(&self, caller: &Caller, id: &str) -> Result<Value, Error> {
        let (agent, now) = (self.own_agent(caller, id).await?, unix_now());
        let describe = |state: &EscalationState| {
            let mut entry = json!(state);
            entry["status"] = json!(match state.acknowledged {
                Some(_) => "acknowledged",
                None if now > state.received + ACK_DEADLINE => "overdue",
                None => "pending",
            });
            entry
        };
        Ok(
            json!({ "escalations": self.store.escalations(&agent.id, None).await?.iter().map(describe).collect::<Vec<_>>() }),
        )
    }

    pub(super) async fn expire_messages(&self, now: u64) -> Result<(), Error> {
        Ok(self.store.expire_messages(now.saturating_sub(RETENTION)).await?)
    }

    async fn own_agent(&self, caller: &Caller, id: &str) -> Result<Agent, Error> {
        let owner = caller.principal()?;
        match self.store.agent(id).await?.ok_or_else(|| unknown(id))? {
            agent if agent.owner == owner => Ok(agent),
            _ => {
                Err(Error::forbidden("not_your_agent", "another caller has registered that agent"))
            }
        }
    }
}
