//! A language model on a server, and the texts that it holds.

use std::path::Path;

use hssm_core::plan::Contract;
use hssm_core::{Fingerprint, wire};
use hssm_exchange::routes::ModelInfo;
use hssm_exchange::usage::{Bytes, Milliseconds, timed};
use hssm_exchange::{
    BundleFiles, Error, EvalKey, LanguageBundle, Reply, Request, Result, opaque_debug,
};
use ureq::http::Method;

use super::fetch;
use super::link::Link;
use super::options::{RemoteOptions, Trust};
use super::peer::{Keys, Peer, link_to};
use super::stream::{RemoteStream, new_owner};
use crate::language::{LanguageClient, NextToken, schedules};
use crate::protocol::{check_own, limits};

/// A server, with the bundle of its language model. Nothing that it says is trusted to be secure.
#[derive(Clone)]
pub struct RemoteLanguage {
    link: Link,
    info: ModelInfo,
    bundle: LanguageBundle,
    /// As [`Peer::is_trusted`].
    is_trusted: bool,
    options: RemoteOptions,
}

/// One text in progress. If the model has a state, the server holds it as a stream, and so it outlasts
/// a restart or a change of replica.
pub struct RemoteText {
    remote: RemoteLanguage,
    client: LanguageClient,
    key: EvalKey,
    stream: Option<RemoteStream>,
    /// The tokens that the stream has.
    sent: usize,
    /// A request that the server may or may not have taken, and its tokens. Only the same bytes can be
    /// sent again.
    pending: Option<(Request, usize)>,
    milliseconds: Milliseconds,
    bytes: Bytes,
}

opaque_debug!(RemoteLanguage, RemoteText);

impl RemoteLanguage {
    /// As [`crate::Remote::connect_with`]. With a bundle of your `own`, none is fetched, so the options
    /// can have no pin; compare [`BundleFiles::hash`] yourself.
    pub fn connect(url: &str, options: RemoteOptions, own: Option<LanguageBundle>) -> Result<Self> {
        if options.pad.is_some() || matches!(options.trust, Trust::Own(_)) {
            let problem = "a language model takes no padding, and no classifier's bundle";
            return Err(Error::Usage(problem.into()));
        }
        let is_pinned = matches!(options.trust, Trust::Pinned(_));
        if is_pinned && own.is_some() {
            let problem =
                "a pin is for a bundle that is fetched; give a pin or your own bundle, not both";
            return Err(Error::Usage(problem.into()));
        }

        let is_trusted = is_pinned || own.is_some();
        let link = link_to(url, &options)?;
        let info: ModelInfo = link.json(Method::GET, "model", &[])?;
        let bundle = match own {
            Some(own) => check_own(own.contracts(), &info).map(|()| own)?,
            None => fetch::bundle(&link, &info, &options, BundleFiles::parse_language)?,
        };
        Ok(Self { link, info, bundle, is_trusted, options })
    }

    /// The client's half of the server's model.
    pub fn bundle(&self) -> &LanguageBundle {
        &self.bundle
    }

    /// The name of the server's backend, by its own word.
    pub fn backend(&self) -> &str {
        &self.info.backend
    }

    /// Starts a text under the keys in a folder, which are made if need be. With no folder, they are the
    /// user's own for this server.
    ///
    /// With the [`RemoteText::owner`] of an earlier one, it goes on with that text. If the server has
    /// lost it, or the keys are new, its tokens are sent again.
    pub fn text(&self, keys: Option<&Path>, owner: Option<Fingerprint>) -> Result<RemoteText> {
        let (mut milliseconds, mut bytes) = (Milliseconds::default(), Bytes::default());
        let open_keys = || self.peer().keys(keys, &schedules(&self.bundle)?);
        let Keys { set, eval: key, mark } = timed(&mut milliseconds.keygen, open_keys)?;
        let client = LanguageClient::new(&self.bundle, set, Some(mark));

        let open = || self.stream(&key, owner, &mut bytes.eval_key);
        let stream = timed(&mut milliseconds.setup, || client.has_state().then(open).transpose())?;
        let sent = stream.as_ref().map_or(Ok(0), RemoteStream::steps)? as usize;
        let remote = self.clone();
        Ok(RemoteText { remote, client, key, stream, sent, pending: None, milliseconds, bytes })
    }

    fn stream(
        &self,
        key: &EvalKey,
        owner: Option<Fingerprint>,
        sent: &mut usize,
    ) -> Result<RemoteStream> {
        match self.peer().open_stream(owner.map_or_else(new_owner, Ok)?, key, 1, sent) {
            // That stream is under another key, so nobody here can read it.
            Err(Error::Refused { code, .. }) if code == "owner_in_use" && owner.is_some() => {
                self.stream(key, None, sent)
            }
            opened => opened,
        }
    }

    fn peer(&self) -> Peer<'_> {
        let Self { link, info, bundle, is_trusted, options } = self;
        Peer { link, info, contracts: bundle.contracts(), is_trusted: *is_trusted, options }
    }
}

impl RemoteText {
    /// What follows the `text`, which must begin with all that was given before. Only its new tokens travel.
    pub fn next(&mut self, text: &[u32]) -> Result<NextToken> {
        let reply = match self.stream.clone() {
            Some(stream) => self.catch_up(&stream, text)?,
            None => self.ask_alone(text)?,
        };
        self.bytes.reply += reply.as_bytes().len();
        timed(&mut self.milliseconds.decrypt, || self.client.decrypt(&reply, Some(text.len())))
    }

    /// The secret that finds its stream again, and deletes it. A model with no state has none.
    pub fn owner(&self) -> Option<Fingerprint> {
        self.stream.as_ref().and_then(RemoteStream::owner)
    }

    /// The plan that its keys follow.
    pub fn contract(&self) -> &Contract {
        self.client.contract()
    }

    /// The client's times and those of the round trips, and the bytes so far. The key counts only if it
    /// had to be sent.
    #[doc(hidden)]
    pub fn usage(&self) -> (Milliseconds, Bytes) {
        (self.milliseconds, self.bytes)
    }

    /// Removes its stream from the server.
    pub fn delete(&mut self) -> Result<()> {
        self.stream.clone().map_or(Ok(()), RemoteStream::delete)
    }

    fn ask_alone(&mut self, text: &[u32]) -> Result<Reply> {
        let request = self.encrypt(text, 0..text.len())?;
        let limit = limits::reply(self.contract(), self.contract().shape_for(1, 1)?);
        let ask =
            || self.remote.peer().evaluate(&self.key, &request, limit, &mut self.bytes.eval_key);
        timed(&mut self.milliseconds.eval, ask)
    }

    /// Sends the tokens that the stream lacks, and gets its readout.
    fn catch_up(&mut self, stream: &RemoteStream, text: &[u32]) -> Result<Reply> {
        if self.sent > text.len() {
            let (sent, own) = (self.sent, text.len());
            let problem =
                format!("the server has {sent} tokens of this text, which has only {own}");
            return Err(hssm_core::Error::Input(problem).into());
        }
        while self.sent < text.len() {
            let (request, count) = match self.pending.clone() {
                Some(pending) => pending,
                None => {
                    let count = self.fitting(text.len() - self.sent)?;
                    (self.encrypt(text, self.sent..self.sent + count)?, count)
                }
            };
            self.pending = Some((request.clone(), count));
            timed(&mut self.milliseconds.eval, || push(stream, self.sent, &request, count))?;
            (self.sent, self.pending) = (self.sent + count, None);
        }
        timed(&mut self.milliseconds.eval, || stream.read_out())
    }

    fn encrypt(&mut self, text: &[u32], places: std::ops::Range<usize>) -> Result<Request> {
        let request = timed(&mut self.milliseconds.encrypt, || self.client.encrypt(text, places))?;
        self.bytes.request += request.as_bytes().len();
        Ok(request)
    }

    /// How many of the tokens that are `left` the server takes in one request.
    fn fitting(&self, left: usize) -> Result<usize> {
        let contract = self.contract();
        let size = |count| {
            Ok::<_, Error>(wire::Request::size(contract, contract.shape_for(1, count)?, false))
        };
        let mut count = left.min(contract.steps_in_push());
        while count > 1 && size(count)? > self.remote.info.max_body_bytes {
            count = count.next_power_of_two() / 2;
        }
        Ok(count)
    }
}

/// Sends so many tokens to a stream that has had `sent`.
fn push(stream: &RemoteStream, sent: usize, request: &Request, count: usize) -> Result<()> {
    match stream.push(sent as u64 + 1, request) {
        // A snapshot replaces a long request at once, so the server can't tell its repeat from other bytes.
        Err(Error::Refused { ref code, .. })
            if code == "already_applied"
                && count > 1
                && stream.steps()? == (sent + count) as u64 =>
        {
            Ok(())
        }
        pushed => pushed.map(drop),
    }
}
