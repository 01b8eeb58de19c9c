//! JSON-RPC's envelope: one message out, and what came back for each of its calls.

use std::borrow::Cow;

use alloy_json_rpc::SerializedRequest;
use bytes::Bytes;
use mcp3_input::label;
use serde::{Deserialize, Serialize};
use serde_json::{Value, value::RawValue};

use super::{Fault, fault::Refusal};
use crate::Reply;

/// Alchemy and Infura both charge about three ordinary calls for a list of logs.
const LOGS_PRICE: u32 = 3;

/// A method and its parameters.
#[derive(Debug, Clone)]
pub struct Request {
    method: Cow<'static, str>,
    params: Value,
}

impl Request {
    /// `params` is a JSON array.
    pub fn new(method: &'static str, params: Value) -> Self {
        Self { method: method.into(), params }
    }

    /// A call that alloy has made.
    pub(super) fn of(call: &SerializedRequest) -> Self {
        let params = call.params().and_then(|json| serde_json::from_str(json.get()).ok());
        Self { method: call.method_clone(), params: params.unwrap_or(Value::Array(Vec::new())) }
    }

    pub(super) fn method(&self) -> &str {
        &self.method
    }

    /// What it costs, in ordinary calls.
    pub(super) fn units(&self) -> u32 {
        if self.method == "eth_getLogs" { LOGS_PRICE } else { 1 }
    }
}

/// How many lists of logs cost as much as `units` ordinary calls.
pub(super) fn log_queries_for(units: f64) -> usize {
    (units / f64::from(LOGS_PRICE)) as usize
}

#[derive(Serialize)]
struct Envelope<'a> {
    jsonrpc: &'static str,
    id: usize,
    method: &'a str,
    params: &'a Value,
}

/// The body of a message. A lone call is not wrapped in a batch, which some nodes refuse.
pub(super) fn encode(requests: &[&Request]) -> String {
    let envelopes: Vec<_> = (0..)
        .zip(requests)
        .map(|(id, call)| Envelope {
            jsonrpc: "2.0",
            id,
            method: &call.method,
            params: &call.params,
        })
        .collect();
    let body = match &envelopes[..] {
        [lone] => serde_json::to_string(lone),
        batch => serde_json::to_string(batch),
    };
    body.expect("JSON values and strings always serialise")
}

#[derive(Deserialize)]
struct Response<'a> {
    #[serde(default)]
    id: Value,
    #[serde(borrow)]
    result: Option<&'a RawValue>,
    error: Option<Refusal>,
    /// Infura sends a rate limit's error object bare, with no envelope.
    code: Option<i64>,
    message: Option<String>,
}

impl Response<'_> {
    fn fault(&mut self) -> Option<Fault> {
        let bare = self.code.zip(self.message.as_deref()).filter(|_| self.result.is_none());
        let bare = bare.map(|(code, message)| Fault::classify(code, message, &Value::Null));
        self.error.take().map(Fault::from).or(bare)
    }
}

/// What became of one call.
#[derive(Debug, Clone)]
pub(super) enum Outcome {
    /// Its result as JSON, or a refusal that asking again would not change.
    Answered(Result<Bytes, Fault>),
    /// It came too soon.
    RateLimited(String),
    /// Its batch was too large, or was not understood.
    Unbatched {
        /// The node's words, if they were about batches.
        words: Option<String>,
    },
}

/// The outcome of each of the `count` calls that `reply` is for.
pub(super) fn decode(reply: &Reply, count: usize) -> Result<Vec<Outcome>, Fault> {
    let status = reply.status.as_u16();
    if matches!(status, 408 | 425 | 502..=504) {
        return Err(Fault::Malformed(reply.summary()));
    }
    let responses = match reply.body.trim_ascii_start().first() {
        Some(b'[') => serde_json::from_slice::<Vec<Response>>(&reply.body),
        _ => serde_json::from_slice(&reply.body).map(|lone| vec![lone]),
    };
    let is_json = responses.is_ok();

    let mut outcomes: Vec<Option<Outcome>> = vec![None; count];
    // A refusal with no call's id speaks for every call that has no answer of its own.
    let mut for_the_rest = None;
    for mut response in responses.unwrap_or_default() {
        let fault = response.fault();
        let place = response.id.as_u64().and_then(|id| outcomes.get_mut(id as usize));
        match (place, fault) {
            (Some(place), None) => {
                let json = response.result.map(|it| reply.body.slice_ref(it.get().as_bytes()));
                *place = Some(Outcome::Answered(Ok(json.unwrap_or(Bytes::from_static(b"null")))));
            }
            (Some(place), Some(fault)) => *place = Some(refused(fault, status, count)),
            (None, Some(fault)) => for_the_rest = Some(refused(fault, status, count)),
            (None, None) => {}
        }
    }
    if outcomes.iter().all(Option::is_some) {
        return Ok(outcomes.into_iter().flatten().collect());
    }

    let too_soon = outcomes.iter().flatten().find(|it| matches!(it, Outcome::RateLimited(_)));
    let unbatched = outcomes.iter().flatten().find(|it| matches!(it, Outcome::Unbatched { .. }));
    let for_the_rest = match for_the_rest.or(too_soon.or(unbatched).cloned()) {
        Some(Outcome::Answered(_)) if count > 1 => Outcome::Unbatched { words: None },
        Some(outcome) => outcome,
        None if matches!(status, 402 | 429) => Outcome::RateLimited(reply.summary()),
        None if count > 1 && (is_json || matches!(status, 400 | 403 | 405 | 413 | 422)) => {
            Outcome::Unbatched { words: None }
        }
        None if status == 413 => {
            Outcome::Answered(Err(Fault::TooMuch { message: reply.summary(), blocks: None }))
        }
        None => return Err(Fault::Malformed(reply.summary())),
    };
    Ok(outcomes.into_iter().map(|it| it.unwrap_or_else(|| for_the_rest.clone())).collect())
}

fn refused(fault: Fault, status: u16, count: usize) -> Outcome {
    match fault {
        Fault::RateLimited(words) => Outcome::RateLimited(words),
        Fault::Refused(words) | Fault::TooMuch { message: words, .. }
            if count > 1 && words.to_lowercase().contains("batch") =>
        {
            Outcome::Unbatched { words: Some(words) }
        }
        Fault::Refused(words) if matches!(status, 402 | 429) => {
            Outcome::RateLimited(label::clean(&format!("HTTP {status} {words}"), 300))
        }
        fault => Outcome::Answered(Err(fault)),
    }
}

/// The size that a refusal of a batch of `sent` calls names, as in "maximum 10 calls in 1 batch".
pub(super) fn named_batch_size(words: &str, sent: usize) -> Option<usize> {
    let numbers = words.split(|c: char| !c.is_ascii_digit()).filter_map(|word| word.parse().ok());
    numbers.filter(|&size| size < sent).max()
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};
    use serde_json::json;

    use super::*;

    fn reply(status: u16, body: impl ToString) -> Reply {
        let status = status.try_into().unwrap();
        Reply::of(status, body.to_string().into())
    }

    #[test]
    fn answers_beside_a_rate_limit_are_kept_whatever_the_status() {
        let refusal = json!({ "code": -32007, "message": "50/second request limit reached" });
        let body = json!([{ "id": 1, "error": refusal }, { "id": 0, "result": "0x1" }]);
        for status in [200, 429] {
            let outcomes = decode(&reply(status, &body), 2).unwrap();
            assert!(matches!(outcomes[..], [Outcome::Answered(Ok(_)), Outcome::RateLimited(_)]));
        }
    }

    #[test]
    fn one_refusal_speaks_for_a_whole_batch() {
        let error = json!({ "code": -32014, "message": "maximum 10 calls in 1 batch" });
        let outcomes = decode(&reply(200, json!({ "id": null, "error": error })), 12).unwrap();
        let Outcome::Unbatched { words: Some(words) } = &outcomes[11] else { panic!() };
        assert_eq!(named_batch_size(words, 12), Some(10));
    }

    #[test]
    fn a_lone_call_is_never_sent_again_for_the_size_of_its_batch() {
        for body in ["{}", "[]", r#"{"id": 7, "result": 1}"#, "<html>"] {
            assert!(matches!(decode(&reply(200, body), 1), Err(Fault::Malformed(_))), "{body}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn each_result_goes_to_the_call_with_its_id(ids in prop::collection::vec(0..12usize, 0..12)) {
            let body: Value = ids.iter().map(|id| json!({ "id": id, "result": id })).collect();
            let outcomes = decode(&reply(200, body), 8).unwrap();
            prop_assert_eq!(outcomes.len(), 8);
            for (id, outcome) in outcomes.into_iter().enumerate() {
                match outcome {
                    Outcome::Answered(Ok(result)) => prop_assert_eq!(result, id.to_string()),
                    _ => prop_assert!(!ids.contains(&id)),
                }
            }
        }
    }
}
