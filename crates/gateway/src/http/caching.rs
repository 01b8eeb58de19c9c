//! Answers that a client, a proxy or the gateway itself may keep.

use std::time::Duration;

use axum::{
    body::Bytes,
    http::{
        HeaderMap, HeaderValue, StatusCode, Uri,
        header::{CACHE_CONTROL, CONTENT_TYPE, ETAG, IF_NONE_MATCH},
    },
    response::{IntoResponse, Response},
};
use moka::future::Cache;
use sha2::{Digest, Sha256};

use crate::Error;

const KEPT_FOR: Duration = Duration::from_secs(5);
const KEPT_BYTES: u64 = 16 << 20;

/// A public answer, with its ETag.
#[derive(Clone)]
pub(super) struct Tagged {
    kind: &'static str,
    body: Bytes,
    tag: HeaderValue,
    is_settled: bool,
}

impl Tagged {
    /// Unless it `is_settled`, a cache must ask again each time.
    pub(super) fn new(kind: &'static str, body: Bytes, is_settled: bool) -> Self {
        let tag = format!("\"{}\"", alloy_primitives::hex::encode(&Sha256::digest(&body)[..16]));
        Self { kind, body, tag: tag.try_into().expect("hex is fit for a header"), is_settled }
    }

    /// A 304 if the request shows that its sender has the body.
    pub(super) fn answer(self, request: &HeaderMap) -> Response {
        let lists = request.get_all(IF_NONE_MATCH).iter().filter_map(|list| list.to_str().ok());
        let is_held = lists
            .flat_map(|list| list.split(','))
            .map(|held| held.trim().trim_start_matches("W/"))
            .any(|held| held == "*" || held == self.tag);
        let cache = if self.is_settled { "public, max-age=300" } else { "public, no-cache" };
        let headers = [(CACHE_CONTROL, HeaderValue::from_static(cache)), (ETAG, self.tag)];
        if is_held {
            (StatusCode::NOT_MODIFIED, headers).into_response()
        } else {
            (headers, [(CONTENT_TYPE, HeaderValue::from_static(self.kind))], self.body)
                .into_response()
        }
    }
}

/// The settled answers of the last few seconds, by path and query.
pub(crate) struct Recent(Cache<Box<str>, Tagged>);

impl Default for Recent {
    fn default() -> Self {
        let cache = Cache::<Box<str>, Tagged>::builder()
            .time_to_live(KEPT_FOR)
            .max_capacity(KEPT_BYTES)
            .weigher(|target, answer| (target.len() + answer.body.len()) as u32);
        Self(cache.build())
    }
}

impl Recent {
    /// `fresh` must not depend on who is asking.
    pub(super) async fn answer(
        &self,
        uri: &Uri,
        request: &HeaderMap,
        fresh: impl AsyncFnOnce() -> Result<Tagged, Error>,
    ) -> Result<Response, Error> {
        let target = uri.path_and_query().map_or("", |target| target.as_str());
        if let Some(kept) = self.0.get(target).await {
            return Ok(kept.answer(request));
        }
        // Boxed, so that a hit does not pay for moving a large future.
        let tagged = Box::pin(fresh()).await?;
        if tagged.is_settled {
            self.0.insert(target.into(), tagged.clone()).await;
        }
        Ok(tagged.answer(request))
    }
}
