//! A pinned digest, against a gateway that takes no notice of it.

use alloy_primitives::B256;
use axum::{Json, Router, routing::get};
use mcp3_client::{Client, Error, SchemaPin};
use serde_json::json;
use sha2::{Digest, Sha256};
use tokio::net::TcpListener;

const SERVED: &str = r#"{"type": "object"}"#;

#[tokio::test]
async fn other_content_is_refused_whatever_the_gateway_says() {
    let record =
        json!({ "id": "pay", "uri": "https://shop.example/pay.json", "status": "verified" });
    let gateway = Router::new()
        .route("/v1/schemas/pay", get(async move || Json(record.clone())))
        .route("/v1/schemas/pay/raw", get(async || SERVED));
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, gateway).into_future());

    let client = Client::new(url.parse().unwrap()).unwrap();
    let digest_of = |text| SchemaPin::Sha256(B256::from_slice(&Sha256::digest(text)));
    let schema = client.resolve_pinned("pay", digest_of(SERVED)).await.unwrap();
    assert_eq!(schema.document["type"], "object");
    let refused = client.resolve_pinned("pay", digest_of("{}")).await;
    assert!(matches!(refused, Err(Error::Integrity(_))));
}
