//! Pricing, signing and sending one transaction.

use std::time::Duration;

use alloy_consensus::{SignableTransaction, Transaction as _, TxEnvelope, TypedTransaction};
use alloy_eips::Encodable2718;
use alloy_network::{NetworkTransactionBuilder, TransactionBuilder};
use alloy_primitives::{Address, B256, Bytes, TxKind, U256, utils::format_ether};
use alloy_provider::{Provider, ProviderBuilder};
use alloy_rpc_client::RpcClient;
use alloy_rpc_types_eth::TransactionRequest;
use alloy_signer::SignerSync;
use futures::try_join;
use serde_json::json;

use super::{Fault, Receipt, Request, Rpc, RpcError, methods::carrying};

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
        let provider = ProviderBuilder::new()
            .disable_recommended_fillers()
            .with_gas_estimation()
            .with_simple_nonce_management()
            .with_chain_id(rpc.chain_id())
            .connect_client(RpcClient::new(rpc.clone(), false));
        let failed = |error| rpc.cause_of(&error);
        let (price, balance) =
            try_join!(provider.get_gas_price(), provider.get_balance(sender).into_future())
                .map_err(failed)?;

        let request = carrying(&input).from(sender).with_kind(to);
        let filled = match provider.fill(request.clone()).await.map_err(failed) {
            // A node from before EIP-1559 has no history of fees.
            Err(RpcError { fault: Fault::Refused(_), .. }) => {
                provider.fill(request.with_gas_price(price)).await.map_err(failed)?
            }
            filled => filled?,
        };
        let incomplete = || rpc.best().error(Fault::Malformed("no price for the call".into()));
        let mut request: TransactionRequest =
            filled.try_into_request().map_err(|_| incomplete())?;
        let gas = request.gas.ok_or_else(incomplete)?;
        // The state may change before it is mined.
        request.set_gas_limit(gas.saturating_add(gas / 5));
        let unsigned = request.build_unsigned().map_err(|_| incomplete())?;

        let max_cost = U256::from(unsigned.gas_limit()) * U256::from(unsigned.max_fee_per_gas());
        if balance < max_cost {
            return Err(TransactionError::Unaffordable { sender, balance, needed: max_cost });
        }
        // A node can suggest a higher price than the fees of recent blocks call for.
        let expected_cost = U256::from(gas) * U256::from(price.min(unsigned.max_fee_per_gas()));
        Ok(Self { unsigned, gas, expected_cost, max_cost })
    }

    /// Signs and sends it, and waits for its block.
    pub async fn send(
        self,
        rpc: &Rpc,
        signer: &impl SignerSync,
    ) -> Result<Receipt, TransactionError> {
        let signature = signer.sign_hash_sync(&self.unsigned.signature_hash())?;
        let signed = TxEnvelope::new_unhashed(self.unsigned, signature);
        let hash = *signed.tx_hash();
        let raw = json!([Bytes::from(signed.encoded_2718())]);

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
