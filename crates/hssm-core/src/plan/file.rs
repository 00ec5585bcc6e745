//! `client/plan.json`, which holds a model's contracts and no weight.
//!
//! | key | content |
//! | --- | --- |
//! | `version` | 1, or 2 if several models may share its client |
//! | `plans` | a list of contracts, one for each schedule but those of the next two keys |
//! | `packed`, `lifted` | the contract of the packed schedule, and a list of the lifted ones, if it has any. They stand apart so that release 0.1.0 passes over them |
//! | `files` | by name, the BLAKE3 of the table and of the tokenizer beside it, and a hash of the values in `encoder.json` but for its labels; see `digests.rs` |
//!
//! A contract has the fields of `Contract` in `contract/terms.rs`, which explains each. These are its keys:
//!
//! | keys | content |
//! | --- | --- |
//! | `model`, `schedule`, `form` | the model's fingerprint, and its circuit |
//! | `parameters` | `ring`, `primes`, `special` and `digits` |
//! | `input_scale`, `scale`, `depth` | the scales of inputs and of values, and the rescales between input and score |
//! | `keys` | `relinearization`, the `rotations`, and on a packed plan the `limbs` that each key serves |
//! | `range`, `error_bound`, `public_error_bound`, `truncation_error` | the largest score, and its errors |
//! | `width`, `outputs`, `steps`, `horizon` | the model's sizes. `steps` is `"any"` or `{"fixed": N}` |
//! | `history` | the accumulators that a stream keeps of each track |
//! | `layouts` | the lane counts on offer; empty if it is packed or lifted |
//! | `language` | `true` for a language model that is not packed |
//! | `packing`, `lifting` | on those schedules, the fields of `contract/packing.rs` and `contract/lifting.rs` |
//! | `client` | in version 2, the shared client's `name`, and the `tolerance` that all its models keep to |
//!
//! Keys and requests bear a shared client's name where others bear the model's fingerprint. Replies and
//! stream states always bear the model's.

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
