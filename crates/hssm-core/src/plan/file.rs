//! `client/plan.json`.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::contracts::Contracts;
use super::digests::{Digests, MAX_PLAN_BYTES};
use super::planned::Plan;
use crate::contract::{Contract, Schedule};
use crate::model::Model;
use crate::{Error, Result, files};

/// The version of a file whose contracts were found for its model alone.
const OWN_CLIENT: u32 = 1;
/// A reader that passed over a shared client would make keys that no other model takes, so it must refuse.
const SHARED_CLIENT: u32 = 2;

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
}
