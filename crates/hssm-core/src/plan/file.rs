//! `client/plan.json`.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::digests::{Digests, MAX_PLAN_BYTES};
use super::planned::{Plan, form, gains_from_packing, is_packed_stream, is_preferred};
use super::search::{follow, follow_or_advise, search, shared_client};
use crate::contract::{Contract, Form, Schedule, SharedClient};
use crate::model::Model;
use crate::{Error, Fingerprint, Result, files};

/// The version of a file whose contracts were found for its model alone.
const OWN_CLIENT: u32 = 1;
/// A reader that passed over a shared client would make keys that no other model takes, so it must refuse.
const SHARED_CLIENT: u32 = 2;
/// Models of one range differ in their noise, so room is left for this many times the range.
const ROOM_MARGIN: f64 = 2.0;

/// A model's contract for each schedule that it can run on; at least one.
#[derive(Clone, Debug)]
pub struct Contracts(Vec<Contract>);

#[derive(Serialize, Deserialize)]
struct File {
    version: u32,
    plans: Vec<Contract>,
    /// This and the next are apart, so that a reader that doesn't know their schedules passes over them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    packed: Option<Contract>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    lifted: Vec<Contract>,
}

impl Model {
    /// Writes `model.safetensors`, and in `client/plan.json` what a client must know of its plans.
    pub fn export(&self, folder: impl AsRef<Path>) -> Result<()> {
        self.export_with(folder, &Contracts::new(self)?)
    }

    /// As [`Self::export`], with contracts that were made for this model.
    #[doc(hidden)]
    pub fn export_with(&self, folder: impl AsRef<Path>, contracts: &Contracts) -> Result<()> {
        contracts.0.iter().try_for_each(|contract| Plan::adopt(self, contract).map(drop))?;
        let folder = folder.as_ref();
        contracts.save(&folder.join("client"))?;
        files::write(&folder.join(Self::FILE), &self.to_bytes()?)
    }
}

impl Contracts {
    /// The file's name in a model's `client` folder.
    #[doc(hidden)]
    pub const FILE: &str = Model::PLAN_FILE;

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

    /// As [`Self::new`], but the default schedule has room for later models like this one whose
    /// [`Contract::range`] is up to `range`. Room costs bits of modulus, and so may cost time.
    pub fn with_room(model: &Model, range: f64) -> Result<Self> {
        if !range.is_finite() || range <= 0.0 {
            return Err(Error::Input(format!(
                "the room for scores must be a positive number, not {range}"
            )));
        }
        let own = Self::new(model)?;
        match own.widened(model, range) {
            // No lifted plan has that much room, so the client goes without.
            Err(Error::Imprecise { .. }) if own.preferred()?.schedule.is_lifted() => {
                let others =
                    own.0.into_iter().filter(|contract| contract.schedule != Schedule::Lifted);
                Self(others.collect()).widened(model, range)
            }
            widened => widened,
        }
    }

    /// As [`Self::with_room`], with the first of these multiples of the model's own range that takes no
    /// larger ring. If each would, the contracts are those of [`Self::new`].
    #[doc(hidden)]
    pub fn with_free_room(model: &Model, multiples: &[f64]) -> Result<Self> {
        let own = Self::new(model)?;
        let tight = own.preferred()?;
        let is_free = |roomy: &Self| {
            roomy.preferred().is_ok_and(|roomy| roomy.parameters.ring() == tight.parameters.ring())
        };
        let widened = |multiple: &f64| own.widened(model, multiple * tight.range).ok();
        let roomy = multiples.iter().filter_map(widened).find(is_free);
        Ok(roomy.unwrap_or(own))
    }

    fn widened(&self, model: &Model, range: f64) -> Result<Self> {
        let tight = self.preferred()?;
        let factor = ROOM_MARGIN * range / tight.range;
        if factor <= 1.0 || tight.range == 0.0 {
            return Ok(self.clone());
        }

        // The client is that of a stand-in with larger scores. It bears the stand-in's name, so that its
        // requests are never mistaken for those of the tight plan, which may differ only in their scale.
        let stand_in = search(&model.scaled(factor)?, tight.schedule)?;
        let roomy = follow(model, &stand_in)?;
        let renamed = |other: &Contract| {
            let shared = SharedClient { name: roomy.client(), ..shared_client(other) };
            Contract { shared: Some(shared), ..other.clone() }
        };
        let contract = |other: &Contract| {
            if other.schedule == roomy.schedule { roomy.clone() } else { renamed(other) }
        };
        Ok(Self(self.0.iter().map(contract).collect()))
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

    /// Reads the file in a `client` folder.
    #[doc(hidden)]
    pub fn load(folder: &Path) -> Result<Self> {
        let path = folder.join(Self::FILE);
        if !path.exists() {
            let problem = "it is missing; with the weights at hand, `infer plan --write --model DIR` makes it";
            return Err(Error::Model(problem.into()).in_file(path));
        }
        Self::from_bytes(&files::read(&path, MAX_PLAN_BYTES)?).map_err(|error| error.in_file(path))
    }

    /// Writes the file in a `client` folder, with the hashes of the front end's files there.
    #[doc(hidden)]
    pub fn save(&self, folder: &Path) -> Result<()> {
        files::write(&folder.join(Self::FILE), &self.to_bytes()?)?;
        Digests::record(folder)
    }

    /// Reads the file's content, and refuses any parameters below 128-bit security.
    #[doc(hidden)]
    pub fn from_bytes(json: &[u8]) -> Result<Self> {
        let File { plans, packed, lifted, .. } =
            files::parse_versioned("plan", SHARED_CLIENT, json)?;
        let contracts = Self(plans.into_iter().chain(packed).chain(lifted).collect());
        contracts.0.iter().try_for_each(Contract::check)?;
        let client = contracts.preferred()?.client();
        if contracts.0.iter().any(|contract| contract.client() != client) {
            let cause = "its schedules are for different clients".into();
            return Err(Error::Damaged { what: "plan", cause });
        }
        Ok(contracts)
    }

    /// The file's content.
    #[doc(hidden)]
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let (lifted, others): (Vec<_>, Vec<_>) =
            self.0.iter().cloned().partition(|contract| contract.schedule.is_lifted());
        let (mut packed, plans): (Vec<_>, _) =
            others.into_iter().partition(|contract| contract.schedule == Schedule::Packed);
        let version = if self.0[0].shared.is_some() { SHARED_CLIENT } else { OWN_CLIENT };
        serde_json::to_vec_pretty(&File { version, plans, packed: packed.pop(), lifted })
            .map_err(|cause| Error::Damaged { what: "plan", cause: cause.to_string() })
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
