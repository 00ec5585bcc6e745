//! What the clients of classifiers and of language models both do with a server.

use std::path::{Path, PathBuf};

use hssm_core::plan::Contracts;
use hssm_core::{Fingerprint, Schedule};
use hssm_exchange::routes::ModelInfo;
use hssm_exchange::{Error, EvalKey, Reply, Request, Result};
use ureq::http::Method;

use super::link::Link;
use super::options::RemoteOptions;
use crate::keys::KeySet;
use crate::processor::default_processor;
use crate::protocol::limits::{self, JSON_BYTES};
use crate::retired::RetiredMark;

/// How often a key is sent to a server that keeps evicting it.
const KEY_ATTEMPTS: usize = 3;

/// A server with the plans of one of its models.
#[derive(Clone, Copy)]
pub(super) struct Peer<'a> {
    pub link: &'a Link,
    pub info: &'a ModelInfo,
    pub contracts: &'a Contracts,
    /// Whether the bundle is pinned or the client's own, so that its keys may have any size.
    pub is_trusted: bool,
    pub options: &'a RemoteOptions,
}

/// A key set in its folder.
pub(super) struct Keys {
    pub set: KeySet,
    pub eval: EvalKey,
    pub mark: RetiredMark,
}

/// The link to an address, with a warning if others can listen in.
pub(super) fn link_to(url: &str, options: &RemoteOptions) -> Result<Link> {
    let link = Link::new(url, options.token.as_deref())?;
    if link.is_exposed() {
        (options.warn)(&format!(
            "{} is plain HTTP beyond this machine, so others can read any token and replace the bundle or a reply; use https",
            link.url
        ));
    }
    Ok(link)
}

impl Peer<'_> {
    /// The keys in a folder, for one of the `schedules`. If there are none, they are made for the first.
    /// With no folder, they are the user's own for this server.
    ///
    /// A retired key stays where it is, for the replies that need it. The next is in `renewed-1`, and so on.
    pub(super) fn keys(self, folder: Option<&Path>, schedules: &[Schedule]) -> Result<Keys> {
        let contract = self.contracts.get(schedules[0])?;
        let first: PathBuf = match folder {
            Some(folder) => folder.into(),
            None => KeySet::default_folder(contract, &self.link.url)?,
        };
        let (mut folder, mut renewals) = (first.clone(), 0);
        loop {
            let is_new = !KeySet::is_in(&folder);
            if is_new && !self.is_trusted {
                limits::check_key(contract)?;
            }
            let set = KeySet::open(self.contracts, schedules, &folder, default_processor())?;
            let mark = RetiredMark::new(&folder, set.header());
            if !mark.is_set() {
                if is_new && renewals > 0 {
                    let folder = folder.display();
                    (self.options.warn)(&format!(
                        "a reply failed under the last key, so a new one is in {folder}"
                    ));
                }
                return Ok(Keys { eval: set.stored_eval_key(&folder)?, set, mark });
            }
            renewals += 1;
            folder = first.join(format!("renewed-{renewals}"));
        }
    }

    /// Has the server evaluate a request, for a reply of at most `limit` bytes. It adds the bytes of keys to `sent`.
    pub(super) fn evaluate(
        self,
        key: &EvalKey,
        request: &Request,
        limit: u64,
        sent: &mut usize,
    ) -> Result<Reply> {
        let evaluate = |id: Fingerprint| {
            self.link.call(Method::POST, &format!("keys/{id}/evaluate"), request.as_bytes(), limit)
        };
        Ok(self.with_key(key, sent, evaluate)?.into())
    }

    /// A crowded store may evict a key again before it is used, so it may be sent again.
    pub(super) fn with_key<T>(
        self,
        key: &EvalKey,
        sent: &mut usize,
        call: impl Fn(Fingerprint) -> Result<T>,
    ) -> Result<T> {
        let id = Fingerprint::of(key.as_bytes());
        for _ in 0..KEY_ATTEMPTS {
            match call(id) {
                Err(Error::Refused { code, .. }) if code == "unknown_key" => {
                    self.link.call(Method::POST, "keys", key.as_bytes(), JSON_BYTES)?
                }
                other => return other,
            };
            *sent += key.as_bytes().len();
        }
        call(id)
    }
}
