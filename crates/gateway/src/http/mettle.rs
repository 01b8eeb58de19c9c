//! The routes under `/api/mettle`.

use std::sync::Arc;

use aide::axum::routing::{get_with, post_with};
use axum::{
    Json,
    extract::{FromRequest, FromRequestParts, Request, State},
    http::request::Parts,
};
use mcp3_mettle::{
    Award,
    exam::{Answers, Feedback, Suite, SuiteResult, Transcript},
};
use schemars::JsonSchema;
use serde::{Deserialize, de::DeserializeOwned};

use super::{
    Answer, App, Routes,
    extract::{Flag, JsonBody, Query, Segment},
    openapi::{Created, about},
};
use crate::{Caller, Error, Gateway, SessionRequest, ops::mettle::unprocessable};

pub(super) const PREFIX: &str = "/api/mettle/";

pub(super) fn routes() -> Routes {
    Routes::new()
        .api_route("/api/mettle/suites", get_with(suites, about("listSuites", "The ten suites")))
        .api_route("/api/mettle/suites/{name}", get_with(suite, about("getSuite", "One suite")))
        .api_route(
            "/api/mettle/sessions",
            post_with(
                start,
                about("startSession", "Open a session, and get its briefing and challenges"),
            ),
        )
        .api_route(
            "/api/mettle/sessions/{id}",
            get_with(
                session,
                about(
                    "getSession",
                    "A session's status and open challenges, with those about its briefing",
                ),
            )
            .delete_with(cancel, about("cancelSession", "Give up a session or a seed")),
        )
        .api_route(
            "/api/mettle/sessions/{id}/verify",
            post_with(verify, about("verifySuite", "The one attempt at one of suites 1 to 9")),
        )
        .api_route(
            "/api/mettle/sessions/{id}/rounds/{round}/answer",
            post_with(answer, about("answerRound", "The one attempt at a round of suite 10")),
        )
        .api_route(
            "/api/mettle/sessions/{id}/rounds/{round}/feedback",
            get_with(feedback, about("getFeedback", "How a round went")),
        )
        .api_route(
            "/api/mettle/sessions/{id}/result",
            get_with(result, about("getResult", "A complete session's result and credential")),
        )
        .api_route(
            "/api/mettle/notarize/seed",
            post_with(
                seed,
                about("getSeed", "A single-use seed for a session that the client runs"),
            ),
        )
        .api_route(
            "/api/mettle/notarize",
            post_with(
                notarize,
                about("notarize", "Mark a client's answers again, and sign the result"),
            ),
        )
        .api_route(
            "/api/mettle/credentials/status",
            post_with(status, about("getCredentialStatus", "A signed receipt: good or revoked")),
        )
        .api_route(
            "/api/mettle/credentials/revoke",
            post_with(
                revoke,
                about("revokeCredential", "Revoke the credential of one's own session"),
            ),
        )
        .api_route(
            "/api/mettle/.well-known/vcp-keys",
            get_with(keys, about("getMettleKeys", "The keys that sign credentials")),
        )
        .api_route(
            "/.well-known/vcp-keys",
            get_with(keys, about("getVcpKeys", "The keys that sign credentials")),
        )
}

/// A caller that may be tested. Anyone else is refused before its body is read.
pub(super) struct Candidate(Caller);

impl FromRequestParts<Arc<Gateway>> for Candidate {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, gateway: &Arc<Gateway>) -> Result<Self, Error> {
        let caller = Caller::from_request_parts(parts, gateway).await?;
        gateway.require_candidate(&caller).map(|()| Self(caller))
    }
}

/// A JSON body. As the specification asks, one of the wrong shape is a 422.
pub(super) struct Validated<T>(T);

impl<S: Send + Sync, T: DeserializeOwned> FromRequest<S> for Validated<T> {
    type Rejection = Error;

    async fn from_request(request: Request, state: &S) -> Result<Self, Error> {
        let JsonBody(value) = JsonBody::from_request(request, state).await?;
        mcp3_vcp::from_json(value).map(Self).map_err(unprocessable)
    }
}

async fn suites(_: Candidate) -> Answer {
    Ok(Json(Suite::ALL.map(Suite::describe).into_iter().collect()))
}

async fn suite(_: Candidate, Segment(name): Segment) -> Answer {
    name.parse()
        .map(|suite: Suite| Json(suite.describe()))
        .map_err(|error| Error::not_found("suite_not_found", error))
}

async fn start(
    State(gateway): App,
    Candidate(caller): Candidate,
    Validated(request): Validated<SessionRequest>,
) -> Result<Created<serde_json::Value>, Error> {
    gateway.start_session(&caller, request).await.map(Created)
}

async fn session(
    State(gateway): App,
    Candidate(caller): Candidate,
    Segment(id): Segment,
) -> Answer {
    gateway.session(&caller, &id).await.map(Json)
}

async fn cancel(State(gateway): App, Candidate(caller): Candidate, Segment(id): Segment) -> Answer {
    gateway.cancel_session(&caller, &id).await.map(Json)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `suite` and `answers`")]
struct SuiteAnswers {
    #[schemars(with = "Suite")]
    suite: String,
    /// By the name of their challenge.
    answers: Answers,
}

async fn verify(
    State(gateway): App,
    Candidate(caller): Candidate,
    Segment(id): Segment,
    Validated(body): Validated<SuiteAnswers>,
) -> Result<Json<SuiteResult>, Error> {
    gateway.answer_suite(&caller, &id, &body.suite, &body.answers).await.map(Json)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `answers`")]
struct RoundAnswers {
    /// By the name of their challenge.
    answers: Answers,
}

async fn answer(
    State(gateway): App,
    Candidate(caller): Candidate,
    Segment((id, round)): Segment<(String, usize)>,
    Validated(body): Validated<RoundAnswers>,
) -> Result<Json<Feedback>, Error> {
    gateway.answer_round(&caller, &id, round, &body.answers).await.map(Json)
}

async fn feedback(
    State(gateway): App,
    Candidate(caller): Candidate,
    Segment((id, round)): Segment<(String, usize)>,
) -> Result<Json<Feedback>, Error> {
    gateway.round_feedback(&caller, &id, round).await.map(Json)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct ResultQuery {
    /// Also give the credential as a `vcp_attestation`.
    include_vcp: Option<Flag>,
}

async fn result(
    State(gateway): App,
    Candidate(caller): Candidate,
    Segment(id): Segment,
    Query(query): Query<ResultQuery>,
) -> Result<Json<Award>, Error> {
    let mut award = gateway.session_result(&caller, &id).await?;
    award.vcp_attestation.take_if(|_| !query.include_vcp.is_some_and(|flag| flag.0));
    Ok(Json(award))
}

async fn seed(State(gateway): App, Candidate(caller): Candidate) -> Answer {
    gateway.give_seed(&caller).await.map(Json)
}

async fn notarize(
    State(gateway): App,
    Candidate(caller): Candidate,
    Validated(transcript): Validated<Transcript>,
) -> Result<Json<Award>, Error> {
    gateway.notarize(&caller, transcript).await.map(Json)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `credential_jti`")]
struct CredentialId {
    credential_jti: String,
}

async fn status(State(gateway): App, Validated(body): Validated<CredentialId>) -> Answer {
    gateway.credential_status(&body.credential_jti).await.map(Json)
}

async fn revoke(
    State(gateway): App,
    Candidate(caller): Candidate,
    Validated(body): Validated<CredentialId>,
) -> Answer {
    gateway.revoke_credential(&caller, &body.credential_jti).await.map(Json)
}

async fn keys(State(gateway): App) -> Answer {
    gateway.vcp_keys().await.map(Json)
}
