//! Pricing, signing and sending one transaction.

use std::time::Duration;

use alloy_consensus::{SignableTransaction, TxEip1559, TxEnvelope, TxLegacy, TypedTransaction};
use alloy_eips::Encodable2718;
use alloy_primitives::{Address, B256, Bytes, TxKind, U64, U128, U256, utils::format_ether};
use alloy_signer::SignerSync;
use serde_json::json;

use super::{At, Fault, Receipt, Request, Rpc, RpcError};

const MINING_DEADLINE: Duration = Duration::from_secs(300);

/// A transaction that has been simulated and priced, and can be sent.
#[derive(Debug, Clone)]
pub struct Transaction {
    unsigned: TypedTransaction,
    /// The node's estimate of its gas.
    pub gas: u64,
    /// What it costs at the current gas price, in wei. A rollup may add a fee for its data.
    pub expected_cost: U256,
    /// The most that its gas can cost, in wei.
    pub max_cost: U256,
}

/// Why a transaction was not sent, or did not succeed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum TransactionError {
    /// A call failed; a simulation that reverts is among these.
    #[error(transparent)]
    Rpc(#[from] RpcError),
    /// The sender cannot pay.
    #[error("{sender} holds {} ETH, and the transaction may cost up to {} ETH", format_ether(*.balance), format_ether(*.needed))]
    Unaffordable {
        /// Who would pay.
        sender: Address,
        /// What it holds, in wei.
        balance: U256,
        /// What it must hold, in wei.
        needed: U256,
    },
    /// The key did not sign.
    #[error("signing failed: {0}")]
    Signing(#[from] alloy_signer::Error),
    /// It was mined, and reverted.
    #[error("transaction {0} was mined and reverted")]
    Reverted(B256),
    /// It may have been sent, and may still be mined.
    #[error(
        "transaction {0} was not seen in a block within 5 minutes; look it up before sending it again"
    )]
    Unconfirmed(B256),
}

impl Transaction {
    /// Simulates a call from `sender` that carries no ether, and prices it.
    pub async fn prepare(
        rpc: &Rpc,
        sender: Address,
        to: TxKind,
        input: Bytes,
    ) -> Result<Self, TransactionError> {
        let call = json!([{ "from": sender, "to": to.to(), "data": input }]);
        let call = &call;
        let (gas, nonce, price, balance, head) = rpc
            .any(|node| async move {
                let [gas, nonce, price, balance] = node
                    .all([
                        Request::new("eth_estimateGas", call.clone()),
                        Request::new("eth_getTransactionCount", json!([sender, "pending"])),
                        Request::new("eth_gasPrice", json!([])),
                        Request::new("eth_getBalance", json!([sender, At::Latest])),
                    ])
                    .await?;
                Ok((
                    gas.decode::<U64>()?.to::<u64>(),
                    nonce.decode::<U64>()?.to::<u64>(),
                    price.decode::<U128>()?.to::<u128>(),
                    balance.decode::<U256>()?,
                    node.header(At::Latest).await?,
                ))
            })
            .await?;

        let (chain_id, gas_limit) = (rpc.chain_id(), gas.saturating_add(gas / 5));
        let (unsigned, max_price) = match head.base_fee_per_gas.map(|fee| fee.to::<u128>()) {
            Some(base_fee) => {
                // Room for the base fee to double while the transaction waits.
                let tip = price.saturating_sub(base_fee);
                let max_fee_per_gas = base_fee.saturating_mul(2).saturating_add(tip);
                let unsigned = TxEip1559 {
                    chain_id,
                    nonce,
                    gas_limit,
                    max_fee_per_gas,
                    max_priority_fee_per_gas: tip,
                    to,
                    input,
                    ..Default::default()
                };
                (unsigned.into(), max_fee_per_gas)
            }
            None => {
                let unsigned = TxLegacy {
                    chain_id: Some(chain_id),
                    nonce,
                    gas_price: price,
                    gas_limit,
                    to,
                    input,
                    ..Default::default()
                };
                (unsigned.into(), price)
            }
        };
        let max_cost = U256::from(gas_limit) * U256::from(max_price);
        if balance < max_cost {
            return Err(TransactionError::Unaffordable { sender, balance, needed: max_cost });
        }
        Ok(Self { unsigned, gas, expected_cost: U256::from(gas) * U256::from(price), max_cost })
    }

    /// Signs and sends it, and waits for its block.
    pub async fn send(
        self,
        rpc: &Rpc,
        signer: &impl SignerSync,
    ) -> Result<Receipt, TransactionError> {
        let signature = signer.sign_hash_sync(&self.unsigned.signature_hash())?;
        let signed = TxEnvelope::new_unhashed(self.unsigned, signature);
        let (hash, raw) = (*signed.tx_hash(), json!([Bytes::from(signed.encoded_2718())]));

        let sent = rpc.any(|node| {
            let request = Request::new("eth_sendRawTransaction", raw.clone());
            async move { node.call::<B256>(request).await }
        });
        match sent.await {
            // The reply was lost or another node took it first, so it may be on its way.
            Ok(_) | Err(RpcError { fault: Fault::Unreachable(_), .. }) => {}
            Err(RpcError { fault: Fault::Refused(message), .. }) if message.contains("already") => {
            }
            Err(error) => return Err(error.into()),
        }

        let mined = async {
            let mut polls = 0;
            loop {
                let request = Request::new("eth_getTransactionReceipt", json!([hash]));
                if let Ok(Some(receipt)) = rpc.best().call::<Option<Receipt>>(request).await {
                    return receipt;
                }
                polls += 1;
                let pause =
                    crate::backoff(Duration::from_millis(10), Duration::from_secs(2), polls);
                tokio::time::sleep(pause).await;
            }
        };
        match tokio::time::timeout(MINING_DEADLINE, mined).await {
            Ok(receipt) if receipt.status == 1 => Ok(receipt),
            Ok(_) => Err(TransactionError::Reverted(hash)),
            Err(_) => Err(TransactionError::Unconfirmed(hash)),
        }
    }
}
