//! The client's end of a stream that a server holds.

use hssm_core::{Fingerprint, wire};
use ureq::http::Method;

use hssm_exchange::routes::{Created, OWNER, Progress};
use hssm_exchange::{EvalKey, Reply, Request, Result, opaque_debug};

use super::link::{JSON_LIMIT, Link};
use super::server::Remote;

/// A stream that a server holds.
#[derive(Clone)]
pub struct RemoteStream {
    link: Link,
    id: Fingerprint,
    owner: Option<Fingerprint>,
}

opaque_debug!(RemoteStream);

impl Remote {
    /// Opens a state on the server that `streams` streams share. The key must be for [`crate::Schedule::Stream`].
    pub fn open_stream(&self, key: &EvalKey, streams: usize) -> Result<RemoteStream> {
        let open = |id: Fingerprint| {
            self.link.json(
                Method::POST,
                "streams",
                serde_json::json!({ "key": id, "streams": streams }).to_string().as_bytes(),
            )
        };
        let Created { id, owner, .. } = self.with_key(key, &mut 0, open)?;
        Ok(self.stream(id, owner))
    }

    /// A stream that is open already. Its `id` is all that a producer needs; deleting takes the `owner`.
    pub fn stream(&self, id: Fingerprint, owner: Option<Fingerprint>) -> RemoteStream {
        RemoteStream { link: self.link.clone(), id, owner }
    }
}

impl RemoteStream {
    /// Whoever knows it can send steps and ask for encrypted readouts.
    pub fn id(&self) -> Fingerprint {
        self.id
    }

    /// The secret that deletes the stream, if this handle has it.
    pub fn owner(&self) -> Option<Fingerprint> {
        self.owner
    }

    /// The steps that the server has made durable.
    pub fn steps(&self) -> Result<u64> {
        Ok(self.link.json::<Progress>(Method::GET, &format!("streams/{}", self.id), &[])?.steps)
    }

    /// Sends step `number`, counted from 1, and returns once it is durable. Sending the same bytes
    /// again is harmless: the result is then `false`.
    pub fn push(&self, number: u64, step: &Request) -> Result<bool> {
        Ok(self
            .link
            .json::<Progress>(
                Method::PUT,
                &format!("streams/{}/steps/{number}", self.id),
                step.as_bytes(),
            )?
            .applied
            == Some(true))
    }

    /// The encrypted scores after the steps so far.
    pub fn read_out(&self) -> Result<Reply> {
        Ok(self
            .link
            .call(Method::GET, &format!("streams/{}/readout", self.id), &[], wire::MAX_BYTES)?
            .into())
    }

    /// Removes the stream, its log and its copy of the key from the server.
    pub fn delete(mut self) -> Result<()> {
        self.link.headers.extend(self.owner.map(|owner| (OWNER, owner.to_string())));
        self.link.call(Method::DELETE, &format!("streams/{}", self.id), &[], JSON_LIMIT).map(drop)
    }
}
