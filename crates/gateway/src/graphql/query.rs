//! The fields at the root.

use std::sync::Arc;

use async_graphql::{
    ErrorExtensions, Result, Value,
    dynamic::{Field, FieldFuture, InputValue, Object, ResolverContext, TypeRef},
    to_value,
};
use mcp3_facts::Rule;
use mcp3_indexer::catalog::{Page, Record, Search, Selection};
use mcp3_mco::Scope;
use serde::de::DeserializeOwned;
use serde_json::json;

use super::types::{JSON, Types};
use crate::{
    CheckRequest, ContextRequest, Error, Gateway,
    answers::{Checked, Context},
    ops::extras::Chains,
};

/// The root, whose types are added to `types`.
pub(super) fn root(types: &mut Types) -> Object {
    let string = || TypeRef::named(TypeRef::STRING);
    let number = || TypeRef::named(TypeRef::INT);
    let strings = || TypeRef::named_nn_list(TypeRef::STRING);
    let required = || TypeRef::named_nn(TypeRef::STRING);
    let argument = |name, kind, about| InputValue::new(name, kind).description(about);

    let signed = types.add::<Context>();
    for (field, kind, about) in [
        ("mco", TypeRef::named(JSON), "The signed document. Only this can be verified."),
        ("version", string(), "Of the MCO's format."),
        ("subject", string(), "Whom it is about."),
        ("timestamp", number(), "When it was made, in Unix time."),
        ("expires", number(), "When it stops being valid."),
        ("permissions", strings(), "The scopes that it answers."),
    ] {
        types.require(&signed, field, kind, about);
    }

    let context =
        Field::new("context", TypeRef::named_nn(signed), |it| FieldFuture::new(context(it)))
            .description("Context about a wallet, from one signed MCO.")
            .argument(argument("subject", required(), "An address, a DID or an ENS name."))
            .argument(argument(
                "scopes",
                strings(),
                "By default, those that the selected fields need.",
            ))
            .argument(argument("audience", string(), "Whom the MCO is for."))
            .argument(argument("nonce", string(), "The verifier's challenge."))
            .argument(argument("tokens", strings(), "ERC-20 tokens to read into unlisted_tokens."))
            .argument(argument("nfts", strings(), "Collections to read into unlisted_nfts."))
            .argument(argument(
                "governors",
                strings(),
                "Governors to read into unlisted_memberships.",
            ))
            .argument(argument(
                "discover",
                TypeRef::named(TypeRef::BOOLEAN),
                "Also search for what nobody has named.",
            ))
            .argument(argument(
                "chains",
                TypeRef::named(JSON),
                "Further chains for other_chains: a list of ids, or \"all\".",
            ));

    let checked = TypeRef::named_nn(types.add::<Checked>());
    let check = Field::new("check", checked, |it| FieldFuture::new(check(it)))
        .description("Whether a wallet meets a rule, as a signed yes, no or unknown.")
        .argument(argument("subject", required(), "An address, a DID or an ENS name."))
        .argument(argument("rule", TypeRef::named_nn(JSON), "What it must meet."))
        .argument(argument("audience", string(), "Whom the MCO is for."))
        .argument(argument("nonce", string(), "The verifier's challenge."))
        .argument(argument("pass", TypeRef::named(JSON), "{chain_id, contract}, for a pass."));

    let record = TypeRef::named_nn(types.add::<Record>());
    let schema = Field::new("schema", record, |it| FieldFuture::new(schema(it)))
        .description("A schema's record, with its document once that is verified.")
        .argument(argument("id", required(), "Such as erc20-mcp."))
        .argument(argument("chain_id", number(), "Only the registries on this chain."))
        .argument(argument("publisher", string(), "The address that must have published it."))
        .argument(argument("sha256", string(), "The SHA-256 that its exact bytes must have."));

    let words =
        argument("q", required(), "Words that are each in the id, title, description or tags.");
    let tags =
        argument("tags", TypeRef::named_nn_list_nn(TypeRef::STRING), "Tags that it must have.");
    let page = TypeRef::named_nn(types.add::<Page>());
    let schemas = Field::new("schemas", page, |it| FieldFuture::new(schemas(it)))
        .description("A page of schemas, without their documents.")
        .argument(words.default_value(""))
        .argument(tags.default_value(Value::List(Vec::new())))
        .argument(argument("publisher", string(), "Its publisher's address."))
        .argument(argument("limit", number(), "The size of the page."))
        .argument(argument("cursor", string(), "The `next` of the page before."));

    Object::new("Query").field(context).field(check).field(schema).field(schemas)
}

async fn context(query: ResolverContext<'_>) -> Result<Option<Value>> {
    let request = ContextRequest {
        subject: given(&query, "subject")?.unwrap_or_default(),
        scopes: given_list(&query, "scopes")?.unwrap_or_else(|| selected_scopes(&query)),
        audience: given(&query, "audience")?.unwrap_or_default(),
        nonce: given(&query, "nonce")?.unwrap_or_default(),
        tokens: given_list(&query, "tokens")?.unwrap_or_default(),
        nfts: given_list(&query, "nfts")?.unwrap_or_default(),
        governors: given_list(&query, "governors")?.unwrap_or_default(),
        discover: given(&query, "discover")?.unwrap_or(false),
        chains: given(&query, "chains")?.map(Chains::into_texts).unwrap_or_default(),
    };
    let mco = json!(gateway(&query)?.context(query.data()?, request).await.map_err(refusal)?);
    let mut fields = mco["proof"]["claims"].as_object().cloned().unwrap_or_default();
    fields.extend(mco["context"].as_object().cloned().unwrap_or_default());
    fields.insert("mco".into(), mco);
    Ok(Some(to_value(fields)?))
}

async fn check(query: ResolverContext<'_>) -> Result<Option<Value>> {
    let rule: serde_json::Value = given(&query, "rule")?.unwrap_or_default();
    let request = CheckRequest {
        subject: given(&query, "subject")?.unwrap_or_default(),
        rule: Rule::try_from(rule).map_err(|error| refusal(error.into()))?,
        audience: given(&query, "audience")?.unwrap_or_default(),
        nonce: given(&query, "nonce")?.unwrap_or_default(),
        pass: given(&query, "pass")?,
        sign_in: None,
        witness: query.look_ahead().field("witness").exists(),
    };
    let checked = gateway(&query)?.check(query.data()?, request).await.map_err(refusal)?;
    Ok(Some(Value::from_json(json!(checked))?))
}

async fn schema(query: ResolverContext<'_>) -> Result<Option<Value>> {
    let id: String = given(&query, "id")?.unwrap_or_default();
    let selection = Selection { chain_id: given(&query, "chain_id")?, address: None };
    let publisher: Option<String> = given(&query, "publisher")?;
    let sha256: Option<String> = given(&query, "sha256")?;
    let expected =
        crate::ops::schemas::expected(publisher.as_deref(), sha256.as_deref()).map_err(refusal)?;
    let record = gateway(&query)?.schema_as(&id, selection, expected).await.map_err(refusal)?;
    // Its document is raw text, which only serde_json can open.
    Ok(Some(Value::from_json(json!(record))?))
}

async fn schemas(query: ResolverContext<'_>) -> Result<Option<Value>> {
    let publisher: Option<String> = given(&query, "publisher")?;
    let publisher = publisher.as_deref().map(mcp3_input::address::parse).transpose();
    let mut search = Search::default();
    search.publisher = publisher.map_err(|why| invalid("publisher", why))?;
    search.text = given(&query, "q")?.unwrap_or_default();
    search.tags = given_list(&query, "tags")?.unwrap_or_default();
    search.limit = given(&query, "limit")?;
    search.cursor = given(&query, "cursor")?;
    Ok(Some(to_value(gateway(&query)?.search(&search).await.map_err(refusal)?)?))
}

fn gateway<'a>(query: &'a ResolverContext<'_>) -> Result<&'a Gateway> {
    Ok(query.data::<Arc<Gateway>>()?)
}

fn given<T: DeserializeOwned>(query: &ResolverContext<'_>, name: &str) -> Result<Option<T>> {
    let value = query.args.get(name).map(|value| value.deserialize::<Option<T>>());
    Ok(value.transpose().map_err(|error| invalid(name, error.message))?.flatten())
}

/// GraphQL lets one item stand for a list of one.
fn given_list(query: &ResolverContext<'_>, name: &str) -> Result<Option<Vec<String>>> {
    match given::<String>(query, name) {
        Ok(item) => Ok(item.map(|item| vec![item])),
        Err(_) => given(query, name),
    }
}

/// The scopes that open the selected fields. With no section selected, all the public ones.
fn selected_scopes(query: &ResolverContext<'_>) -> Vec<String> {
    let selection = query.look_ahead();
    let wallet = selection.field("wallet");
    let chains = [wallet.field("other_chains"), wallet];
    let has = |field: &&str| chains.iter().any(|wallet| wallet.field(field).exists());
    let has_any = |fields: &[&str]| fields.iter().any(has);
    let has_nfts = has_any(&["nfts", "unlisted_nfts", "nft_counts", "unlisted_nft_counts"]);
    let is_selected = |scope: &&Scope| match scope {
        Scope::Nft => has_nfts,
        Scope::Tokens if has_nfts => {
            has_any(&["token_balances", "native_balance", "tokens_checked", "unlisted_tokens"])
        }
        _ => selection.field(scope.section().name()).exists(),
    };
    let mut scopes: Vec<_> = Scope::ALL.iter().filter(is_selected).collect();
    if scopes.is_empty() {
        scopes.extend(Scope::ALL.iter().filter(|scope| !scope.is_private()));
    }
    scopes.into_iter().map(Scope::to_string).collect()
}

fn invalid(name: &str, why: impl std::fmt::Display) -> async_graphql::Error {
    refusal(Error::parameter(name, why))
}

fn refusal(error: Error) -> async_graphql::Error {
    async_graphql::Error::new(&error.detail)
        .extend_with(|_, extensions| extensions.set("code", error.code))
}
