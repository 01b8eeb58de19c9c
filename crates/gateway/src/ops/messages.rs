//! Taking a signed message in. Its signature is the only credential that it needs.

use alloy_primitives::keccak256;
use alloy_sol_types::SolValue;
use mcp3_indexer::unix_now;
use mcp3_input::{ed25519::PublicKey, label::quote};
use mcp3_store::{Agent, Delivered, Delivery};
use mcp3_vcp::message::{BROADCAST, Envelope, Escalation, MAX_AGE, Payload, Rejection};
use serde_json::Value;

use super::agents::{host, unknown};
use crate::{
    Error, Gateway, Reason,
    answers::{MessageReceipt, MessageStatus},
};

const MAX_BYTES: usize = 64 << 10;
const INBOX: u64 = 1000;

fn accepts(recipient: &Agent, sender: &Agent) -> bool {
    let names = |it: &String| it == "*" || *it == sender.id || Some(&**it) == host(&sender.id);
    recipient.owner == sender.owner || recipient.accept.iter().any(names)
}

impl Gateway {
    /// Puts a fresh message from a registered agent in its recipients' inboxes, once.
    pub async fn deliver_message(&self, message: Value) -> Result<MessageReceipt, Error> {
        if message.to_string().len() > MAX_BYTES {
            return Err(Error::new(Reason::InvalidMessage, "a message is at most 64 KiB"));
        }
        let (envelope, now) = (Envelope::from_json(message.clone()), unix_now());
        let envelope = envelope.map_err(|error| Error::new(Reason::InvalidMessage, error))?;
        let sender = self.store.agent(envelope.sender()).await?.ok_or_else(|| {
            Error::new(
                Reason::UnknownSender,
                format!("{} is not registered; see POST /v1/agents", quote(envelope.sender())),
            )
        })?;
        let key = PublicKey::from_pem(&sender.public_key).map_err(Error::internal)?;
        envelope.verify(&key, now).map_err(|rejection| match rejection {
            Rejection::Stale(_) => Error::new(Reason::StaleMessage, rejection),
            _ => Error::new(Reason::BadSignature, rejection),
        })?;

        let escalation =
            if let Payload::Escalation(it) = envelope.payload() { Some(it) } else { None };
        let recipients = self.recipients(&envelope, &sender, escalation).await?;
        self.expire_messages(now).await?;
        let delivery = Delivery {
            once: (
                keccak256(("message", &sender.id, envelope.id()).abi_encode()),
                envelope.timestamp().max(now) + MAX_AGE,
            ),
            id: envelope.id(),
            message,
            sender: &sender,
            recipients: &recipients,
            awaits: escalation.filter(|it| it.requires_ack).map(|it| it.severity.name()),
            acknowledges: escalation.and_then(Escalation::acknowledges),
            capacity: INBOX,
        };
        let mut receipt = MessageReceipt {
            status: MessageStatus::Accepted,
            message_id: envelope.id().into(),
            undelivered: Vec::new(),
        };
        match self.store.deliver(delivery, now).await? {
            Delivered::Duplicate => receipt.status = MessageStatus::Duplicate,
            Delivered::Except(full) if full.len() == recipients.len() => {
                return Err(Error::too_soon(
                    Reason::InboxFull,
                    5,
                    format!("the recipient has {INBOX} messages that it has not cleared"),
                ));
            }
            Delivered::Except(full) => receipt.undelivered = full,
        }
        Ok(receipt)
    }

    /// A broadcast reaches the other agents of the sender's owner.
    async fn recipients(
        &self,
        envelope: &Envelope,
        sender: &Agent,
        escalation: Option<&Escalation>,
    ) -> Result<Vec<Agent>, Error> {
        let to = envelope.recipient();
        let answered = escalation.and_then(|it| Some((it.acknowledges()?, it.severity.name())));
        if let Some((id, severity)) = answered {
            let awaited = self.store.escalations(to, Some(id)).await?;
            if !awaited.iter().any(|it| it.recipient == sender.id && it.severity == severity) {
                let detail = "the recipient has sent this agent no escalation of that id and severity that asks for an answer";
                return Err(Error::new(Reason::EscalationNotFound, detail));
            }
        }
        if to == BROADCAST {
            let mut peers = self.store.agents(sender.owner).await?;
            peers.retain(|peer| peer.id != sender.id);
            let alone = || {
                Error::new(
                    Reason::AgentNotFound,
                    "the sender's owner has no other agent to broadcast to",
                )
            };
            return Some(peers).filter(|peers| !peers.is_empty()).ok_or_else(alone);
        }
        let recipient = self.store.agent(to).await?.ok_or_else(|| unknown(to))?;
        if answered.is_none() && !accepts(&recipient, sender) {
            return Err(Error::new(
                Reason::SenderNotAccepted,
                "the recipient's `accept` names neither the sender nor its host",
            ));
        }
        Ok(vec![recipient])
    }
}
