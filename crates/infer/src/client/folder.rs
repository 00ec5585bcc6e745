//! A client's folder of keys.

use std::path::{Path, PathBuf};

use hssm_core::files::{self, Draft, Role, Unfinished};
use hssm_core::plan::Contract;
use hssm_core::{Fingerprint, Schedule, wire};

use crate::{Bundle, Client, Error, EvalKey, Result};

const SECRET: &str = "secret.key";
const PUBLIC: &str = "public.key";
const EVAL: &str = "eval.key";

impl Client {
    /// Writes `secret.key` with mode 0600, `public.key` and `eval.key` into a folder. A secret key
    /// that is there already is kept, with an error, unless `overwrite` is set.
    pub fn save(&self, folder: impl AsRef<Path>, overwrite: bool) -> Result<()> {
        let [secret_path, public_path, eval_path] =
            [SECRET, PUBLIC, EVAL].map(|name| folder.as_ref().join(name));
        if !overwrite && Self::is_in(folder.as_ref()) {
            return Err(Error::KeyExists(secret_path));
        }
        let unusable =
            |cause| hssm_core::Error::Io { action: "write", path: folder.as_ref().into(), cause };
        files::check_folder(folder.as_ref()).map_err(unusable)?;
        let (secret, public, eval) =
            (self.holder.secret.key().to_bytes()?, self.public_key()?, self.eval_key()?);
        // The three belong together, so none is replaced until all are written.
        let secret = Draft::with(&secret_path, &secret, Role::Secret)?;
        let public = Draft::with(&public_path, public.as_bytes(), Role::Part)?;
        let eval = Draft::with(&eval_path, eval.as_bytes(), Role::Part)?;
        let _unfinished = Unfinished::work();
        secret.commit(overwrite)?;
        public.commit(true)?;
        Ok(eval.commit(true)?)
    }

    /// The key in `folder`, which is made and saved there if there is none.
    pub fn open(bundle: &Bundle, schedule: Schedule, folder: impl AsRef<Path>) -> Result<Self> {
        let path = folder.as_ref().join(SECRET);
        if !Self::is_in(folder.as_ref()) {
            let client = Self::generate(bundle, schedule)?;
            match client.save(folder, false) {
                Ok(()) => return Ok(client),
                // Another process got there first.
                Err(_) if path.exists() => {}
                Err(error) => return Err(error),
            }
        }
        let client = Self::load(bundle, &path)?;
        if client.schedule() != schedule {
            let (path, found) = (path.display(), client.schedule());
            return Err(Error::Usage(format!(
                "{path} is for the {found} schedule, and this needs keys for the {schedule} one"
            )));
        }
        Ok(client)
    }

    /// Whether the folder has a secret key, readable or not.
    pub(crate) fn is_in(folder: &Path) -> bool {
        folder.join(SECRET).symlink_metadata().is_ok()
    }

    /// Where this user's key for a plan is kept when no folder is named. Each `purpose`, such as a
    /// server's address, gets a key of its own. Stored states depend on the name staying as it is.
    pub(crate) fn default_folder(contract: &Contract, purpose: &str) -> Result<PathBuf> {
        let missing = || {
            Error::Unavailable(
                "there is no home folder to keep keys in; name one with --keys".into(),
            )
        };
        let name = format!(
            "{purpose} {}",
            serde_json::json!([
                contract.model,
                contract.schedule,
                contract.parameters,
                contract.keys
            ])
        );
        Ok(dirs::data_local_dir()
            .ok_or_else(missing)?
            .join("hssm/keys")
            .join(Fingerprint::of(name.as_bytes()).to_string()))
    }

    /// The evaluation key in its folder, which is replaced if it is missing or not this client's.
    pub(crate) fn stored_eval_key(&self, folder: &Path) -> Result<EvalKey> {
        let path = folder.join(EVAL);
        let own = |key: &EvalKey| {
            wire::EvalKey::header(&key.0).is_ok_and(|header| header == *self.holder.header())
        };
        if let Some(key) = EvalKey::load(&path).ok().filter(own) {
            return Ok(key);
        }
        let key = self.eval_key()?;
        files::write(&path, key.as_bytes())?;
        Ok(key)
    }
}
