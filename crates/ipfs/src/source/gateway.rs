//! Blocks from an HTTP gateway. See <https://specs.ipfs.tech/http-gateways/trustless-gateway/>.

use std::{net::Ipv4Addr, time::Duration};

use async_trait::async_trait;
use bytes::Bytes;
use cid::Cid;
use mcp3_net::{Http, Limits};
use reqwest::header::CONTENT_TYPE;
use url::Url;

use super::BlockSource;
use crate::{Block, MAX_BLOCK_BYTES};

const LIMITS: Limits = Limits { deadline: Duration::from_secs(40), max_bytes: MAX_BLOCK_BYTES };
const RAW_BLOCK: &str = "application/vnd.ipld.raw";

/// A trustless gateway, asked for raw blocks.
#[derive(Debug, Clone)]
pub struct Gateway {
    url: Url,
    http: Http,
    guarded: Http,
}

impl Gateway {
    /// The gateway at `url`, with or without a final `/ipfs`. `http` asks it, and `guarded` follows
    /// its redirects, since those lead to hosts that the operator did not choose.
    pub fn new(url: Url, http: Http, guarded: Http) -> Self {
        Self { url, http, guarded }
    }
}

#[async_trait]
impl BlockSource for Gateway {
    fn name(&self) -> String {
        mcp3_net::origin(&self.url)
    }

    async fn get(&self, cid: &Cid) -> Result<Bytes, String> {
        let mut url = self.url.clone();
        let base = self.url.path().trim_end_matches('/').trim_end_matches("/ipfs");
        url.set_path(&format!("{base}/ipfs/{cid}"));
        url.query_pairs_mut().append_pair("format", "raw");
        // Asked as `localhost`, Kubo refuses a CID that it cannot turn into a subdomain.
        if url.scheme() == "http" && url.domain() == Some("localhost") && !fits_dns_label(cid) {
            url.set_ip_host(Ipv4Addr::LOCALHOST.into()).map_err(|()| "its URL has no host")?;
        }

        let reply = self
            .http
            .download(&self.guarded, url, RAW_BLOCK, LIMITS)
            .await
            .map_err(|error| error.to_string())?;
        if reply.status != 200 {
            return Err(format!("HTTP {}", reply.status.as_u16()));
        }
        if Block::verify(*cid, reply.body.clone()).is_ok() {
            return Ok(reply.body);
        }
        // A gateway that ignores `format` sends the assembled file or a page. That is not a lie.
        let is_block = reply.header(CONTENT_TYPE).is_some_and(|kind| kind.starts_with(RAW_BLOCK));
        let is_page = reply.header(CONTENT_TYPE).is_some_and(|kind| kind.starts_with("text/html"));
        if !is_block && (is_page || cid.codec() == crate::block::DAG_PB) {
            return Err("it does not serve raw blocks".into());
        }
        if reply.body.is_empty() || reply.may_be_cut() {
            return Err(format!("its reply seems cut short, at {} bytes", reply.body.len()));
        }
        Ok(reply.body)
    }
}

/// A label holds 63 characters: enough for a CID with a SHA-256 digest, and not for SHA-512.
fn fits_dns_label(cid: &Cid) -> bool {
    cid.hash().size() <= 32
}
