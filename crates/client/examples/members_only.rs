//! A dApp's back end that admits the members of a DAO.
//!
//! ```sh
//! cargo run --example members_only -- GOVERNOR_ADDRESS    # reads MCP3_GATEWAY and SIGNER
//! ```
//!
//! `GET /challenge` gives the domain and nonce of an EIP-4361 message, and `POST /enter` takes
//! `{message, signature}`.

use std::{env, error::Error, sync::Arc};

use axum::{
    Json, Router,
    extract::State,
    http::StatusCode,
    routing::{get, post},
};
use mcp3_client::{Challenge, Client, Gate, GateError, Rule};
use serde::Deserialize;
use serde_json::json;

type Refusal = (StatusCode, String);

#[derive(Deserialize)]
struct Signed {
    message: String,
    signature: String,
}

fn refusal(error: GateError) -> Refusal {
    match error {
        GateError::Unknown(_) => (StatusCode::SERVICE_UNAVAILABLE, error.to_string()),
        _ => (StatusCode::FORBIDDEN, error.to_string()),
    }
}

async fn challenge(State(gate): State<Arc<Gate>>) -> Result<Json<Challenge>, Refusal> {
    gate.challenge().await.map(Json).map_err(refusal)
}

async fn enter(
    State(gate): State<Arc<Gate>>,
    Json(signed): Json<Signed>,
) -> Result<String, Refusal> {
    let member = gate.admit(&signed.message, &signed.signature).await.map_err(refusal)?;
    Ok(format!("welcome, {member}"))
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let governor = env::args().nth(1).ok_or("give the governor's address")?;
    let client = Client::new(env::var("MCP3_GATEWAY")?.parse()?)?;
    let rule = Rule::try_from(json!({ "governor": governor }))?;
    let gate = Gate::new(client, [env::var("SIGNER")?.parse()?], "club.example", rule);

    let routes = Router::new()
        .route("/challenge", get(challenge))
        .route("/enter", post(enter))
        .with_state(Arc::new(gate));
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    println!("export CLUB=http://{}", listener.local_addr()?);
    Ok(axum::serve(listener, routes).await?)
}
