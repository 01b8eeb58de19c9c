//! Where blocks come from.

mod gateway;

use std::{sync::Arc, time::Duration};

use async_trait::async_trait;
use bytes::Bytes;
use cid::Cid;
use futures::{StreamExt, stream::FuturesUnordered};
pub use gateway::Gateway;

use crate::{Block, ReadError};

/// How long a source has to itself before the next one is asked as well.
const HEAD_START: Duration = Duration::from_millis(500);

/// Something that may have blocks. It need not be honest.
#[async_trait]
pub trait BlockSource: Send + Sync {
    /// A name for messages, without credentials.
    fn name(&self) -> String;

    /// The bytes that it claims for `cid`, unchecked, or why it has none.
    async fn get(&self, cid: &Cid) -> Result<Bytes, String>;
}

/// Block sources in order of preference.
#[derive(Clone, Default)]
pub struct Sources(Vec<Arc<dyn BlockSource>>);

impl Sources {
    /// Adds a source after the others.
    pub fn with(mut self, source: impl BlockSource + 'static) -> Self {
        self.0.push(Arc::new(source));
        self
    }

    /// Adds all of `others` after these.
    pub fn then(mut self, others: &Self) -> Self {
        self.0.extend(others.0.iter().cloned());
        self
    }

    /// The first answer that hashes to `cid`. A source that fails or lies is passed over at once,
    /// and one that is slow is raced against the next.
    pub async fn get(&self, cid: Cid) -> Result<Block, ReadError> {
        let inline =
            Block::inline(cid).map_err(|error| ReadError::Unreadable(error.to_string()))?;
        if let Some(block) = inline {
            return Ok(block);
        }
        let (mut waiting, mut asked) = (self.0.iter(), FuturesUnordered::new());
        let (mut failures, mut lied) = (Vec::new(), false);
        loop {
            if let Some(source) = waiting.next() {
                asked.push(async move { (source, source.get(&cid).await) });
            }
            let (source, answer) = match tokio::time::timeout(HEAD_START, asked.next()).await {
                Ok(Some(answered)) => answered,
                Ok(None) => break,
                Err(_) => continue,
            };
            let failure = match answer.map(|data| Block::verify(cid, data)) {
                Ok(Ok(block)) => return Ok(block),
                Ok(Err(error)) => {
                    tracing::warn!("{} sent false bytes for {cid}", source.name());
                    lied = true;
                    error.to_string()
                }
                Err(failure) => failure,
            };
            failures.push(format!("{}: {failure}", source.name()));
        }
        let message = format!("no source has block {cid} ({})", failures.join("; "));
        Err(if lied { ReadError::Mismatch(message) } else { ReadError::Unavailable(message) })
    }
}
