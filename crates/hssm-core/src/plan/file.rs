//! `client/plan.json`.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{Contract, Plan, Schedule};
use crate::{Error, Model, Result, files};

const VERSION: u32 = 1;
const MAX_BYTES: u64 = 1 << 20;

/// A model's contract for each schedule that it can run on.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Contracts {
    version: u32,
    plans: Vec<Contract>,
}

impl Contracts {
    /// The file's name in a model's `client` folder.
    pub const FILE: &str = "plan.json";

    /// Plans every schedule. Only [`Schedule::Auto`] has to succeed.
    pub fn new(model: &Model) -> Result<Self> {
        let mut plans = vec![Plan::new(model, Schedule::Auto)?.contract];
        for schedule in [Schedule::Levelled, Schedule::Stream] {
            let same =
                super::draft::draft(model, schedule).is_ok_and(|draft| draft.form == plans[0].form);
            let contract = if same {
                Ok(plans[0].clone())
            } else {
                Plan::new(model, schedule).map(|plan| plan.contract)
            };
            plans.extend(contract.map(|contract| Contract { schedule, ..contract }));
        }
        Ok(Self { version: VERSION, plans })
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
        let contracts: Self = files::parse_versioned("plan", VERSION, json)?;
        contracts.plans.iter().try_for_each(Contract::check)?;
        contracts.get(Schedule::Auto)?;
        Ok(contracts)
    }

    /// The file's content.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        serde_json::to_vec_pretty(self)
            .map_err(|cause| Error::Damaged { what: "plan", cause: cause.to_string() })
    }

    /// The contract of one schedule.
    pub fn get(&self, schedule: Schedule) -> Result<&Contract> {
        Self::find(&self.plans, schedule)
    }

    /// All of them; one is for [`Schedule::Auto`].
    pub fn all(&self) -> &[Contract] {
        &self.plans
    }

    /// The contract of one schedule, among any.
    pub fn find(contracts: &[Contract], schedule: Schedule) -> Result<&Contract> {
        let missing = || {
            Error::Unsupported(format!(
                "this model has no {schedule} plan; `infer plan` can say why"
            ))
        };
        contracts.iter().find(|contract| contract.schedule == schedule).ok_or_else(missing)
    }
}
