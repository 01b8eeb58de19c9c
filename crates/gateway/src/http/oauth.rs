//! The routes of OAuth.

use aide::{
    OperationOutput,
    axum::routing::{get_with, post_with},
    generate::GenContext,
    openapi::{Operation, StatusCode},
};
use alloy_primitives::B256;
use axum::{
    extract::{RawQuery, State},
    http::{
        HeaderMap,
        header::{CACHE_CONTROL, HOST},
    },
    response::{IntoResponse, Redirect, Response},
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{
    Answer, App, Json, Routes,
    extract::{Body, JsonBody, Me, Query},
    openapi::{about, taking},
};
use crate::{
    AuthorizationRequest, ClientRegistration, Error, Gateway, Reason, TokenRequest,
    answers::{
        Authorized, ConsentAsked, RegisteredClient, ResourceMetadata, ServerMetadata, Tokens,
    },
    ops::oauth::RESOURCE_METADATA,
};

pub(super) fn routes() -> Routes {
    const RESOURCE: &str = "Where a client of /mcp gets a token";
    Routes::new()
        .api_route(
            RESOURCE_METADATA,
            get_with(resource, about("getResourceMetadataAtRoot", RESOURCE)),
        )
        .api_route(
            &format!("{RESOURCE_METADATA}/mcp"),
            get_with(resource, about("getResourceMetadata", RESOURCE)),
        )
        .api_route(
            "/.well-known/oauth-authorization-server",
            get_with(server, about("getServerMetadata", "The gateway as an authorization server")),
        )
        .api_route(
            "/oauth/register",
            post_with(register, taking::<ClientRegistration>("registerClient", "Get a client id")),
        )
        .api_route(
            "/oauth/authorize",
            get_with(begin, |operation| {
                about("beginAuthorization", "Send a user to the consent screen")(operation)
                    .response::<303, ()>()
            }),
        )
        .api_route(
            "/oauth/request",
            get_with(asked, about("getConsentAsked", "What the consent screen shows of a request")),
        )
        .api_route(
            "/v1/me/authorizations",
            post_with(
                authorize,
                about("authorize", "Give a client a code for one of the subject's grants"),
            ),
        )
        .api_route(
            "/oauth/token",
            post_with(token, |operation| {
                about("getToken", "Exchange a code or a refresh token")(operation)
                    .input::<axum::Form<TokenRequest>>()
                    .response::<200, Json<Tokens>>()
            }),
        )
}

/// The gateway's own, as this request knows it.
pub(super) fn origin(gateway: &Gateway, headers: &HeaderMap) -> String {
    gateway.origin_for(headers.get(HOST).and_then(|host| host.to_str().ok()))
}

/// A refusal that also has the members which OAuth's clients read.
struct OauthError(Error);

impl From<Error> for OauthError {
    fn from(error: Error) -> Self {
        Self(error)
    }
}

impl IntoResponse for OauthError {
    fn into_response(self) -> Response {
        #[derive(Serialize)]
        struct Both<'a> {
            error: &'a str,
            error_description: &'a str,
            #[serde(flatten)]
            ours: &'a Error,
        }
        let Self(ours) = &self;
        let error = if ours.status.is_server_error() { "server_error" } else { ours.code };
        (ours.status, axum::Json(Both { error, error_description: &ours.detail, ours }))
            .into_response()
    }
}

impl OperationOutput for OauthError {
    type Inner = Error;

    fn inferred_responses(
        context: &mut GenContext,
        operation: &mut Operation,
    ) -> Vec<(Option<StatusCode>, aide::openapi::Response)> {
        Error::inferred_responses(context, operation)
    }
}

async fn resource(State(gateway): App, headers: HeaderMap) -> Answer<ResourceMetadata> {
    Ok(Json(ResourceMetadata::at(origin(&gateway, &headers))))
}

async fn server(State(gateway): App, headers: HeaderMap) -> Answer<ServerMetadata> {
    Ok(Json(ServerMetadata::at(origin(&gateway, &headers))))
}

async fn register(Body(body): Body) -> Result<Json<RegisteredClient, 201>, OauthError> {
    let json = mcp3_input::json::parse(&body).ok();
    let client =
        json.and_then(|json| ClientRegistration::deserialize(json).ok()).ok_or_else(|| {
            Error::new(Reason::InvalidClientMetadata, "expected JSON with a list of redirect_uris")
        })?;
    Ok(Json(client.register()?))
}

async fn begin(
    State(gateway): App,
    headers: HeaderMap,
    RawQuery(query): RawQuery,
    Query(request): Query<AuthorizationRequest>,
) -> Result<Response, OauthError> {
    let origin = origin(&gateway, &headers);
    let back = gateway.way_back(&request, &origin).await?;
    let next = match gateway.scopes_asked(&request) {
        Ok(_) => format!("{origin}/#/authorize?{}", query.unwrap_or_default()),
        Err(error) => back.reporting(&error).ok_or(error)?,
    };
    Ok(Redirect::to(&next).into_response())
}

async fn asked(
    State(gateway): App,
    headers: HeaderMap,
    Query(request): Query<AuthorizationRequest>,
) -> Answer<ConsentAsked> {
    gateway.consent_asked(&request, &origin(&gateway, &headers)).await.map(Json)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `request` and `grant`")]
struct Consented {
    /// The parameters of `/oauth/authorize`.
    request: AuthorizationRequest,
    /// The id of a grant to that client.
    #[schemars(with = "String")]
    grant: B256,
}

async fn authorize(
    State(gateway): App,
    Me(caller): Me,
    headers: HeaderMap,
    JsonBody(Consented { request, grant }): JsonBody<Consented>,
) -> Answer<Authorized> {
    gateway.authorize(&caller, &request, grant, &origin(&gateway, &headers)).await.map(Json)
}

async fn token(State(gateway): App, Body(body): Body) -> Result<Response, OauthError> {
    let request = serde_html_form::from_bytes(&body)
        .map_err(|_| Error::new(Reason::InvalidRequest, "expected a form, with each field once"))?;
    let tokens = gateway.exchange_token(request).await?;
    Ok(([(CACHE_CONTROL, "no-store")], axum::Json(tokens)).into_response())
}
