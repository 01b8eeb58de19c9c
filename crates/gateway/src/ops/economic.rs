//! Judging an economic action against the caller's ledger, and adding it there if it is allowed.

use alloy_primitives::{Address, B256, keccak256};
use alloy_sol_types::SolValue;
use mcp3_indexer::unix_now;
use mcp3_input::label::quote;
use mcp3_store::SpendRow;
use mcp3_vcp::economic::{
    self, Action, Amount, Decision, Ledger, Mandate, RECENT_SPENDS, Request, Spend, Template,
};
use serde_json::{Value, json};

use crate::{
    Caller, Error, Gateway, Reason,
    answers::{Judged, LimitsFrom, Recorded, Spending},
};

fn total(spend: Option<&SpendRow>) -> Result<Amount, Error> {
    spend.map_or(Ok(Amount::default()), |spend| spend.total.parse().map_err(Error::internal))
}

pub(super) fn hash_of(json: &Value) -> Result<B256, Error> {
    Ok(keccak256(serde_json_canonicalizer::to_vec(json).map_err(Error::internal)?))
}

/// An action, on its way into one ledger.
pub(super) struct Attempt<'a> {
    action: &'a Action,
    is_dry: bool,
    /// What a retry would be known by.
    retry: Option<B256>,
    request: B256,
}

/// A ledger as it was read, and the place of its next spend.
pub(super) struct Book {
    pub(super) ledger: Ledger,
    pub(super) time: u64,
    number: u64,
}

impl<'a> Attempt<'a> {
    pub(super) fn new(
        payer: Address,
        action: &'a Action,
        is_dry: bool,
        request: B256,
        retry_key: Option<&str>,
    ) -> Self {
        let retry_key = action.action_id.as_deref().or(retry_key).filter(|_| !is_dry);
        let retry = retry_key.map(|key| keccak256((payer, key).abi_encode()));
        Self { action, is_dry, retry, request }
    }

    /// What must be stored before `judged` is given, if anything.
    pub(super) fn spend(&self, book: &Book, judged: &Judged) -> Result<Option<SpendRow>, Error> {
        let evaluation = &judged.evaluation;
        if self.is_dry || evaluation.decision != Decision::Allow || !evaluation.detected {
            return Ok(None);
        }
        let total = (&book.ledger.in_all + &self.action.amount).to_string();
        total.parse::<Amount>().map_err(|_| {
            Error::new(Reason::InvalidBody, "the ledger's total would pass 40 digits")
        })?;
        Ok(Some(SpendRow {
            number: book.number,
            time: book.time,
            amount: self.action.amount.to_string(),
            total,
            vendor: self.action.vendor.as_deref().map(Into::into),
            retry: self.retry,
            request: self.request,
            answer: json!(judged),
        }))
    }
}

impl Gateway {
    /// The decision on `body`. An action that is allowed has been counted when this returns. One with the
    /// `retry_key` or `action_id` of an action that was allowed gets that answer again, or under a stored mandate a block.
    pub async fn evaluate_action(
        &self,
        caller: &Caller,
        body: Value,
        retry_key: Option<&str>,
    ) -> Result<Recorded<Judged>, Error> {
        let payer = caller.principal()?;
        if body.get("mandate_id").is_some() {
            return self.evaluate_under_mandate(caller, body, retry_key).await;
        }
        let hash = hash_of(&body)?;
        let request = Request::from_json(body)?;
        let currency = request.economic_action.currency();
        let attempt =
            Attempt::new(payer, &request.economic_action, request.dry_run, hash, retry_key);

        let _lock = self.lock_in_process(payer).await;
        // Each spend takes the next number, so one that another replica has overtaken is judged again.
        loop {
            let book = self.book(payer, &currency, &request.fiduciary_mandate).await?;
            if let Some(earlier) = self.earlier_answer(&attempt).await? {
                return Ok(earlier);
            }
            let judged = Judged {
                evaluation: economic::evaluate(&request, &book.ledger, book.time),
                limits_from: LimitsFrom::Caller,
                mandate_id: None,
                owner: None,
                approval_id: None,
            };
            match attempt.spend(&book, &judged)? {
                Some(spend) if !self.store.add_spend(payer, &currency, &spend).await? => {}
                _ => return Ok(Recorded::of(&judged)),
            }
        }
    }

    /// The answer that this very attempt has had. Ask it after the ledger is read, so that no spend is missed.
    pub(super) async fn earlier_answer(
        &self,
        attempt: &Attempt<'_>,
    ) -> Result<Option<Recorded<Judged>>, Error> {
        let Some(retry) = attempt.retry else { return Ok(None) };
        let Some(SpendRow { request, mut answer, .. }) = self.store.spend_by_retry(retry).await?
        else {
            return Ok(None);
        };
        if request != attempt.request {
            let detail = "an action with this id or Idempotency-Key was allowed, and this request differs from it";
            return Err(Error::new(Reason::ActionIdUsed, detail));
        }
        // The first release had no other kind of mandate, and did not say so.
        if let Some(members) = answer.as_object_mut() {
            members.entry("limits_from").or_insert(json!(LimitsFrom::Caller));
        }
        Ok(Some(Recorded::from_json(answer)))
    }

    pub(super) async fn book(
        &self,
        payer: Address,
        currency: &str,
        mandate: &Mandate,
    ) -> Result<Book, Error> {
        let latest = self.store.spends(payer, currency, u64::MAX, RECENT_SPENDS as u64).await?;
        let number = latest.first().map_or(1, |last| last.number + 1);
        let time = latest.first().map_or(0, |last| last.time).max(unix_now());
        let ledger = self.ledger(payer, currency, &latest, mandate.period_start(time)).await?;
        Ok(Book { ledger, time, number })
    }

    async fn ledger(
        &self,
        payer: Address,
        currency: &str,
        latest: &[SpendRow],
        period_start: u64,
    ) -> Result<Ledger, Error> {
        let in_all = total(latest.first())?;
        let before = total(self.store.spends(payer, currency, period_start, 1).await?.first())?;
        let spend = |row: &SpendRow| {
            Ok(Spend {
                time: row.time,
                amount: row.amount.parse().map_err(Error::internal)?,
                vendor: row.vendor.clone(),
            })
        };
        Ok(Ledger {
            in_period: &in_all - &before,
            in_all,
            recent: latest.iter().map(spend).collect::<Result<_, Error>>()?,
        })
    }

    /// The caller's total in `currency`, and its latest spends.
    pub async fn list_spends(&self, caller: &Caller, currency: &str) -> Result<Spending, Error> {
        let (payer, currency) = (caller.principal()?, currency.trim().to_uppercase());
        let latest = self.store.spends(payer, &currency, u64::MAX, RECENT_SPENDS as u64).await?;
        let ledger = self.ledger(payer, &currency, &latest, 0).await?;
        Ok(Spending { currency, total: ledger.in_all, spends: ledger.recent })
    }

    /// One whole template of a mandate.
    pub fn get_template(&self, name: &str) -> Result<Template, Error> {
        Template::named(name).ok_or_else(|| {
            Error::new(
                Reason::TemplateNotFound,
                format!("there is no template {}; GET /economic/templates lists them", quote(name)),
            )
        })
    }
}
