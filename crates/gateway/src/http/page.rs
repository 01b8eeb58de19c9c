//! The page at `/`. Its source is in `web/`, and `scripts/page` builds it into `page/`.

use std::sync::Arc;

use axum::{
    Router,
    http::{
        HeaderMap, StatusCode,
        header::{
            CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, ETAG, IF_NONE_MATCH,
            REFERRER_POLICY,
        },
    },
    response::IntoResponse,
    routing::get,
};

use crate::Gateway;

/// Strangers' files are served from this origin too, but only as JSON and with `nosniff`, so none can
/// be loaded as a script. `data:` is for wallets' icons.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; \
                      base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";

const FILES: [(&str, &str, &str); 4] = [
    ("/", "text/html; charset=utf-8", include_str!("../../page/index.html")),
    ("/app.js", "text/javascript; charset=utf-8", include_str!("../../page/app.js")),
    ("/app.css", "text/css; charset=utf-8", include_str!("../../page/app.css")),
    ("/icon.svg", "image/svg+xml", include_str!("../../page/icon.svg")),
];

pub(super) fn routes() -> Router<Arc<Gateway>> {
    FILES.into_iter().fold(Router::new(), |router, (path, kind, text)| {
        let tag = format!("\"{:x}\"", alloy_primitives::keccak256(text));
        let serve = async move |request: HeaderMap| {
            let is_held = request.get(IF_NONE_MATCH).is_some_and(|held| *held == tag);
            let headers = [
                (CONTENT_TYPE, kind),
                (CONTENT_SECURITY_POLICY, POLICY),
                (REFERRER_POLICY, "no-referrer"),
                (CACHE_CONTROL, "no-cache"),
                (ETAG, &tag),
            ];
            if is_held {
                (StatusCode::NOT_MODIFIED, headers).into_response()
            } else {
                (headers, text).into_response()
            }
        };
        router.route(path, get(serve))
    })
}
