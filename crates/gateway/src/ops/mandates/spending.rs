//! Judging an agent's action under its owner's mandate, and asking the owner where that says so.

use alloy_primitives::B256;
use mcp3_indexer::unix_now;
use mcp3_input::label::clean;
use mcp3_store::{ApprovalRow, ApprovalStatus};
use mcp3_vcp::economic::{Action, Decision, Evaluation, Proposal};
use serde_json::{Value, json};

use super::{Held, not_found};
use crate::{
    Caller, Error, Gateway, Reason,
    answers::{ApprovalRequest, Judged, LimitsFrom, Recorded},
    ops::{
        economic::{Attempt, hash_of},
        fields::random_id,
    },
};

const APPROVAL_LIFETIME: u64 = 7 * 86_400;
/// An agent must not bury its owner in requests.
const MAX_PENDING: usize = 32;

impl Gateway {
    pub(in crate::ops) async fn evaluate_under_mandate(
        &self,
        caller: &Caller,
        body: Value,
        retry_key: Option<&str>,
    ) -> Result<Recorded<Judged>, Error> {
        let request = hash_of(&body)?;
        let action_hash = hash_without_description(&body["economic_action"])?;
        let proposal = Proposal::from_json(body)?;
        let action = &proposal.economic_action;
        let payer = self.agents_mandate(caller, &proposal.mandate_id).await?.row.ledger;
        let attempt = Attempt::new(payer, action, proposal.dry_run, request, retry_key);

        let _lock = self.lock_in_process(payer).await;
        // If the mandate, its ledger or the approval changes meanwhile, the action is judged again.
        loop {
            let Held { row, terms, kept } =
                self.agents_mandate(caller, &proposal.mandate_id).await?;
            let book = self.book(payer, &action.currency(), &terms.mandate).await?;
            let approvals = self.store.approvals(&row.id, unix_now()).await?;
            let is_repeat = self.earlier_answer(&attempt).await?.is_some();

            let mut evaluation = terms.evaluate(&proposal, &book.ledger, book.time);
            let approval = approvals.iter().find(|it| it.action == Some(action_hash));
            match approval.map(|it| it.status) {
                _ if is_repeat => evaluation.refuse_repeat(),
                Some(ApprovalStatus::Approved) => evaluation.approve(),
                Some(ApprovalStatus::Declined) => evaluation.decline(),
                Some(_) => evaluation.await_owner(),
                None if evaluation.decision == Decision::Escalate && !proposal.dry_run => {
                    check_room(&approvals)?;
                    let asked = new_approval(action, action_hash, &evaluation);
                    self.store.add_approval(&row, &asked, unix_now()).await?;
                    continue;
                }
                None => {}
            }
            if proposal.dry_run {
                evaluation.mark_dry_run();
            }
            let approval = approval.map(|it| it.id.as_str());
            let judged = Judged {
                evaluation,
                limits_from: LimitsFrom::Owner,
                mandate_id: Some(row.id.clone()),
                owner: Some(kept.owner),
                approval_id: approval.map(Into::into),
            };
            match attempt.spend(&book, &judged)? {
                Some(spend)
                    if !self
                        .store
                        .spend_under(&row, &action.currency(), &spend, approval)
                        .await? => {}
                _ => return Ok(Recorded::of(&judged)),
            }
        }
    }

    async fn agents_mandate(&self, caller: &Caller, id: &str) -> Result<Held, Error> {
        let held = self.mandate_known_to(caller, id).await?;
        if held.is_for(caller) { Ok(held) } else { Err(not_found()) }
    }
}

/// A model words the same action differently each time.
fn hash_without_description(action: &Value) -> Result<B256, Error> {
    let mut members = action.as_object().cloned().unwrap_or_default();
    members.remove("description");
    hash_of(&members.into())
}

fn check_room(approvals: &[ApprovalRow]) -> Result<(), Error> {
    if approvals.iter().filter(|it| it.status == ApprovalStatus::Pending).count() < MAX_PENDING {
        return Ok(());
    }
    let detail =
        format!("{MAX_PENDING} actions wait for the owner already; ask again once it has answered");
    Err(Error::too_soon(Reason::TooManyApprovals, 60, detail))
}

fn new_approval(action: &Action, hash: B256, evaluation: &Evaluation) -> ApprovalRow {
    let request = ApprovalRequest {
        amount: action.amount.clone(),
        currency: action.currency(),
        vendor: action.vendor.as_deref().map(|text| clean(text, 256)),
        category: clean(&action.category, 64),
        description: action.description.as_deref().map(|text| clean(text, 500)),
        reasons: evaluation.reason_codes.iter().map(|&code| code.into()).collect(),
    };
    ApprovalRow {
        id: format!("apr_{}", random_id()),
        action: Some(hash),
        status: ApprovalStatus::Pending,
        expires: unix_now() + APPROVAL_LIFETIME,
        request: json!(request),
    }
}
