//! Registered agents, their encrypted inboxes, and the escalations that wait for an answer.

use alloy_primitives::{Address, B256};
use serde_json::Value;

use crate::{
    Result, Store,
    sql::{Row, in_time, sql},
};

/// An agent that can send and receive.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Agent {
    /// Its `agent://` id.
    pub id: String,
    /// The caller that registered it.
    pub owner: Address,
    /// Its Ed25519 key, as PEM.
    pub public_key: String,
    /// Whose messages it takes, beside those of its owner's other agents.
    pub accept: Vec<String>,
}

/// A message whose signature has been checked, on its way in.
pub struct Delivery<'a> {
    /// What a duplicate is known by, and until when.
    pub once: (B256, u64),
    /// The message's id.
    pub id: &'a str,
    /// The whole envelope.
    pub message: Value,
    /// Who sent it.
    pub sender: &'a Agent,
    /// In order of id, so that two broadcasts cannot wait for each other.
    pub recipients: &'a [Agent],
    /// The severity of an escalation that must be acknowledged.
    pub awaits: Option<&'a str>,
    /// The id of the escalation that it acknowledges.
    pub acknowledges: Option<&'a str>,
    /// The most messages that an inbox holds.
    pub capacity: u64,
}

/// How a delivery went.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Delivered {
    /// To all but these, whose inboxes are full. If that is everyone, it can be sent again.
    Except(Vec<String>),
    /// It had been delivered before.
    Duplicate,
}

/// A message in an inbox.
#[derive(serde::Serialize)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Letter {
    pub number: u64,
    pub received: u64,
    pub message: Value,
}

/// An escalation, as far as one recipient goes.
#[derive(Debug, Clone, serde::Serialize)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct EscalationState {
    pub message_id: String,
    pub recipient: String,
    pub severity: String,
    pub received: u64,
    pub acknowledged: Option<u64>,
}

fn read(row: &Row) -> Result<Agent> {
    let (public_key, accept) = (row.get("public_key")?, row.get("accept")?);
    Ok(Agent { id: row.get("id")?, owner: row.get("account")?, public_key, accept })
}

impl Store {
    /// Adds or changes an agent. Returns `false` if its id is another owner's.
    pub async fn put_agent(&self, agent: &Agent) -> Result<bool> {
        let upsert = sql!(
            "INSERT INTO agents VALUES (?, ?, ?, ?, 0) ON CONFLICT (id) DO UPDATE
             SET public_key = excluded.public_key, accept = excluded.accept WHERE agents.account = excluded.account",
            &*agent.id, agent.owner, &*agent.public_key, &agent.accept[..],
        );
        Ok(self.run(upsert).await? == 1)
    }

    /// The agent with this id.
    pub async fn agent(&self, id: &str) -> Result<Option<Agent>> {
        self.row(sql!("SELECT * FROM agents WHERE id = ?", id), read).await
    }

    /// An owner's agents, in order of id.
    pub async fn agents(&self, owner: Address) -> Result<Vec<Agent>> {
        self.rows(sql!("SELECT * FROM agents WHERE account = ? ORDER BY id", owner), read).await
    }

    /// Deletes an agent, with its inbox and its escalations.
    pub async fn remove_agent(&self, id: &str) -> Result<()> {
        let mut transaction = self.begin().await?;
        for delete in [
            "DELETE FROM agents WHERE id = ?",
            "DELETE FROM inbox WHERE agent = ?",
            "DELETE FROM escalations WHERE agent = ?",
        ] {
            sql!(delete, id).run(&mut transaction).await?;
        }
        in_time(transaction.commit()).await
    }

    /// Deletes the messages and escalations that were received before `time`.
    pub async fn expire_messages(&self, time: u64) -> Result<()> {
        self.run(sql!("DELETE FROM inbox WHERE received < ?", time)).await?;
        self.run(sql!("DELETE FROM escalations WHERE received < ?", time)).await.map(drop)
    }

    /// Delivers a message at most once: its id is used up in the same transaction.
    pub async fn deliver(&self, delivery: Delivery<'_>, now: u64) -> Result<Delivered> {
        let Delivery {
            once: (key, until),
            id,
            message,
            sender,
            recipients,
            awaits,
            acknowledges,
            capacity,
        } = delivery;
        let mut copies = Vec::new();
        for recipient in recipients {
            copies.push(self.seal_json(recipient.owner, &message).await?);
        }
        self.sweep_spent(now).await?;
        let (mut transaction, mut full) = (self.begin().await?, Vec::new());
        if sql!("INSERT INTO spent VALUES (?, ?) ON CONFLICT DO NOTHING", key, until)
            .run(&mut transaction)
            .await?
            == 0
        {
            return Ok(Delivered::Duplicate);
        }
        for (Agent { id: to, .. }, copy) in recipients.iter().zip(copies) {
            let reserve = sql!(
                "UPDATE agents SET delivered = delivered + 1 WHERE id = ? AND (SELECT COUNT(*) FROM inbox WHERE agent = ?) < ?",
                &**to,
                &**to,
                capacity,
            );
            if reserve.run(&mut transaction).await? == 0 {
                full.push(to.clone());
                continue;
            }
            let insert = sql!(
                "INSERT INTO inbox SELECT id, delivered, account, ?, ? FROM agents WHERE id = ?",
                now,
                &copy[..],
                &**to
            );
            insert.run(&mut transaction).await?;
            if let Some(severity) = awaits {
                let insert = sql!(
                    "INSERT INTO escalations VALUES (?, ?, ?, ?, ?, ?, NULL) ON CONFLICT DO NOTHING",
                    &*sender.id,
                    id,
                    &**to,
                    sender.owner,
                    severity,
                    now,
                );
                insert.run(&mut transaction).await?;
            }
            if let Some(answered) = acknowledges {
                let update = sql!(
                    "UPDATE escalations SET acknowledged = COALESCE(acknowledged, ?) WHERE agent = ? AND message_id = ? AND recipient = ?",
                    now,
                    &**to,
                    answered,
                    &*sender.id,
                );
                update.run(&mut transaction).await?;
            }
        }
        if full.len() < recipients.len() {
            in_time(transaction.commit()).await?;
        }
        Ok(Delivered::Except(full))
    }

    /// Up to `limit` of an agent's messages with a number above `after`, the oldest first.
    pub async fn inbox(&self, agent: &Agent, after: u64, limit: u32) -> Result<Vec<Letter>> {
        let query = sql!(
            "SELECT * FROM inbox WHERE agent = ? AND number > ? ORDER BY number LIMIT ?",
            &*agent.id,
            after,
            limit
        );
        self.rows(query, |row| {
            let message = self.unseal_json(agent.owner, row, "message")?;
            Ok(Letter { number: row.get("number")?, received: row.get("received")?, message })
        })
        .await
    }

    /// Deletes an agent's messages up to the number `through`, and returns how many there were.
    pub async fn clear_inbox(&self, agent: &str, through: u64) -> Result<u64> {
        self.run(sql!("DELETE FROM inbox WHERE agent = ? AND number <= ?", agent, through)).await
    }

    /// The latest 1,000 states of an agent's escalations, or those of the one with `message_id`.
    pub async fn escalations(
        &self,
        agent: &str,
        message_id: Option<&str>,
    ) -> Result<Vec<EscalationState>> {
        let query = sql!(
            "SELECT * FROM escalations WHERE agent = ? AND message_id = COALESCE(?, message_id) ORDER BY received DESC, message_id, recipient LIMIT 1000",
            agent,
            message_id,
        );
        self.rows(query, |row| {
            Ok(EscalationState {
                message_id: row.get("message_id")?,
                recipient: row.get("recipient")?,
                severity: row.get("severity")?,
                received: row.get("received")?,
                acknowledged: row.optional("acknowledged")?,
            })
        })
        .await
    }
}
