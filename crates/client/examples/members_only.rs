//! A dApp's back end that tells DAO members from others by an MCO, with no call to a gateway or a node.
//!
//! An MCO does not show who presents it, so a real site would sign the wallet in as well.
//!
//! ```sh
//! cargo run --example members_only -- GOVERNOR_ADDRESS    # SIGNER is the gateway that it trusts
//! mcp3 context $SUBJECT --scopes read.dao --audience club.example --nonce $(curl $CLUB/challenge) | curl $CLUB/enter --data-binary @-
//! ```

use std::{
    collections::VecDeque,
    error::Error,
    sync::{Arc, Mutex, PoisonError},
    time::UNIX_EPOCH,
};

use alloy_primitives::{Address, B128};
use axum::{
    Router,
    body::Bytes,
    extract::State,
    http::StatusCode,
    routing::{get, post},
};
use mcp3_mco::{Mco, Policy, SignedBy};

const AUDIENCE: &str = "club.example";
const CHAIN: u64 = 31337;

struct Club {
    gateway: Address,
    governor: Address,
    challenges: Mutex<VecDeque<String>>,
}

async fn challenge(State(club): State<Arc<Club>>) -> String {
    let nonce = B128::new(rand::random()).to_string();
    let mut challenges = club.challenges.lock().unwrap_or_else(PoisonError::into_inner);
    challenges.push_front(nonce.clone());
    challenges.truncate(10_000);
    nonce
}

fn admit(club: &Club, document: &[u8]) -> Result<Address, Box<dyn Error>> {
    let policy =
        Policy::at(UNIX_EPOCH.elapsed()?.as_secs()).trusting([club.gateway]).audience(AUDIENCE);
    let mco = Mco::parse(document)?.verify(&policy)?;
    // Anyone can sign anything about their own account.
    if mco.signed_by() != SignedBy::Gateway || mco.chain_id() != CHAIN {
        return Err("it must be the gateway's word about our chain".into());
    }
    let mut challenges = club.challenges.lock().unwrap_or_else(PoisonError::into_inner);
    let given = challenges.iter().position(|nonce| *nonce == mco.claims().nonce);
    challenges.remove(given.ok_or("its nonce is used, or is not ours")?);

    let memberships = mco.section("dao").and_then(|dao| dao["memberships"].as_array());
    let is_member =
        memberships.into_iter().flatten().any(|it| it["contract"] == club.governor.to_string());
    if is_member {
        Ok(mco.claims().subject.account())
    } else {
        Err("it shows no membership of our DAO".into())
    }
}

async fn enter(
    State(club): State<Arc<Club>>,
    document: Bytes,
) -> Result<String, (StatusCode, String)> {
    admit(&club, &document)
        .map(|member| format!("welcome, {member}"))
        .map_err(|why| (StatusCode::FORBIDDEN, why.to_string()))
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let governor = std::env::args().nth(1).ok_or("give the governor's address")?.parse()?;
    let club =
        Club { gateway: std::env::var("SIGNER")?.parse()?, governor, challenges: Mutex::default() };
    let routes = Router::new()
        .route("/challenge", get(challenge))
        .route("/enter", post(enter))
        .with_state(Arc::new(club));
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    println!("export CLUB=http://{}", listener.local_addr()?);
    Ok(axum::serve(listener, routes).await?)
}
