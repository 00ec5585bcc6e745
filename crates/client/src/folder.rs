//! A client's folder of keys.

use std::path::{Path, PathBuf};

use hssm_core::backend::Processor;
use hssm_core::files::{self, Draft, Role, Unfinished};
use hssm_core::plan::{Contract, Contracts};
use hssm_core::{Fingerprint, Schedule, wire};
use hssm_exchange::{Error, EvalKey, Result};

use crate::keys::{KeySet, read_key};

const SECRET: &str = "secret.key";
const PUBLIC: &str = "public.key";
const EVAL: &str = "eval.key";

#[doc(hidden)]
impl KeySet {
    /// The files of a folder of keys.
    pub const FILES: [&str; 3] = [SECRET, PUBLIC, EVAL];

    /// As [`crate::Client::save`].
    pub fn save(&self, folder: &Path, overwrite: bool) -> Result<()> {
        let [secret_path, public_path, eval_path] = Self::FILES.map(|name| folder.join(name));
        if !overwrite && Self::is_in(folder) {
            return Err(Error::KeyExists(secret_path));
        }
        let unusable = |cause| hssm_core::Error::Io { action: "write", path: folder.into(), cause };
        files::check_folder(folder).map_err(unusable)?;

        // The three belong together, so none is replaced until all are written.
        let (secret, public, eval) = (self.secret_bytes()?, self.public_key()?, self.eval_key()?);
        let secret = Draft::with(&secret_path, &secret, Role::Secret)?;
        let public = Draft::with(&public_path, public.as_bytes(), Role::Part)?;
        let eval = Draft::with(&eval_path, eval.as_bytes(), Role::Part)?;

        let _unfinished = Unfinished::work();
        secret.commit(overwrite)?;
        public.commit(true)?;
        Ok(eval.commit(true)?)
    }

    /// The key in `folder`, which must serve one of `schedules`. If there is none, one is made for the
    /// first of them, and saved there.
    pub fn open(
        contracts: &Contracts,
        schedules: &[Schedule],
        folder: &Path,
        processor: Processor,
    ) -> Result<Self> {
        let (path, wanted) =
            (folder.join(SECRET), schedules.first().copied().unwrap_or(Schedule::Auto));
        if !Self::is_in(folder) {
            let keys = Self::generate(contracts.get(wanted)?, processor)?;
            match keys.save(folder, false) {
                Ok(()) => return Ok(keys),
                // Another process got there first.
                Err(_) if path.exists() => {}
                Err(error) => return Err(error),
            }
        }

        let keys = Self::load(contracts, &path, processor)?;
        let (path, found) = (path.display(), keys.contract().schedule);
        if !schedules.contains(&found) {
            return Err(Error::Usage(format!(
                "{path} is for the {found} schedule, and this needs keys for the {wanted} one"
            )));
        }
        Ok(keys)
    }

    /// Whether the folder has a secret key, readable or not.
    pub fn is_in(folder: &Path) -> bool {
        folder.join(SECRET).symlink_metadata().is_ok()
    }

    /// The schedule of the secret key in a folder, if there is one.
    pub fn schedule_in(folder: &Path) -> Result<Option<Schedule>> {
        let schedule = |bytes: &[u8]| Ok(wire::SecretKey::from_bytes(bytes)?.header.schedule);
        Self::is_in(folder).then(|| read_key(&folder.join(SECRET), schedule)).transpose()
    }

    /// Where this user's key for a plan is kept when no folder is named. Each `purpose`, such as a
    /// server's address, gets a key of its own, which all models of one client share.
    pub fn default_folder(contract: &Contract, purpose: &str) -> Result<PathBuf> {
        let missing = "there is no home folder to keep keys in; name one with --keys";
        let data = dirs::data_local_dir().ok_or_else(|| Error::Unavailable(missing.into()))?;
        Ok(data.join("hssm/keys").join(Self::default_name(contract, purpose).to_string()))
    }

    /// The name of that folder. Stored states depend on its staying as it is.
    pub fn default_name(contract: &Contract, purpose: &str) -> Fingerprint {
        let plan = serde_json::json!([
            contract.client(),
            contract.schedule,
            contract.parameters,
            contract.keys
        ]);
        Fingerprint::of(format!("{purpose} {plan}").as_bytes())
    }

    /// The evaluation key in its folder, which is replaced if it is missing or of another key set.
    pub fn stored_eval_key(&self, folder: &Path) -> Result<EvalKey> {
        let path = folder.join(EVAL);
        let is_own = |key: &EvalKey| {
            wire::EvalKey::header(key.as_bytes()).is_ok_and(|header| header == *self.header())
        };
        if let Some(key) = EvalKey::load(&path).ok().filter(is_own) {
            return Ok(key);
        }
        let key = self.eval_key()?;
        files::write(&path, key.as_bytes())?;
        Ok(key)
    }
}
