//! Accepting connections, and cutting off those that stall.

use std::{convert::Infallible, pin::pin, sync::Arc, time::Duration};

use axum::{Router, body::Body, extract::ConnectInfo};
use hyper::{Request, body::Incoming, server::conn::http1, service::service_fn};
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    server::graceful::GracefulShutdown,
};
use tokio::{
    net::TcpListener,
    sync::{Semaphore, watch},
};
use tokio_io_timeout::TimeoutStream;

use super::load::{Load, PATIENCE};

const MAX_CONNECTIONS: usize = 4096;
const MAX_HEAD_BYTES: usize = 64 << 10;

/// Serves until `shutdown` completes, and then until the requests in flight have been answered.
pub(super) async fn serve(
    listener: TcpListener,
    routers: watch::Receiver<Router>,
    load: Load,
    shutdown: impl Future<Output = ()>,
) {
    let (mut builder, graceful) = (http1::Builder::new(), GracefulShutdown::new());
    builder.timer(TokioTimer::new()).header_read_timeout(PATIENCE).max_buf_size(MAX_HEAD_BYTES);
    let (slots, load, mut shutdown) =
        (Arc::new(Semaphore::new(MAX_CONNECTIONS)), Arc::new(load), pin!(shutdown));
    loop {
        let accept = async { (slots.clone().acquire_owned().await, listener.accept().await) };
        let (slot, (stream, peer)) = match tokio::select! { accepted = accept => accepted, () = &mut shutdown => break }
        {
            (slot, Ok(accepted)) => (slot, accepted),
            (_, Err(error)) => {
                tracing::warn!("cannot accept a connection: {error}");
                tokio::time::sleep(Duration::from_millis(100)).await;
                continue;
            }
        };
        // Without it, the connection is only slower.
        let _ = stream.set_nodelay(true);
        let mut stream = TimeoutStream::new(stream);
        stream.set_write_timeout(Some(PATIENCE));
        let routers = routers.clone();
        let load = load.clone();
        let service = service_fn(move |mut request: Request<Incoming>| {
            request.extensions_mut().insert(ConnectInfo(peer));
            let router = routers.borrow().clone();
            let load = load.clone();
            async move { Ok::<_, Infallible>(load.answer(router, request.map(Body::new)).await) }
        });
        let connection =
            graceful.watch(builder.serve_connection(TokioIo::new(Box::pin(stream)), service));
        tokio::spawn(async move { drop((connection.await, slot)) });
    }
    drop(listener);
    graceful.shutdown().await;
}
