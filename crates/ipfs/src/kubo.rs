//! An IPFS daemon, through Kubo's RPC. See <https://docs.ipfs.tech/reference/kubo/rpc/>.

use std::time::Duration;

use async_trait::async_trait;
use bytes::Bytes;
use cid::Cid;
use mcp3_input::label;
use mcp3_net::{Http, Limits, Reply};
use reqwest::multipart::{Form, Part};
use serde_json::Value;
use url::Url;

use crate::{
    Block, File, MAX_BLOCK_BYTES, car,
    pin::{PinState, PinTarget},
    source::BlockSource,
};

const LIMITS: Limits = Limits { deadline: Duration::from_secs(45), max_bytes: MAX_BLOCK_BYTES };
/// The daemon has no deadline of its own, and would search the network after we have left.
const DAEMON_DEADLINE: &str = "40s";

/// A daemon that is both a source of blocks and a place to pin them.
#[derive(Debug, Clone)]
pub struct Kubo {
    url: Url,
    http: Http,
}

impl Kubo {
    /// The daemon whose RPC is at `url`, with or without a final `/api/v0`. A user and password in
    /// the URL are sent as basic authentication.
    pub fn new(url: Url, http: Http) -> Self {
        Self { url, http }
    }

    /// The daemon's version: a check that it is there.
    pub async fn version(&self) -> Result<String, String> {
        let reply = self.command("version", &[], None).await?;
        let version =
            objects(&reply).find_map(|line| Some(label::clean(line["Version"].as_str()?, 40)));
        version.ok_or_else(|| "it does not speak Kubo's RPC".into())
    }

    /// The multiaddrs at which other peers can dial it.
    pub(crate) async fn addresses(&self) -> Result<Vec<String>, String> {
        let identity = objects(&self.command("id", &[], None).await?).next().unwrap_or_default();
        let addresses =
            identity["Addresses"].as_array().into_iter().flatten().filter_map(Value::as_str);
        Ok(addresses
            .filter(|address| {
                !address.starts_with("/ip4/127.") && !address.starts_with("/ip6/::1/")
            })
            .map(Into::into)
            .collect())
    }

    /// Has it dial a peer.
    pub(crate) async fn connect(&self, multiaddr: &str) -> Result<(), String> {
        self.command("swarm/connect", &[("arg", multiaddr)], None).await.map(drop)
    }

    async fn command(
        &self,
        name: &str,
        options: &[(&str, &str)],
        upload: Option<Vec<u8>>,
    ) -> Result<Bytes, String> {
        Ok(self.send(name, options, upload).await?.body)
    }

    /// A command that fails after its output began is still a 200, so every caller checks that the
    /// body says what it should.
    async fn send(
        &self,
        name: &str,
        options: &[(&str, &str)],
        upload: Option<Vec<u8>>,
    ) -> Result<Reply, String> {
        let mut url = self.url.clone();
        let base = self.url.path().trim_end_matches('/').trim_end_matches("/api/v0");
        url.set_path(&format!("{base}/api/v0/{name}"));
        url.query_pairs_mut().extend_pairs(options).append_pair("timeout", DAEMON_DEADLINE);

        let mut request = self.http.post(url);
        if let Some(upload) = upload {
            let part = Part::bytes(upload).file_name("upload").mime_str("application/octet-stream");
            request = request
                .multipart(Form::new().part("file", part.map_err(|error| error.to_string())?));
        }
        let reply = self.http.send(request, LIMITS).await.map_err(|error| error.to_string())?;
        if reply.status == 200 {
            return Ok(reply);
        }
        let message = objects(&reply.body)
            .find_map(|line| Some(label::clean(line["Message"].as_str()?, 200)));
        Err(message.unwrap_or_else(|| reply.summary()))
    }

    async fn is_pinned(&self, cid: &Cid, kind: &str) -> Result<bool, String> {
        match self.command("pin/ls", &[("arg", &cid.to_string()), ("type", kind)], None).await {
            Ok(reply) => objects(&reply)
                .find_map(|line| Some(!line["Keys"].as_object()?.is_empty()))
                .ok_or_else(|| "its list of pins was cut short".into()),
            Err(message) if message.contains("not pinned") => Ok(false),
            Err(message) => Err(message),
        }
    }

    /// The size that it claims for a block.
    async fn block_size(&self, cid: &Cid) -> Option<u64> {
        let reply = self.command("block/stat", &[("arg", &cid.to_string())], None).await.ok()?;
        objects(&reply).find_map(|line| line["Size"].as_u64())
    }
}

/// The JSON objects of a reply, one on each line.
fn objects(reply: &[u8]) -> impl Iterator<Item = Value> {
    serde_json::Deserializer::from_slice(reply).into_iter().map_while(Result::ok)
}

#[async_trait]
impl BlockSource for Kubo {
    fn name(&self) -> String {
        mcp3_net::origin(&self.url)
    }

    async fn get(&self, cid: &Cid) -> Result<Bytes, String> {
        let reply = self.send("block/get", &[("arg", &cid.to_string())], None).await?;
        if Block::verify(*cid, reply.body.clone()).is_ok() {
            return Ok(reply.body);
        }
        let received = reply.body.len() as u64;
        if received == 0 {
            return Err("it gave up looking for the block".into());
        }
        // The trailer that reports a cut is dropped by many proxies, and by our client. So wrong
        // bytes count as a lie only if the daemon confirms that it has no more of them.
        if reply.may_be_cut() && self.block_size(cid).await.is_none_or(|size| size > received) {
            return Err(format!("its reply was cut short, at {received} bytes"));
        }
        Ok(reply.body)
    }
}

#[async_trait]
impl PinTarget for Kubo {
    fn name(&self) -> String {
        mcp3_net::origin(&self.url)
    }

    /// The file is pinned with all of its blocks. The folders above it are pinned alone, since the
    /// rest of a stranger's folder can be of any size.
    async fn holds(&self, file: &File) -> Result<bool, String> {
        for folder in &file.folders {
            let cid = folder.cid();
            if !self.is_pinned(cid, "direct").await? && !self.is_pinned(cid, "recursive").await? {
                return Ok(false);
            }
        }
        self.is_pinned(&file.cid, "recursive").await
    }

    async fn ensure(&self, file: &File) -> Result<PinState, String> {
        if self.holds(file).await? {
            return Ok(PinState::Pinned);
        }
        let archive = car::encode(&file.cid, file.blocks.iter().chain(&file.folders));
        let report = self.command("dag/import", &[("pin-roots", "true")], Some(archive)).await?;
        for folder in &file.folders {
            if !self.is_pinned(folder.cid(), "recursive").await? {
                let options = [("arg", &*folder.cid().to_string()), ("recursive", "false")];
                self.command("pin/add", &options, None).await?;
            }
        }
        // An import that fails part-way is still a 200, so only the daemon's list of pins counts.
        if self.holds(file).await? {
            return Ok(PinState::Pinned);
        }
        let cause = objects(&report)
            .find_map(|line| Some(label::clean(line["Root"]["PinErrorMsg"].as_str()?, 200)));
        Err(format!("it took the blocks and did not pin them: {}", cause.unwrap_or_default()))
    }
}
