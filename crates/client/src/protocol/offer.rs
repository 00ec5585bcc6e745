//! What a client takes of a server's word about its model.

use hssm_core::plan::{Contract, Contracts, Shape};
use hssm_core::{Schedule, wire};
use hssm_exchange::routes::ModelInfo;
use hssm_exchange::{Bundle, Error, Result};

use super::limits;

/// A server's model, with the bundle that the client trusts for it.
#[derive(Clone, Debug)]
pub struct Offer {
    /// The server's word, without a schedule that would tell it too much.
    pub info: ModelInfo,
    /// The client's half of the model.
    pub bundle: Bundle,
    /// The schedule that new keys are made for.
    pub schedule: Schedule,
}

impl Offer {
    /// Takes the fastest schedule that both sides know.
    pub fn new(mut info: ModelInfo, bundle: Bundle, warn: impl FnOnce(&str)) -> Result<Self> {
        // On that schedule, even a model of fixed length would be sent a step for each token.
        if info.schedule.is_stream() {
            warn(
                "the server asks for the stream schedule, which would show it each example's length; that is ignored",
            );
            info.schedule = Schedule::Auto;
            info.best_schedule = bundle.contracts().best(info.schedule).to_string();
        }
        let best = bundle.contracts().best(info.schedule);
        let schedule = if best.to_string() == info.best_schedule { best } else { info.schedule };
        bundle.contracts().get(schedule)?;
        Ok(Self { info, bundle, schedule })
    }

    /// The plan that new keys follow.
    pub fn contract(&self) -> Result<&Contract> {
        Ok(self.bundle.contracts().get(self.schedule)?)
    }

    /// Fails if new keys would be too large to make on the word of a server alone.
    pub fn check_key_size(&self) -> Result<()> {
        limits::check_key(self.contract()?)
    }

    /// The shape of the next request, with as many of the `examples` left as the server takes.
    ///
    /// All requests have the `steps` of the whole input, or a small limit would show each example's length.
    pub fn fitting(&self, contract: &Contract, examples: usize, steps: usize) -> Result<Shape> {
        let (mut count, limit) = (examples.min(contract.largest_batch()), self.info.max_body_bytes);
        loop {
            let shape = contract.shape_for(count, steps)?;
            let bytes = wire::Request::size(contract, shape, false);
            if bytes <= limit && (count == 1 || bytes <= limits::REQUEST_BYTES) {
                return Ok(shape);
            } else if count == 1 {
                let what = "one example's request to this server".into();
                let (bytes, limit) = (bytes as u64, limit as u64);
                return Err(hssm_core::Error::TooLarge { what, bytes, limit }.into());
            }
            count = count.next_power_of_two() / 2;
        }
    }
}

/// Fails unless a bundle of the client's own, which has these plans, is that of the server's model.
pub fn check_own(contracts: &Contracts, info: &ModelInfo) -> Result<()> {
    let (own, served) = (contracts.all()[0].model, info.model);
    if own == served {
        return Ok(());
    }
    Err(Error::Untrusted(format!("the server has the model {served}, and --model is {own}")))
}
