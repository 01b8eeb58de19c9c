//! The ways to ask a remote signer for an EIP-712 signature.

use alloy_primitives::{Address, Bytes, FixedBytes};
use mcp3_net::{Http, HttpError, Limits, Reply};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::sync::OnceCell;
use url::Url;

/// Room for a list of some thousands of keys.
const LIMITS: Limits = Limits { deadline: std::time::Duration::from_secs(3), max_bytes: 1 << 20 };

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    /// Web3Signer's name for the method.
    TypedData,
    /// That of nodes and wallets.
    TypedDataV4,
    /// Web3Signer's route that hashes and signs any bytes. Some of its versions take typed data only as
    /// text, or hash a `string[]` wrongly.
    Preimage,
}

impl Form {
    pub(super) const ALL: [Self; 3] = [Self::TypedData, Self::TypedDataV4, Self::Preimage];
}

/// What is to be signed, in both of its shapes.
pub(super) struct Message {
    pub(super) preimage: FixedBytes<66>,
    pub(super) typed_data: Value,
}

/// Why one form gave no signature.
pub(super) enum Failure {
    Unreachable(String),
    Refused(Refusal),
    NotOffered,
}

impl From<HttpError> for Failure {
    fn from(error: HttpError) -> Self {
        Self::Unreachable(error.to_string())
    }
}

#[derive(Deserialize)]
pub(super) struct Refusal {
    pub(super) code: i64,
    pub(super) message: String,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Answer {
    Signed { result: Bytes },
    Refused { error: Refusal },
}

/// One account at a signer.
pub(super) struct Account {
    pub(super) url: Url,
    pub(super) address: Address,
    http: Http,
    /// How Web3Signer's routes name it.
    public_key: OnceCell<Bytes>,
}

impl Account {
    pub(super) fn new(url: Url, address: Address) -> Result<Self, HttpError> {
        Ok(Self { url, address, http: Http::trusted()?, public_key: OnceCell::new() })
    }

    /// What the signer gives as a signature. It is not checked here.
    pub(super) async fn ask(&self, form: Form, message: &Message) -> Result<Bytes, Failure> {
        match form {
            Form::TypedData => self.call("eth_signTypedData", &message.typed_data).await,
            Form::TypedDataV4 => self.call("eth_signTypedData_v4", &message.typed_data).await,
            Form::Preimage => self.sign_bytes(&message.preimage).await,
        }
    }

    async fn call(&self, method: &str, typed_data: &Value) -> Result<Bytes, Failure> {
        let call = json!({ "jsonrpc": "2.0", "id": 1, "method": method, "params": [self.address, typed_data] });
        let reply = self.post(self.url.clone(), &call).await?;
        match serde_json::from_slice(&reply.body) {
            Ok(Answer::Signed { result }) => Ok(result),
            Ok(Answer::Refused { error }) => Err(Failure::Refused(error)),
            Err(_) => {
                let why = format!("it answers HTTP {}, and no JSON-RPC", reply.status);
                Err(Failure::Unreachable(why))
            }
        }
    }

    async fn sign_bytes(&self, preimage: &FixedBytes<66>) -> Result<Bytes, Failure> {
        let key = self.public_key.get_or_try_init(|| self.find_public_key()).await?;
        let url = self.route(&format!("sign/{key}"));
        let reply = self.post(url, &json!({ "data": preimage })).await?;
        String::from_utf8_lossy(&reply.body).trim().parse().map_err(|_| Failure::NotOffered)
    }

    async fn find_public_key(&self) -> Result<Bytes, Failure> {
        let reply = self.http.send(self.http.get(self.route("publicKeys")), LIMITS).await?;
        let keys: Vec<Bytes> = serde_json::from_slice(&reply.body).unwrap_or_default();
        let is_ours = |key: &Bytes| {
            let point = key.last_chunk::<64>();
            point.is_some_and(|point| Address::from_raw_public_key(point) == self.address)
        };
        keys.into_iter().find(is_ours).ok_or(Failure::NotOffered)
    }

    async fn post(&self, url: Url, body: &Value) -> Result<Reply, HttpError> {
        self.http.send(self.http.post_json(url, body), LIMITS).await
    }

    fn route(&self, name: &str) -> Url {
        let mut url = self.url.clone();
        url.set_path(&format!("{}/api/v1/eth1/{name}", self.url.path().trim_end_matches('/')));
        url
    }
}
