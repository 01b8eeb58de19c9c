//! The GraphQL face.

mod cost;
mod types;

use std::sync::{Arc, LazyLock};

use async_graphql::{
    Context, EmptyMutation, EmptySubscription, ErrorExtensions, Json, Object, Request, Response,
    ServerError,
};
use mcp3_indexer::catalog::{Search, Selection};
use mcp3_mco::Scope;
use serde::{Serialize, de::DeserializeOwned};
use serde_json::json;
use types::{SchemaPage, SchemaRecord, SignedContext};

use crate::{Caller, ContextRequest, Error, Gateway};

/// Enough for the introspection query of the usual tools.
const MAX_DEPTH: usize = 16;
/// A field costs 1, a schema 25 and a context 100.
const MAX_COST: usize = 600;

type Schema = async_graphql::Schema<Query, EmptyMutation, EmptySubscription>;
type Result<T> = async_graphql::Result<T>;

static SCHEMA: LazyLock<Schema> = LazyLock::new(|| {
    Schema::build(Query, EmptyMutation, EmptySubscription)
        .limit_depth(MAX_DEPTH)
        .limit_complexity(MAX_COST)
        .finish()
});

pub(crate) fn sdl() -> String {
    SCHEMA.sdl()
}

pub(crate) async fn execute(
    gateway: Arc<Gateway>,
    caller: Caller,
    mut request: Request,
) -> Response {
    let mut response = match cost::check(&mut request) {
        Ok(()) => SCHEMA.execute(request.data(gateway).data(caller)).await,
        Err(problem) => Response::from_errors(vec![ServerError::new(problem, None)]),
    };
    for error in &mut response.errors {
        // No field of the root may be null, and the library would leave one that has failed out.
        response.data = async_graphql::Value::Null;
        if error.message.starts_with("Query is") {
            error.message +=
                &format!(" The limits are a depth of {MAX_DEPTH} and a cost of {MAX_COST}.");
        }
        if error.extensions.is_none() {
            error.extensions.get_or_insert_default().set("code", "invalid_query");
        }
    }
    response
}

fn refusal(error: Error) -> async_graphql::Error {
    async_graphql::Error::new(&error.detail)
        .extend_with(|_, extensions| extensions.set("code", error.code))
}

/// An operation's answer, read as the GraphQL type that has the same fields.
fn shaped<T: DeserializeOwned>(answer: impl Serialize) -> Result<T> {
    serde_json::from_value(json!(answer)).map_err(|error| refusal(Error::internal(error)))
}

/// The scopes that open the selected fields. With no section selected, all the public ones.
fn selected_scopes(context: &Context<'_>) -> Vec<String> {
    let (selection, wallet) = (context.look_ahead(), context.look_ahead().field("wallet"));
    let is_selected = |scope: &Scope| match scope {
        Scope::Nft => wallet.field("nfts").exists(),
        Scope::Tokens if wallet.field("nfts").exists() => {
            ["token_balances", "native_balance", "tokens_checked"]
                .iter()
                .any(|field| wallet.field(field).exists())
        }
        _ => selection.field(scope.section().name()).exists(),
    };
    let any = Scope::ALL.iter().any(is_selected);
    Scope::ALL
        .iter()
        .filter(|scope| if any { is_selected(scope) } else { !scope.is_private() })
        .map(Scope::to_string)
        .collect()
}

struct Query;

#[Object(rename_args = "snake_case")]
impl Query {
    /// Context about a wallet, from one signed MCO.
    #[graphql(complexity = "100 + child_complexity")]
    async fn context(
        &self,
        context: &Context<'_>,
        #[graphql(desc = "An address, a DID or an ENS name.")] subject: String,
        #[graphql(desc = "By default, those that the selected fields need.")] scopes: Option<
            Vec<String>,
        >,
        audience: Option<String>,
        nonce: Option<String>,
    ) -> Result<SignedContext> {
        let scopes = scopes.unwrap_or_else(|| selected_scopes(context));
        let request = ContextRequest {
            subject,
            scopes,
            audience: audience.unwrap_or_default(),
            nonce: nonce.unwrap_or_default(),
        };
        let mco = json!(
            context
                .data::<Arc<Gateway>>()?
                .context(context.data()?, request)
                .await
                .map_err(refusal)?
        );
        let mut fields = mco["proof"]["claims"].as_object().cloned().unwrap_or_default();
        fields.extend(mco["context"].as_object().cloned().unwrap_or_default());
        Ok(SignedContext { mco: Json(mco), ..shaped(fields)? })
    }

    /// A schema's record, with its document once that is verified.
    #[graphql(complexity = "25 + child_complexity")]
    async fn schema(
        &self,
        context: &Context<'_>,
        id: String,
        chain_id: Option<u64>,
    ) -> Result<SchemaRecord> {
        let selection = Selection { chain_id, address: None };
        shaped(context.data::<Arc<Gateway>>()?.schema(&id, selection).await.map_err(refusal)?)
    }

    /// A page of schemas, without their documents.
    #[graphql(complexity = "100 + child_complexity")]
    async fn schemas(
        &self,
        context: &Context<'_>,
        #[graphql(default, desc = "Words that are each in the id, title, description or tags.")] q: String,
        #[graphql(default)] tags: Vec<String>,
        publisher: Option<String>,
        limit: Option<u32>,
        #[graphql(desc = "The `next` of the page before.")] cursor: Option<String>,
    ) -> Result<SchemaPage> {
        let publisher = publisher.as_deref().map(mcp3_input::address::parse).transpose();
        let mut search = Search::default();
        search.publisher = publisher.map_err(|why| {
            refusal(Error::invalid("invalid_parameter", format!("`publisher`: {why}")))
        })?;
        (search.text, search.tags, search.limit, search.cursor) = (q, tags, limit, cursor);
        shaped(context.data::<Arc<Gateway>>()?.search(&search).await.map_err(refusal)?)
    }
}
