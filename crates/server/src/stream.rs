//! An encrypted state that takes steps without end.

use hssm_core::Error::Input;
use hssm_core::plan::Contract;
use hssm_exchange::{Error, Reply, Request, Result, StreamState, opaque_debug};

use crate::engine::{AnyStream, Steps};
use crate::server::Session;

/// The encrypted state of one or more streams under one key. Its size and level never grow
/// past a fixed bound, and nothing here needs the key's holder.
pub struct Stream {
    session: Session,
    /// `None` once a step has failed half-way.
    state: Option<Box<dyn AnyStream>>,
}

opaque_debug!(Stream);

/// The steps of a request, which a stream can no longer refuse.
pub(crate) struct Unpacked {
    #[cfg_attr(not(feature = "http"), expect(dead_code, reason = "only a route limits them"))]
    pub steps: usize,
    /// The most that one call to a route may hold.
    #[cfg_attr(not(feature = "http"), expect(dead_code, reason = "only a route limits them"))]
    pub limit: usize,
    inputs: Steps,
}

impl Session {
    /// Starts a state that `streams` streams share. The keys must be for [`hssm_core::Schedule::Stream`].
    pub fn open_stream(&self, streams: usize) -> Result<Stream> {
        let shape = self.stream_contract()?.shape_for(streams, 1)?;
        Ok(Stream {
            session: self.clone(),
            state: Some(self.on_backend.clone().open_stream(shape)?),
        })
    }

    /// Goes on from a saved state.
    pub fn resume_stream(&self, state: &StreamState) -> Result<Stream> {
        self.stream_contract()?;
        Ok(Stream {
            session: self.clone(),
            state: Some(self.on_backend.clone().resume_stream(state)?),
        })
    }

    fn stream_contract(&self) -> Result<&Contract> {
        let wrong = || {
            Error::Usage("these keys are not for streams; make them with `keygen --stream`".into())
        };
        Some(self.contract()).filter(|contract| contract.schedule.is_stream()).ok_or_else(wrong)
    }
}

impl Stream {
    /// Takes the steps of a request. A request that is refused leaves the state as it was.
    pub fn push(&mut self, steps: &Request) -> Result<()> {
        self.advance(&self.unpack(steps)?)
    }

    /// The encrypted scores of each stream, after the steps so far.
    pub fn read_out(&self) -> Result<Reply> {
        self.state_at_hand()?.read_out()
    }

    /// The state, for [`Session::resume_stream`].
    pub fn state(&self) -> Result<StreamState> {
        self.state_at_hand()?.state()
    }

    /// The steps taken so far, those before it was resumed included.
    pub fn steps(&self) -> Result<u64> {
        Ok(self.state_at_hand()?.steps())
    }

    /// The most bytes that its state and keys take in memory.
    #[doc(hidden)]
    pub fn memory(&self) -> Result<usize> {
        Ok(self.state_at_hand()?.memory() + self.session.key_memory())
    }

    /// Checks all of a request, so that it can't be refused half-way.
    pub(crate) fn unpack(&self, steps: &Request) -> Result<Unpacked> {
        let (request, state) = (self.session.read(steps)?, self.state_at_hand()?);
        let (found, own) = (request.shape, state.shape());
        if (found.examples, found.lanes) != (own.examples, own.lanes) {
            // Damage would be the better explanation.
            request.scan(|_| Ok::<_, Error>(()))?;
            return Err(Input(format!(
                "these steps are for {} streams, and the state holds {}",
                found.examples, own.examples
            ))
            .into());
        }
        let limit = self.session.contract().steps_in_push();
        Ok(Unpacked { steps: found.steps, limit, inputs: state.check(&request)? })
    }

    pub(crate) fn advance(&mut self, steps: &Unpacked) -> Result<()> {
        let mut state = self.state.take().ok_or(Error::Interrupted)?;
        state.advance(&steps.inputs)?;
        self.state = Some(state);
        Ok(())
    }

    fn state_at_hand(&self) -> Result<&dyn AnyStream> {
        self.state.as_deref().ok_or(Error::Interrupted)
    }
}
