//! The client's end of a stream that a server holds.

use hssm_core::Fingerprint;
use hssm_exchange::routes::{Created, OWNER, Progress, WRITER, stream_name};
use hssm_exchange::{EvalKey, Reply, Request, Result, opaque_debug};
use ureq::http::Method;

use super::link::Link;
use super::peer::Peer;
use super::server::Remote;
use crate::processor::default_processor;
use crate::protocol::limits::{self, JSON_BYTES};

/// A stream that a server holds.
#[derive(Clone)]
pub struct RemoteStream {
    link: Link,
    route: String,
    id: Fingerprint,
    owner: Option<Fingerprint>,
    /// The most bytes of a readout.
    limit: u64,
}

opaque_debug!(RemoteStream);

impl Remote {
    /// Opens a state on the server that `streams` streams share. The key must be for [`crate::Schedule::Stream`].
    pub fn open_stream(&self, key: &EvalKey, streams: usize) -> Result<RemoteStream> {
        self.open_stream_as(new_owner()?, key, streams)
    }

    /// As [`Self::open_stream`], with an `owner` that you drew at random and keep secret. The same call
    /// again gives the same stream, so a program that stores the owner first loses none in a crash.
    pub fn open_stream_as(
        &self,
        owner: Fingerprint,
        key: &EvalKey,
        streams: usize,
    ) -> Result<RemoteStream> {
        self.peer().open_stream(owner, key, streams, &mut 0)
    }

    /// A stream that is open already. Its `id` is all that a producer needs; deleting takes the `owner`.
    pub fn stream(&self, id: Fingerprint, owner: Option<Fingerprint>) -> RemoteStream {
        self.peer().handle(id, owner, None)
    }
}

/// Draws the secret that owns a stream.
pub(super) fn new_owner() -> Result<Fingerprint> {
    Ok(Fingerprint::of(&default_processor().provider.seed().map_err(hssm_core::Error::from)?))
}

impl Peer<'_> {
    /// As [`Remote::open_stream_as`]. It adds the bytes of keys to `sent`.
    pub(super) fn open_stream(
        self,
        owner: Fingerprint,
        key: &EvalKey,
        streams: usize,
        sent: &mut usize,
    ) -> Result<RemoteStream> {
        let link = self.link.with_header(OWNER, owner);
        let open = |id: Fingerprint| {
            let wanted = serde_json::json!({ "key": id, "streams": streams });
            link.json(Method::POST, "streams", wanted.to_string().as_bytes())
        };
        let Created { id, owner, .. } = self.with_key(key, sent, open)?;
        Ok(self.handle(id, owner, Some(streams)))
    }

    /// For a state that so many `streams` share, if that is known.
    fn handle(
        self,
        id: Fingerprint,
        owner: Option<Fingerprint>,
        streams: Option<usize>,
    ) -> RemoteStream {
        let (link, in_route) = if self.info.stream_secrets {
            (self.link.with_header(WRITER, id), stream_name(id))
        } else {
            (self.options.warn)(
                "this server takes a stream's id only in the route, so whoever reads its logs can spoil the stream; upgrade it",
            );
            (self.link.clone(), id)
        };
        let limit = limits::readout(self.contracts, streams);
        RemoteStream { link, route: format!("streams/{in_route}"), id, owner, limit }
    }
}

impl RemoteStream {
    /// The write secret: whoever knows it can send steps and ask for encrypted readouts. It travels in
    /// a header.
    pub fn id(&self) -> Fingerprint {
        self.id
    }

    /// What routes, logs and operators know the stream by. It is no secret.
    pub fn name(&self) -> Fingerprint {
        stream_name(self.id)
    }

    /// The secret that deletes the stream, if this handle has it.
    pub fn owner(&self) -> Option<Fingerprint> {
        self.owner
    }

    /// The steps that the server has made durable.
    pub fn steps(&self) -> Result<u64> {
        Ok(self.link.json::<Progress>(Method::GET, &self.route, &[])?.steps)
    }

    /// Sends step `number`, counted from 1, and returns once it is durable. Sending the same bytes
    /// again is harmless: the result is then `false`. On a packed stream, the request may hold further steps.
    pub fn push(&self, number: u64, step: &Request) -> Result<bool> {
        let route = format!("{}/steps/{number}", self.route);
        let progress: Progress = self.link.json(Method::PUT, &route, step.as_bytes())?;
        Ok(progress.applied == Some(true))
    }

    /// The encrypted scores after the steps so far.
    pub fn read_out(&self) -> Result<Reply> {
        Ok(self.link.call(Method::GET, &format!("{}/readout", self.route), &[], self.limit)?.into())
    }

    /// Removes the stream, its log and its copy of the key from the server.
    pub fn delete(self) -> Result<()> {
        let link =
            self.owner.map_or(self.link.clone(), |owner| self.link.with_header(OWNER, owner));
        link.call(Method::DELETE, &self.route, &[], JSON_BYTES).map(drop)
    }
}
