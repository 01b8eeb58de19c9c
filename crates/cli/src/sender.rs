//! Who sends a command's transactions: a key at hand, or a wallet elsewhere to which they are handed unsigned.

use alloy_primitives::{Address, Bytes, U64, U256, utils::format_ether};
use alloy_signer_local::PrivateKeySigner;
use anyhow::Result;
use mcp3_input::address::checksummed;
use mcp3_net::rpc::{Request, Rpc, Transaction};
use serde::Serialize;
use serde_json::json;

use crate::{keys::WalletFlags, output::fields, settings::address};

#[derive(clap::Args)]
pub(crate) struct SenderFlags {
    #[command(flatten)]
    wallet: WalletFlags,

    /// Send nothing, and print what this Safe or hardware wallet must send. No key is needed
    #[arg(long, value_name = "ADDRESS", value_parser = address)]
    from: Option<Address>,

    /// Check everything and print the cost, but store and send nothing
    #[arg(long)]
    pub(crate) dry_run: bool,

    /// On a terminal, ask no question
    #[arg(long, short)]
    pub(crate) yes: bool,
}

pub(crate) enum Sender {
    Key(Box<PrivateKeySigner>),
    Elsewhere(Address),
}

/// A transaction before it has a sender.
#[derive(Clone, Serialize)]
pub(crate) struct Call {
    pub(crate) chain_id: u64,
    #[serde(serialize_with = "checksummed")]
    pub(crate) to: Address,
    pub(crate) value: U256,
    pub(crate) data: Bytes,
}

/// What some gas costs now, in wei.
#[derive(Clone, Copy)]
pub(crate) struct Price {
    pub(crate) gas: u64,
    pub(crate) expected: U256,
    /// Known only for a transaction that is signed here.
    pub(crate) most: Option<U256>,
}

impl SenderFlags {
    pub(crate) fn sender(&self) -> Result<Sender> {
        Ok(match self.from {
            Some(address) => Sender::Elsewhere(address),
            None => Sender::Key(self.wallet.signer()?.into()),
        })
    }
}

impl Sender {
    pub(crate) fn address(&self) -> Address {
        match self {
            Self::Key(key) => key.address(),
            Self::Elsewhere(address) => *address,
        }
    }

    pub(crate) fn key(&self) -> Option<&PrivateKeySigner> {
        match self {
            Self::Key(key) => Some(key),
            Self::Elsewhere(_) => None,
        }
    }

    /// Simulates `call`. With a key, it also gives the transaction to send, if the account can pay for it.
    /// A Safe need hold nothing, since whoever executes its transaction pays.
    pub(crate) async fn price(
        &self,
        rpc: &Rpc,
        call: &Call,
    ) -> Result<(Price, Option<Transaction>)> {
        if let Self::Key(key) = self {
            let ready =
                Transaction::prepare(rpc, key.address(), call.to.into(), call.data.clone()).await?;
            let price =
                Price { gas: ready.gas, expected: ready.expected_cost, most: Some(ready.max_cost) };
            return Ok((price, Some(ready)));
        }
        let request = &json!([{ "from": self.address(), "to": call.to, "data": call.data }]);
        let answers = rpc.any(|node| async move {
            let estimate = Request::new("eth_estimateGas", request.clone());
            let [gas, each] = node.all([estimate, Request::new("eth_gasPrice", json!([]))]).await?;
            Ok((gas.decode::<U64>()?, each.decode::<U256>()?))
        });
        let (gas, each) = answers.await?;
        Ok((
            Price { gas: gas.to(), expected: each.saturating_mul(U256::from(gas)), most: None },
            None,
        ))
    }
}

impl Call {
    pub(crate) fn new(rpc: &Rpc, to: Address, data: Vec<u8>) -> Self {
        Self { chain_id: rpc.chain_id(), to, value: U256::ZERO, data: data.into() }
    }

    /// As a wallet's form asks for it.
    pub(crate) fn text(&self) -> String {
        fields([
            ("chain_id", self.chain_id.to_string()),
            ("to", self.to.to_string()),
            ("value", self.value.to_string()),
            ("data", self.data.to_string()),
        ])
    }
}

impl Price {
    /// With `more` gas at the same rate.
    pub(crate) fn plus(self, more: u64) -> Self {
        let gas = self.gas.saturating_add(more);
        let scale = |wei: U256| wei.saturating_mul(U256::from(gas)) / U256::from(self.gas.max(1));
        Self { gas, expected: scale(self.expected), most: self.most.map(scale) }
    }
}

impl std::fmt::Display for Price {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let ether = |wei| format_ether(wei).trim_end_matches('0').trim_end_matches('.').to_owned();
        write!(formatter, "about {} ETH for {} gas", ether(self.expected), self.gas)?;
        self.most.map_or(Ok(()), |most| write!(formatter, ", and at most {} ETH", ether(most)))
    }
}
