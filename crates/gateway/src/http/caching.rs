//! Answers that a client or a proxy may keep.

use axum::{
    body::Bytes,
    http::{
        HeaderMap, StatusCode,
        header::{CACHE_CONTROL, CONTENT_TYPE, ETAG, IF_NONE_MATCH},
    },
    response::{IntoResponse, Response},
};
use sha2::{Digest, Sha256};

/// `body` with an ETag, or a 304 if the request shows that its sender has it.
pub(super) fn tagged(
    request: &HeaderMap,
    kind: &'static str,
    cache: &'static str,
    body: Bytes,
) -> Response {
    let tag = format!("\"{}\"", alloy_primitives::hex::encode(&Sha256::digest(&body)[..16]));
    let lists = request.get_all(IF_NONE_MATCH).iter().filter_map(|list| list.to_str().ok());
    let is_held = lists
        .flat_map(|list| list.split(','))
        .any(|held| [&*tag, "*"].contains(&held.trim().trim_start_matches("W/")));
    let headers = ([(CACHE_CONTROL, cache)], [(ETAG, tag)]);
    if is_held {
        (StatusCode::NOT_MODIFIED, headers, ()).into_response()
    } else {
        (headers, [(CONTENT_TYPE, kind)], body).into_response()
    }
}
