//! [`Rpc`] as a transport for alloy, so that its providers get our failover and our reading of faults.

use std::task::{Context, Poll};

use alloy_json_rpc::{RequestPacket, Response, ResponsePacket, ResponsePayload, SerializedRequest};
use alloy_transport::{TransportError, TransportErrorKind, TransportFut};
use futures::future::try_join_all;
use serde_json::value::RawValue;

use super::{Fault, Request, Rpc, RpcError};

impl tower::Service<RequestPacket> for Rpc {
    type Response = ResponsePacket;
    type Error = TransportError;
    type Future = TransportFut<'static>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), TransportError>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, packet: RequestPacket) -> Self::Future {
        let rpc = self.clone();
        Box::pin(async move {
            let responses = match &packet {
                RequestPacket::Single(call) => rpc.respond(call).await.map(ResponsePacket::Single),
                RequestPacket::Batch(calls) => {
                    let responses = try_join_all(calls.iter().map(|call| rpc.respond(call)));
                    responses.await.map(ResponsePacket::Batch)
                }
            };
            responses.map_err(TransportErrorKind::custom)
        })
    }
}

impl Rpc {
    async fn respond(&self, call: &SerializedRequest) -> Result<Response, RpcError> {
        let request = &Request::of(call);
        let result =
            self.any(|node| async move { node.call::<Box<RawValue>>(request.clone()).await });
        Ok(Response { id: call.id().clone(), payload: ResponsePayload::Success(result.await?) })
    }

    /// Our own error, out of the one that alloy has wrapped it in.
    pub(super) fn cause_of(&self, error: &TransportError) -> RpcError {
        let ours = error.as_transport_err().and_then(|kind| kind.as_custom()?.downcast_ref());
        let words = || mcp3_input::label::clean(&error.to_string(), 200);
        ours.cloned().unwrap_or_else(|| self.best().error(Fault::Malformed(words())))
    }
}
