//! From a URI to verified content.

use std::{sync::LazyLock, time::Duration};

use alloy_primitives::{B256, Bytes};
use async_trait::async_trait;
use mcp3_dmcp::{Document, Status};
use mcp3_input::json::MAX_BYTES;
use mcp3_ipfs::{
    Block, Cid, File, IpfsPath, ReadError, read_file,
    source::{BlockSource, Gateway, Sources},
};
use mcp3_net::{Http, HttpError, Limits, Reply, origin};
use mcp3_store::{Kept, Store, StoreError};
use serde_json::value::RawValue;
use sha2::{Digest, Sha256};
use url::Url;

use crate::{
    locate::{Location, Place, shared_key},
    unix_now,
    vouch::Vouchers,
};

/// The longest that one URI may take.
pub(crate) const DEADLINE: Duration = Duration::from_secs(60);
/// Checking this much takes less time than handing it to another thread.
const INLINE_BYTES: usize = 2 << 10;
const WEB_LIMITS: Limits = Limits { deadline: Duration::from_secs(30), max_bytes: MAX_BYTES };

/// Fetches content from the store, IPFS or the web, and checks it against its URI.
#[derive(Clone)]
pub struct Fetcher {
    store: Store,
    sources: Sources,
    guarded: Http,
}

/// Bytes that match their URI. They may not be a schema.
#[derive(Debug)]
#[non_exhaustive]
pub struct Content {
    /// The bytes and their blocks. Content from the web is one raw block.
    pub file: File,
    /// Where they are on IPFS.
    pub path: IpfsPath,
    /// Their SHA-256.
    pub sha256: B256,
}

/// Why there is no content.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{detail}")]
#[non_exhaustive]
pub struct Failure {
    /// `Unavailable`, `Mismatch` or `Invalid`.
    pub status: Status,
    /// The cause.
    pub detail: String,
}

impl Failure {
    pub(crate) fn new(status: Status, detail: impl ToString) -> Self {
        Self { status, detail: detail.to_string() }
    }

    pub(crate) fn late() -> Self {
        Self::new(Status::Unavailable, format!("not fetched within {DEADLINE:?}"))
    }
}

impl From<ReadError> for Failure {
    fn from(error: ReadError) -> Self {
        let status = match error {
            ReadError::Mismatch(_) => Status::Mismatch,
            ReadError::Unreadable(_) => Status::Invalid,
            _ => Status::Unavailable,
        };
        Self::new(status, error)
    }
}

impl Content {
    /// `bytes` as a file of one raw block.
    pub fn of(bytes: bytes::Bytes) -> Self {
        let file = File::from(Block::raw(bytes));
        Self::at(file.cid.into(), file)
    }

    fn at(path: IpfsPath, file: File) -> Self {
        Self { sha256: B256::from_slice(&Sha256::digest(&file.bytes)), path, file }
    }

    /// The bytes as a schema.
    pub fn document(&self) -> Result<Document, Failure> {
        Document::parse(&self.file.bytes).map_err(|error| Failure::new(Status::Invalid, error))
    }

    /// Every block, as the store takes them.
    fn blocks(&self) -> Vec<(Vec<u8>, Bytes)> {
        let blocks = self.file.blocks.iter().chain(&self.file.folders);
        blocks.map(|block| (block.cid().hash().to_bytes(), block.data().clone().into())).collect()
    }
}

impl Fetcher {
    /// Blocks come from `store` first and then from `sources`. `guarded` fetches strangers' URLs.
    pub fn new(store: Store, sources: &Sources, guarded: Http) -> Self {
        Self { sources: stored_blocks(&store).then(sources), store, guarded }
    }

    /// Fetches `uri` and checks it against its CID or digest, if it has one.
    pub async fn fetch(&self, uri: &[u8]) -> Result<Content, Failure> {
        let location = Location::parse(uri).map_err(|why| Failure::new(Status::Invalid, why))?;
        let content = match location.place {
            Place::Web(url) => Content::of(self.download(url, location.sha256).await?),
            Place::Ipfs { path, gateway } => {
                let mut sources = self.sources.clone();
                if let Some(url) = gateway {
                    sources =
                        sources.with(Gateway::new(url, self.guarded.clone(), self.guarded.clone()));
                }
                let file = read_file(&sources, &path, MAX_BYTES).await?;
                Content::at(path, file)
            }
        };
        match location.sha256 {
            Some(stated) if stated != content.sha256 => {
                let detail = format!(
                    "the content's SHA-256 is {:x}, and the URI says {stated:x}",
                    content.sha256
                );
                Err(Failure::new(Status::Mismatch, detail))
            }
            _ => Ok(content),
        }
    }

    /// Keeps the blocks of `content`, and has a schema that was waiting for them fetched at once.
    pub async fn add(&self, content: &Content) -> Result<(), StoreError> {
        self.store.put_blocks(&content.blocks()).await?;
        self.store.retry_content(shared_key(content.path.to_string().as_bytes()), unix_now()).await
    }

    /// Keeps verified content under `key`, and queues its pins.
    pub(crate) async fn keep(
        &self,
        key: B256,
        uri: &[u8],
        content: &Content,
        document: &Document,
        pin_targets: &[String],
        recheck: Option<u64>,
    ) -> Result<(), StoreError> {
        let kept = Kept {
            document: &content.file.bytes,
            uri,
            summary: document.summary(),
            sha256: content.sha256,
            ipfs_path: &content.path.to_string(),
            blocks: &content.blocks(),
            pin_targets,
            recheck,
        };
        self.store.keep_content(key, kept).await
    }

    /// Its own, which know no ENS and keep an answer for an hour.
    pub(crate) fn vouchers(&self) -> Vouchers {
        Vouchers::new(self.guarded.clone(), Duration::from_secs(3600), self.store().usage())
    }

    pub(crate) fn store(&self) -> &Store {
        &self.store
    }

    /// Too many bytes say nothing of the content that a digest fixes, so that case is retried.
    async fn download(&self, url: Url, digest: Option<B256>) -> Result<bytes::Bytes, Failure> {
        let failed =
            |status, cause: String| Failure::new(status, format!("{}: {cause}", origin(&url)));
        let request = self
            .guarded
            .get(url.clone())
            .header("accept", "application/schema+json, application/json, */*");
        match self.guarded.send(request, WEB_LIMITS).await {
            Ok(reply) if reply.status != 200 => {
                Err(failed(Status::Unavailable, format!("HTTP {}", reply.status.as_u16())))
            }
            Ok(reply) if seems_cut(&reply, digest) => {
                let cause = format!("its reply seems cut short, at {} bytes", reply.body.len());
                Err(failed(Status::Unavailable, cause))
            }
            Ok(reply) => Ok(reply.body),
            Err(error @ HttpError::TooLarge(_)) if digest.is_none() => {
                Err(failed(Status::Invalid, error.to_string()))
            }
            Err(error) => Err(failed(Status::Unavailable, error.to_string())),
        }
    }
}

/// Whether a cut would explain what is wrong with `reply`. It is then neither a lie nor invalid.
fn seems_cut(reply: &Reply, digest: Option<B256>) -> bool {
    if !reply.may_be_cut() {
        return false;
    }
    match digest {
        Some(digest) => Sha256::digest(&reply.body)[..] != digest[..],
        None => serde_json::from_slice::<&RawValue>(&reply.body).is_err_and(|error| error.is_eof()),
    }
}

/// Checks that fetched content is a schema. A large one takes a while, so it leaves the async threads.
pub(crate) async fn checked(
    fetched: Result<Content, Failure>,
) -> Result<(Content, Document), Failure> {
    let content = fetched?;
    if content.file.bytes.len() <= INLINE_BYTES {
        return content.document().map(|document| (content, document));
    }
    let check =
        tokio::task::spawn_blocking(move || content.document().map(|document| (content, document)));
    check.await.unwrap_or_else(|error| Err(Failure::new(Status::Invalid, error)))
}

static BUNDLED: LazyLock<Vec<(&str, Content)>> = LazyLock::new(|| {
    let content = |text: &str| Content::of(text.replace("\r\n", "\n").into());
    mcp3_dmcp::BUNDLED.iter().map(|&(id, text)| (id, content(text))).collect()
});

/// The schemas that come with this software, by their ids. No source is needed for them.
pub fn bundled() -> &'static [(&'static str, Content)] {
    &BUNDLED
}

/// The store's own blocks and the bundled ones, as a source. They are hashed on the way out like anyone else's.
pub fn stored_blocks(store: &Store) -> Sources {
    Sources::default().with(StoredBlocks(store.clone()))
}

struct StoredBlocks(Store);

#[async_trait]
impl BlockSource for StoredBlocks {
    fn name(&self) -> String {
        "the store".into()
    }

    async fn get(&self, cid: &Cid) -> Result<bytes::Bytes, String> {
        let block =
            self.0.block(&cid.hash().to_bytes()).await.map_err(|error| error.to_string())?;
        let absent = "not held; add the file with `mcp3 schema add`, or a source with --ipfs-api or --ipfs-gateway";
        let bundled = || {
            let (_, content) = BUNDLED.iter().find(|(_, it)| it.file.cid.hash() == cid.hash())?;
            Some(content.file.bytes.clone())
        };
        block.map(Into::into).or_else(bundled).ok_or_else(|| absent.into())
    }
}
