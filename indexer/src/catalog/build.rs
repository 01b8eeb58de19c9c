//! From an intent to a transaction, with all that a person needs to judge it.

use alloy_primitives::{Address, Bytes};
use alloy_sol_types::{SolCall, sol};
use async_trait::async_trait;
use mcp3_dmcp::{
    Bundled, Explanation, IntentError, Readings, Surroundings, Template, Token, UnsignedTransaction,
};
use mcp3_input::{
    address::checksummed,
    label::{clean, quote},
    schema::AddressText,
};
use mcp3_net::rpc::{Answer, At, Fault, Request, Rpc, RpcError};
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;

use super::{
    Catalog, CatalogError, Expected, Selection, Simulation, Trust,
    act::{parse, unusable},
};
use crate::IndexError;

sol! {
    function symbol() returns (string);
    function decimals() returns (uint8);
}

/// What a caller adds to an intent.
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct Build<'a> {
    /// The registries to ask.
    pub selection: Selection,
    /// Which schema is meant. Naming its publisher also allows other content under a bundled id.
    pub expected: Expected,
    /// The account for which to simulate it.
    pub from: Option<Address>,
    /// Without one, an intent can give no ENS name.
    pub directory: Option<&'a dyn Directory>,
}

/// What a gateway knows of a chain, beyond its registry.
#[async_trait]
pub trait Directory: Send + Sync {
    /// The address of an ENS name.
    async fn resolve(&self, chain_id: u64, name: &str) -> Result<Address, Unresolved>;

    /// Whether the operator lists a token.
    fn lists(&self, chain_id: u64, token: Address) -> bool;
}

/// Why a name gives no address.
#[derive(Debug)]
pub enum Unresolved {
    /// It has none, or is no name.
    NoAddress(String),
    /// That is not known now.
    Unknown(String),
}

/// An unsigned transaction, whose it is, and what it would do.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct BuiltTransaction {
    /// What it does, in words.
    #[serde(flatten)]
    pub explanation: Explanation,
    /// What a wallet signs.
    #[serde(flatten)]
    pub transaction: UnsignedTransaction,
    /// The id of the schema that made it.
    pub schema: String,
    /// Who published that.
    #[serde(serialize_with = "checksummed")]
    #[schemars(with = "AddressText")]
    pub publisher: Address,
    /// Facts to judge the publisher by.
    pub trust: Trust,
    /// If `from` was given.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub simulation: Option<Simulation>,
}

impl Catalog {
    /// The transaction that the schema `id` makes of `intent`, if the intent is valid.
    pub async fn transaction(
        &self,
        id: &str,
        selection: Selection,
        intent: Value,
    ) -> Result<UnsignedTransaction, CatalogError> {
        Ok(self.build(id, intent, Build { selection, ..Build::default() }).await?.transaction)
    }

    /// [`transaction`](Self::transaction), explained and perhaps simulated.
    pub async fn build(
        &self,
        id: &str,
        mut intent: Value,
        build: Build<'_>,
    ) -> Result<BuiltTransaction, CatalogError> {
        let record = self.resolve_as(id, build.selection, build.expected).await?;
        let document = parse(record.bytes()?)?;
        if record.bundled == Some(Bundled::Differs) && build.expected.publisher.is_none() {
            return Err(CatalogError::Differs(format!(
                "in this registry {} is not the schema that comes with mcp3, and may do something else; it is used only if its publisher is named",
                quote(&record.id)
            )));
        }
        let template = document.template().map_err(unusable)?;
        let template = template
            .ok_or_else(|| unusable("it describes no transaction: it has no x-dmcp.transaction"))?;

        // A chain id that is malformed is for the schema to refuse, in its own words.
        let chain_id = template.chain_id(&intent).ok().flatten().unwrap_or(record.chain_id);
        let mut around = resolve_names(&template, &mut intent, chain_id, build.directory).await?;
        let validation = self.check(document, record.origin(), intent.clone()).await?;
        if !validation.valid {
            return Err(CatalogError::InvalidIntent(validation));
        }

        let rpc = self.chain(chain_id);
        let readings = read(&template, &intent, rpc).await?;
        let transaction = template.build(&intent, record.chain_id, &readings)?;
        let mut simulation = build.from.map(|from| Simulation::without_a_node(from, chain_id));
        if let Some(rpc) = rpc {
            let simulate = async { Some(Simulation::run(rpc, build.from?, &transaction).await) };
            let (token, simulated) = tokio::join!(inspect(rpc, &transaction), simulate);
            let is_listed = build.directory.map(|it| it.lists(chain_id, transaction.to));
            around.token = token?.map(|token| Token { is_listed, ..token });
            simulation = simulated;
        }
        Ok(BuiltTransaction {
            explanation: transaction.explain(&around),
            transaction,
            schema: record.id,
            publisher: record.publisher,
            trust: record.trust,
            simulation,
        })
    }
}

/// Puts its address in place of each ENS name that stands where an address belongs.
async fn resolve_names(
    template: &Template,
    intent: &mut Value,
    chain_id: u64,
    directory: Option<&dyn Directory>,
) -> Result<Surroundings, CatalogError> {
    let mut around = Surroundings::default();
    for pointer in template.address_pointers().collect::<Vec<_>>() {
        let Some(Value::String(text)) = intent.pointer_mut(pointer) else { continue };
        if !text.contains('.') {
            continue;
        }
        let resolved = match directory {
            Some(directory) => directory.resolve(chain_id, text).await,
            None => Err(Unresolved::NoAddress(
                "only a gateway resolves a name; ask one, or give an address".into(),
            )),
        };
        let address = resolved.map_err(|why| match why {
            Unresolved::NoAddress(why) => IntentError::at(pointer, why).into(),
            Unresolved::Unknown(why) => CatalogError::NameUnknown(why),
        })?;
        around.names.insert(address, clean(text, 255));
        *text = address.to_string();
    }
    Ok(around)
}

/// What a call has returned. `None` if it has reverted.
fn returned(answer: Answer) -> Result<Option<Bytes>, RpcError> {
    match answer.decode() {
        Err(RpcError { fault: Fault::Reverted { .. }, .. }) => Ok(None),
        output => output.map(Some),
    }
}

async fn read(
    template: &Template,
    intent: &Value,
    rpc: Option<&Rpc>,
) -> Result<Readings, CatalogError> {
    let mut readings = Readings::new();
    let Some(rpc) = rpc else { return Ok(readings) };
    for read in template.reads(intent)? {
        let request = &Request::call(read.to, &read.data, At::Latest);
        let output = rpc.any(|node| async move {
            let [answer] = node.all([request.clone()]).await?;
            returned(answer)
        });
        readings.extend(output.await.map_err(IndexError::from)?.map(|output| (read, output)));
    }
    Ok(readings)
}

/// What the contract says of itself, if it is a token. A call to an address without code succeeds and does
/// nothing, so that is refused.
async fn inspect(
    rpc: &Rpc,
    transaction: &UnsignedTransaction,
) -> Result<Option<Token>, CatalogError> {
    let to = transaction.to;
    let answers = rpc.any(|node| async move {
        let view = |selector: [u8; 4]| Request::call(to, &selector, At::Latest);
        let code = Request::code(to, At::Latest);
        let [code, decimals, symbol] =
            node.all([code, view(decimalsCall::SELECTOR), view(symbolCall::SELECTOR)]).await?;
        Ok((code.decode::<Bytes>()?, returned(decimals), returned(symbol)))
    });
    let (code, decimals, symbol) = answers.await.map_err(IndexError::from)?;
    if code.is_empty() {
        return Err(CatalogError::NoContract(to, transaction.chain_id));
    }
    // Without either, the sentence falls back on base units and the address.
    let [decimals, symbol] = [decimals, symbol].map(|it| it.ok().flatten().unwrap_or_default());
    let symbol = symbolCall::abi_decode_returns(&symbol).ok().map(|text| clean(&text, 64));
    let symbol = symbol.filter(|text| !text.is_empty());
    let decimals = decimalsCall::abi_decode_returns_validate(&decimals).ok();
    Ok(decimals.map(|decimals| Token { symbol, decimals, is_listed: None }))
}
