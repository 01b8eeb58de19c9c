//! The routes under `/api/mettle`.

use aide::axum::routing::{get_with, post_with};
use axum::extract::State;
use mcp3_mettle::{
    Award, Receipt,
    exam::{Answers, Feedback, SessionState, Suite, SuiteInfo, SuiteResult, Transcript},
};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{
    Answer, App, Json, Routes,
    extract::{Candidate, Flag, Query, Segment, Validated},
    openapi::about,
};
use crate::{
    Error, Reason, SessionRequest, SignedAnswers,
    answers::{
        CancelledSession, GivenSeed, MettleKeys, PrivateResult, RevokedCredential, SessionOrSeed,
    },
};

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
            "/api/mettle/sessions/{id}/private",
            post_with(
                private,
                about("answerPrivate", "The one attempt at a relying party's own challenges"),
            ),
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

async fn suites(_: Candidate) -> Answer<Vec<SuiteInfo>> {
    Ok(Json(Suite::ALL.map(Suite::info).into()))
}

async fn suite(_: Candidate, Segment(name): Segment) -> Answer<SuiteInfo> {
    name.parse()
        .map(|suite: Suite| Json(suite.info()))
        .map_err(|error| Error::new(Reason::SuiteNotFound, error))
}

async fn start(
    State(gateway): App,
    Candidate(caller): Candidate,
    Validated(request): Validated<SessionRequest>,
) -> Result<Json<SessionState, 201>, Error> {
    gateway.open_session(&caller, request).await.map(Json)
}

async fn session(
    State(gateway): App,
    Candidate(caller): Candidate,
    Segment(id): Segment,
) -> Answer<SessionOrSeed> {
    gateway.get_session(&caller, &id).await.map(Json)
}

async fn cancel(
    State(gateway): App,
    Candidate(caller): Candidate,
    Segment(id): Segment,
) -> Answer<CancelledSession> {
    gateway.end_session(&caller, &id).await.map(Json)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `suite` and `answers`")]
struct SuiteAnswers {
    #[schemars(with = "Suite")]
    suite: String,
    /// By the name of their challenge.
    answers: Answers,
    /// The agent's, in a session that a relying party has opened.
    signature: Option<String>,
}

async fn verify(
    State(gateway): App,
    Candidate(caller): Candidate,
    Segment(id): Segment,
    Validated(body): Validated<SuiteAnswers>,
) -> Answer<SuiteResult> {
    let given = SignedAnswers { answers: &body.answers, signature: body.signature.as_deref() };
    gateway.submit_suite(&caller, &id, &body.suite, given).await.map(Json)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `answers`")]
struct RoundAnswers {
    /// By the name of their challenge.
    answers: Answers,
    /// The agent's, in a session that a relying party has opened.
    signature: Option<String>,
}

async fn answer(
    State(gateway): App,
    Candidate(caller): Candidate,
    Segment((id, round)): Segment<(String, usize)>,
    Validated(body): Validated<RoundAnswers>,
) -> Answer<Feedback> {
    let given = SignedAnswers { answers: &body.answers, signature: body.signature.as_deref() };
    gateway.submit_round(&caller, &id, round, given).await.map(Json)
}

async fn private(
    State(gateway): App,
    Candidate(caller): Candidate,
    Segment(id): Segment,
    Validated(body): Validated<RoundAnswers>,
) -> Answer<PrivateResult> {
    let given = SignedAnswers { answers: &body.answers, signature: body.signature.as_deref() };
    gateway.submit_private(&caller, &id, given).await.map(Json)
}

async fn feedback(
    State(gateway): App,
    Candidate(caller): Candidate,
    Segment((id, round)): Segment<(String, usize)>,
) -> Answer<Feedback> {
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
) -> Answer<Award> {
    let mut award = gateway.session_result(&caller, &id).await?;
    award.vcp_attestation.take_if(|_| !query.include_vcp.is_some_and(|flag| flag.0));
    Ok(Json(award))
}

async fn seed(State(gateway): App, Candidate(caller): Candidate) -> Answer<GivenSeed> {
    gateway.issue_seed(&caller).await.map(Json)
}

async fn notarize(
    State(gateway): App,
    Candidate(caller): Candidate,
    Validated(transcript): Validated<Transcript>,
) -> Answer<Award> {
    gateway.notarize(&caller, transcript).await.map(Json)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `credential_jti`")]
struct CredentialId {
    credential_jti: String,
}

async fn status(State(gateway): App, Validated(body): Validated<CredentialId>) -> Answer<Receipt> {
    gateway.get_receipt(&body.credential_jti).await.map(Json)
}

async fn revoke(
    State(gateway): App,
    Candidate(caller): Candidate,
    Validated(body): Validated<CredentialId>,
) -> Answer<RevokedCredential> {
    gateway.end_credential(&caller, &body.credential_jti).await.map(Json)
}

async fn keys(State(gateway): App) -> Answer<MettleKeys> {
    gateway.list_mettle_keys().await.map(Json)
}
