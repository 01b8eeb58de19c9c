//! A caller that signs each request, and so needs no API key.

use std::{collections::HashMap, str::FromStr};

use alloy_primitives::{Address, Bytes, keccak256};
use alloy_sol_types::SolValue;
use mcp3_indexer::unix_now;
use mcp3_mco::{AccountSignature, Request, signing_hash};

use super::signature::parse_signature;
use crate::{Caller, Error, Gateway, Reason};

/// How far a request's time may be from the gateway's, in seconds.
const WINDOW: u64 = 60;
const FORM: &str =
    "MCP3 account=ADDRESS, chain=ID, gateway=HOST, time=UNIX_TIME, nonce=TEXT, signature=HEX";

/// The parameters of an `Authorization: MCP3 …` header.
#[derive(Debug, PartialEq, Eq)]
pub struct RequestSignature {
    account: Address,
    chain_id: u64,
    gateway: String,
    time: u64,
    nonce: String,
    signature: Bytes,
}

impl FromStr for RequestSignature {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let wrong = |what: &str| {
            Error::new(
                Reason::InvalidCredentials,
                format!("the Authorization header {what}; its form is `{FORM}`"),
            )
        };
        let mut given = HashMap::new();
        for parameter in text.split(',') {
            let (name, value) =
                parameter.split_once('=').ok_or_else(|| wrong("has a parameter without ="))?;
            if given
                .insert(name.trim().to_ascii_lowercase(), value.trim().trim_matches('"'))
                .is_some()
            {
                return Err(wrong("repeats a parameter"));
            }
        }
        let mut take =
            |name: &str| given.remove(name).ok_or_else(|| wrong(&format!("lacks `{name}`")));
        let bad = |name: &str| wrong(&format!("has a malformed `{name}`"));
        let parsed = Self {
            account: mcp3_input::address::parse(take("account")?).map_err(|_| bad("account"))?,
            chain_id: take("chain")?.parse().map_err(|_| bad("chain"))?,
            gateway: take("gateway")?.into(),
            time: take("time")?.parse().map_err(|_| bad("time"))?,
            nonce: take("nonce")?.into(),
            signature: parse_signature(take("signature")?).map_err(|_| bad("signature"))?,
        };
        if !given.is_empty() {
            return Err(wrong("has an unknown parameter"));
        }
        if !(8..=128).contains(&parsed.nonce.len()) {
            return Err(wrong("needs a `nonce` of 8 to 128 characters"));
        }
        Ok(parsed)
    }
}

impl Gateway {
    /// The account that has signed this very request. Its nonce is then used up.
    pub async fn identify_signer(
        &self,
        header: RequestSignature,
        method: &str,
        target: &str,
        body: &[u8],
    ) -> Result<Caller, Error> {
        let RequestSignature { account, chain_id, gateway, time, nonce, signature } = header;
        self.check_domain(&gateway)?;
        let now = unix_now();
        if time.abs_diff(now) > WINDOW {
            let detail = format!(
                "the request's time must be within {WINDOW} s of the gateway's, which is {now}"
            );
            return Err(Error::new(Reason::StaleRequest, detail));
        }
        let used = keccak256(("request", account, &nonce).abi_encode());
        let (method, target, body_hash) = (method.into(), target.into(), keccak256(body));
        let hash =
            signing_hash(&Request { gateway, method, target, body_hash, time, nonce }, chain_id);
        self.check_signature(&AccountSignature { chain_id, account, hash, signature }).await?;
        if !self.store.spend(used, time + WINDOW, now).await? {
            return Err(Error::new(
                Reason::BadNonce,
                "the request's nonce has been used; choose a new one for each request",
            ));
        }
        Ok(Caller::Signer(account))
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn parameters_are_read_in_any_order_and_each_is_needed_once(
            time in any::<u64>(),
            nonce in "[a-zA-Z0-9=_-]{8,128}",
            order in Just(vec![0, 1, 2, 3, 4, 5]).prop_shuffle(),
        ) {
            let (account, signature) = (Address::repeat_byte(0xab), Bytes::from([1, 2]));
            let all = [
                format!("account={account}"),
                "Chain = 1".into(),
                "gateway=\"[::1]:80\"".into(),
                format!("time={time}"),
                format!("nonce={nonce}"),
                format!("signature={signature}"),
            ];
            let parts: Vec<_> = order.iter().map(|&index: &usize| all[index].as_str()).collect();
            let read = |parts: &[&str]| parts.join(", ").parse::<RequestSignature>().ok();
            let expected = RequestSignature { account, chain_id: 1, gateway: "[::1]:80".into(), time, nonce, signature };
            prop_assert_eq!(read(&parts), Some(expected));
            prop_assert_eq!(read(&parts[1..]), None);
            prop_assert_eq!(read(&[&parts[..], &parts[..1]].concat()), None);
            prop_assert_eq!(read(&[&parts[..], &["more=1"]].concat()), None);
        }
    }
}
