//! `client/plan.json`.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::planned::{Plan, form, gains_from_packing, is_preferred};
use super::search::search;
use crate::contract::{Contract, Form, Schedule};
use crate::model::Model;
use crate::{Error, Result, files};

const VERSION: u32 = 1;
const MAX_BYTES: u64 = 1 << 20;

/// A model's contract for each schedule that it can run on; at least one.
#[derive(Clone, Debug)]
pub struct Contracts(Vec<Contract>);

#[derive(Serialize, Deserialize)]
struct File {
    version: u32,
    plans: Vec<Contract>,
    /// Apart from the others, so that a reader that doesn't know the schedule passes over it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    packed: Option<Contract>,
}

impl Model {
    /// Writes `model.safetensors`, and in `client/plan.json` what a client must know of its plans.
    pub fn export(&self, folder: impl AsRef<Path>) -> Result<()> {
        let (folder, contracts) = (folder.as_ref(), Contracts::new(self)?);
        files::write(&folder.join("client").join(Contracts::FILE), &contracts.to_bytes()?)?;
        files::write(&folder.join(Self::FILE), &self.to_bytes()?)
    }
}

impl Contracts {
    /// The file's name in a model's `client` folder.
    pub const FILE: &str = Model::PLAN_FILE;

    /// Plans every schedule. One that answers requests has to succeed.
    pub fn new(model: &Model) -> Result<Self> {
        Self::renew(model, &[])
    }

    /// As [`Self::new`], but keeps those of the `stored` contracts that suit the model, since keys follow them.
    pub fn renew(model: &Model, stored: &[Contract]) -> Result<Self> {
        let plan = |schedule: Schedule| {
            let is_kept =
                |old: &&Contract| old.schedule == schedule && Plan::adopt(model, old).is_ok();
            stored.iter().find(is_kept).cloned().map_or_else(|| search(model, schedule), Ok)
        };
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
        Ok(Self(auto.into_iter().chain(others).chain(packed).collect()))
    }

    /// Just this one, for a plan that need not have been stored.
    pub fn only(contract: Contract) -> Self {
        Self(vec![contract])
    }

    /// Reads the file in a `client` folder.
    pub fn load(folder: &Path) -> Result<Self> {
        let path = folder.join(Self::FILE);
        if !path.exists() {
            let problem = "it is missing; with the weights at hand, `infer plan --write --model DIR` makes it";
            return Err(Error::Model(problem.into()).in_file(path));
        }
        Self::from_bytes(&files::read(&path, MAX_BYTES)?).map_err(|error| error.in_file(path))
    }

    /// Reads the file's content, and refuses any parameters below 128-bit security.
    pub fn from_bytes(json: &[u8]) -> Result<Self> {
        let File { plans, packed, .. } = files::parse_versioned("plan", VERSION, json)?;
        let contracts = Self(plans.into_iter().chain(packed).collect());
        contracts.0.iter().try_for_each(Contract::check)?;
        contracts.get(contracts.best(Schedule::Auto))?;
        Ok(contracts)
    }

    /// The file's content.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let (mut packed, plans): (Vec<_>, _) =
            self.0.iter().cloned().partition(|contract| contract.schedule == Schedule::Packed);
        serde_json::to_vec_pretty(&File { version: VERSION, plans, packed: packed.pop() })
            .map_err(|cause| Error::Damaged { what: "plan", cause: cause.to_string() })
    }

    /// The contract of exactly this schedule.
    pub fn get(&self, schedule: Schedule) -> Result<&Contract> {
        let missing = || {
            Error::Unsupported(format!(
                "this model has no {schedule} plan; `infer plan --write` stores each that it gains from"
            ))
        };
        self.0.iter().find(|contract| contract.schedule == schedule).ok_or_else(missing)
    }

    /// The fastest schedule on offer for a backend that can run this one.
    pub fn best(&self, schedule: Schedule) -> Schedule {
        let (Schedule::Auto | Schedule::Levelled, Ok(packed)) =
            (schedule, self.get(Schedule::Packed))
        else {
            return schedule;
        };
        let wins =
            |other: &Contract| other.form == Form::Folded || !is_preferred(packed, Some(other));
        if self.get(schedule).is_ok_and(wins) { schedule } else { Schedule::Packed }
    }

    /// All of them.
    pub fn all(&self) -> &[Contract] {
        &self.0
    }
}
