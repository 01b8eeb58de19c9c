//! Judging an economic action against the caller's ledger, and adding it there if it is allowed.

use alloy_primitives::{Address, keccak256};
use alloy_sol_types::SolValue;
use mcp3_indexer::unix_now;
use mcp3_input::label::quote;
use mcp3_store::SpendRow;
use mcp3_vcp::economic::{self, Amount, Decision, Ledger, RECENT_SPENDS, Request, Spend};
use serde_json::{Value, json};

use crate::{Caller, Error, Gateway};

fn total(spend: Option<&SpendRow>) -> Result<Amount, Error> {
    spend.map_or(Ok(Amount::default()), |spend| spend.total.parse().map_err(Error::internal))
}

impl Gateway {
    /// The decision on `body`. An action that is allowed has been counted when this returns. One with the
    /// `retry_key` or `action_id` of an action that was allowed gets that answer again.
    pub async fn evaluate(
        &self,
        caller: &Caller,
        body: Value,
        retry_key: Option<&str>,
    ) -> Result<Value, Error> {
        let payer = caller.principal()?;
        let hash = keccak256(serde_json_canonicalizer::to_vec(&body).map_err(Error::internal)?);
        let request = Request::from_json(body)?;
        let (action, currency) = (&request.economic_action, request.economic_action.currency());
        let retry_key = action.action_id.as_deref().or(retry_key).filter(|_| !request.dry_run);
        let retry = retry_key.map(|key| keccak256((payer, key).abi_encode()));

        let _turn = self.turn(payer).await;
        // Each spend takes the next number, so one that another replica has overtaken is judged again.
        loop {
            let latest =
                self.store.spends(payer, &currency, u64::MAX, RECENT_SPENDS as u64).await?;
            if let Some(retry) = retry
                && let Some(earlier) = self.store.spend_by_retry(retry).await?
            {
                let detail = "an action with this id or Idempotency-Key was allowed, and this request differs from it";
                return if earlier.request == hash {
                    Ok(earlier.answer)
                } else {
                    Err(Error::conflict("action_id_used", detail))
                };
            }
            let (number, time) = latest
                .first()
                .map_or((1, unix_now()), |last| (last.number + 1, last.time.max(unix_now())));
            let ledger = self
                .ledger(payer, &currency, &latest, request.fiduciary_mandate.period_start(time))
                .await?;
            let evaluation = economic::evaluate(&request, &ledger, time);
            if request.dry_run || evaluation.decision != Decision::Allow || !evaluation.detected {
                return Ok(json!(evaluation));
            }
            let total = (&ledger.in_all + &action.amount).to_string();
            total.parse::<Amount>().map_err(|_| {
                Error::invalid("invalid_body", "the ledger's total would pass 40 digits")
            })?;
            let (amount, vendor) =
                (action.amount.to_string(), action.vendor.as_deref().map(Into::into));
            let spend = SpendRow {
                number,
                time,
                amount,
                total,
                vendor,
                retry,
                request: hash,
                answer: json!(evaluation),
            };
            if self.store.add_spend(payer, &currency, &spend).await? {
                return Ok(spend.answer);
            }
        }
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
    pub async fn spends(&self, caller: &Caller, currency: &str) -> Result<Value, Error> {
        let (payer, currency) = (caller.principal()?, currency.trim().to_uppercase());
        let latest = self.store.spends(payer, &currency, u64::MAX, RECENT_SPENDS as u64).await?;
        let ledger = self.ledger(payer, &currency, &latest, 0).await?;
        Ok(json!({ "currency": currency, "total": ledger.in_all, "spends": ledger.recent }))
    }

    /// One whole template of a mandate.
    pub fn template(&self, name: &str) -> Result<Value, Error> {
        economic::template(name).ok_or_else(|| {
            Error::not_found(
                "template_not_found",
                format!("there is no template {}; GET /economic/templates lists them", quote(name)),
            )
        })
    }
}
