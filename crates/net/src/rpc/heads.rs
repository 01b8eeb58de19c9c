//! Hearing of new blocks over a WebSocket. What the node says there is only a reason to ask it.

use std::time::Duration;

use futures::{SinkExt, StreamExt};
use reqwest::{StatusCode, Upgraded, Version};
use serde_json::{Value, json};
use tokio::time::timeout;
use tokio_tungstenite::{
    WebSocketStream,
    tungstenite::{
        Message,
        handshake::client::generate_key,
        protocol::{Role, WebSocketConfig},
    },
};
use url::Url;

use super::LogFilter;
use crate::Http;

const OPENING: Duration = Duration::from_secs(10);
/// A connection can die without a word, so one that is silent for this long gets a ping.
const SILENCE: Duration = Duration::from_secs(45);
const MAX_MESSAGE_BYTES: usize = 1 << 20;

/// A subscription to new blocks, or to those with certain logs.
pub struct Heads(WebSocketStream<Upgraded>);

impl Heads {
    /// Subscribes at `url`, which is HTTP or WebSocket. `None` if the node offers no such thing there.
    pub async fn subscribe(url: Url) -> Option<Self> {
        Self::open(url, json!(["newHeads"])).await
    }

    /// The same for blocks with a log that passes `filter`. Providers charge for each announcement,
    /// so this costs nothing while the contracts are quiet.
    pub async fn subscribe_to_logs(url: Url, filter: &LogFilter) -> Option<Self> {
        Self::open(url, json!(["logs", filter.query()])).await
    }

    async fn open(mut url: Url, params: Value) -> Option<Self> {
        let scheme = url.scheme().replace("ws", "http");
        url.set_scheme(&scheme).ok()?;
        let open = async {
            let request = Http::upgradable().ok()?.get(url).version(Version::HTTP_11);
            let headers = [
                ("connection", "upgrade"),
                ("upgrade", "websocket"),
                ("sec-websocket-version", "13"),
                ("sec-websocket-key", &generate_key()),
            ];
            let response = headers
                .into_iter()
                .fold(request, |request, (name, value)| request.header(name, value))
                .send()
                .await
                .ok()?;
            let stream = (response.status() == StatusCode::SWITCHING_PROTOCOLS)
                .then_some(response)?
                .upgrade()
                .await
                .ok()?;
            let config = WebSocketConfig::default()
                .max_message_size(Some(MAX_MESSAGE_BYTES))
                .max_frame_size(Some(MAX_MESSAGE_BYTES));
            let mut heads =
                Self(WebSocketStream::from_raw_socket(stream, Role::Client, Some(config)).await);
            let call =
                json!({ "jsonrpc": "2.0", "id": 1, "method": "eth_subscribe", "params": params });
            heads.0.send(Message::text(call.to_string())).await.ok()?;
            heads.message().await?["result"].is_string().then_some(heads)
        };
        timeout(OPENING, open).await.ok()?
    }

    /// Waits for a block. `false` means that the subscription has ended.
    pub async fn next(&mut self) -> bool {
        let mut is_pinged = false;
        loop {
            match timeout(SILENCE, self.0.next()).await {
                Ok(Some(Ok(Message::Text(_) | Message::Binary(_)))) => return true,
                Ok(Some(Ok(_))) => is_pinged = false,
                Err(_) if !is_pinged => {
                    let ping = timeout(OPENING, self.0.send(Message::Ping(Default::default())));
                    if !matches!(ping.await, Ok(Ok(()))) {
                        return false;
                    }
                    is_pinged = true;
                }
                _ => return false,
            }
        }
    }

    async fn message(&mut self) -> Option<Value> {
        loop {
            if let message @ (Message::Text(_) | Message::Binary(_)) = self.0.next().await?.ok()? {
                return serde_json::from_slice(&message.into_data()).ok();
            }
        }
    }
}
