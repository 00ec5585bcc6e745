//! All of a model's contracts: which schedules it gets, and which of them a client takes.

use super::planned::{Plan, form, gains_from_packing, is_packed_stream, is_preferred};
use super::search::{follow, follow_or_advise, search};
use crate::contract::{Contract, Form, Schedule};
use crate::model::Model;
use crate::{Error, Fingerprint, Result};

/// A model's contract for each schedule that it can run on, as its `client/plan.json` holds them. There is
/// at least one.
#[derive(Clone, Debug)]
pub struct Contracts(pub(super) Vec<Contract>);

impl Contracts {
    /// Plans every schedule. One that answers requests has to succeed.
    #[doc(hidden)]
    pub fn new(model: &Model) -> Result<Self> {
        Self::renew(model, &[])
    }

    /// Plans a later model for an existing client, so that each model takes the other's keys and requests.
    ///
    /// The client's default schedule has to succeed, and each other one is kept if the model fits it. The
    /// error is never above 1e-3, or above that of the client's first model if that is more.
    ///
    /// # Errors
    /// [`Error::Outgrown`] if smaller scores would fit, [`Error::Imprecise`] if none would, and
    /// [`Error::Unsuited`] if the model needs other inputs, keys or levels.
    #[doc(hidden)]
    pub fn for_client(model: &Model, client: &Self) -> Result<Self> {
        let default = follow_or_advise(model, client.preferred()?)?;
        let later = |theirs: &Contract| match theirs.schedule == default.schedule {
            true => Some(default.clone()),
            false => follow(model, theirs).ok(),
        };
        Ok(Self(client.0.iter().filter_map(later).collect()))
    }

    /// As [`Self::new`], but keeps those of the `stored` contracts that suit the model, since keys follow
    /// them. A shared client stays shared, even if the weights have changed, and gains no schedule.
    #[doc(hidden)]
    pub fn renew(model: &Model, stored: &[Contract]) -> Result<Self> {
        if stored.iter().any(|contract| contract.shared.is_some()) {
            let is_current = stored.iter().all(|contract| Plan::adopt(model, contract).is_ok());
            let stored = Self(stored.to_vec());
            return if is_current { Ok(stored) } else { Self::for_client(model, &stored) };
        }

        let plan = |schedule: Schedule| {
            let is_kept =
                |old: &&Contract| old.schedule == schedule && Plan::adopt(model, old).is_ok();
            stored.iter().find(is_kept).cloned().map_or_else(|| search(model, schedule), Ok)
        };
        if is_packed_stream(model) {
            return plan(Schedule::PackedStream).map(Self::only);
        }
        let packed = gains_from_packing(model).then(|| plan(Schedule::Packed).ok()).flatten();
        let auto = plan(Schedule::Auto);

        // A schedule that comes to the same circuit comes to the same plan.
        let mut others = Vec::new();
        for schedule in [Schedule::Levelled, Schedule::Stream] {
            others.extend(match form(model, schedule) == form(model, Schedule::Auto) {
                true => auto.as_ref().ok().map(|auto| Contract { schedule, ..auto.clone() }),
                false => plan(schedule).ok(),
            });
        }
        let auto = if packed.is_some() { auto.ok() } else { Some(auto?) };
        let lifted = [Schedule::Lifted, Schedule::LiftedStream].into_iter().flat_map(plan);
        Ok(Self(auto.into_iter().chain(others).chain(packed).chain(lifted).collect()))
    }

    /// Just this one, for a plan that need not have been stored.
    #[doc(hidden)]
    pub fn only(contract: Contract) -> Self {
        Self(vec![contract])
    }

    /// The contract of exactly this schedule.
    pub fn get(&self, schedule: Schedule) -> Result<&Contract> {
        let advice = match self.0.iter().any(|contract| contract.shared.is_some()) {
            true => "it shares a client, and has only those of that client's plans that it fits",
            false => "`infer plan --write` stores each that it gains from",
        };
        let missing = || Error::Unsupported(format!("this model has no {schedule} plan; {advice}"));
        self.0.iter().find(|contract| contract.schedule == schedule).ok_or_else(missing)
    }

    /// The fastest schedule on offer for a backend that can run this one.
    ///
    /// That is the lifted one wherever it can stand in: its messages are smaller, and its work less.
    #[doc(hidden)]
    pub fn best(&self, schedule: Schedule) -> Schedule {
        let lifted = schedule.lifted().filter(|&lifted| self.get(lifted).is_ok());
        lifted.unwrap_or_else(|| self.best_program(schedule))
    }

    /// As [`Self::best`], for a backend that runs no lifted plan.
    #[doc(hidden)]
    pub fn best_program(&self, schedule: Schedule) -> Schedule {
        if let [only] = &self.0[..]
            && only.schedule == Schedule::PackedStream
        {
            return only.schedule;
        }
        let (Schedule::Auto | Schedule::Levelled, Ok(packed)) =
            (schedule, self.get(Schedule::Packed))
        else {
            return schedule;
        };
        let wins =
            |other: &Contract| other.form == Form::Folded || !is_preferred(packed, Some(other));
        if self.get(schedule).is_ok_and(wins) { schedule } else { Schedule::Packed }
    }

    /// The contract that keys follow unless a schedule is named.
    pub fn preferred(&self) -> Result<&Contract> {
        self.get(self.best(Schedule::Auto))
    }

    /// The [`Contract::client`] of them all.
    #[doc(hidden)]
    pub fn client(&self) -> Fingerprint {
        self.0[0].client()
    }

    /// All of them.
    pub fn all(&self) -> &[Contract] {
        &self.0
    }
}
