//! The keys that a client uses for a server.

use std::path::{Path, PathBuf};

use hssm_exchange::{EvalKey, Result};

use super::options::Trust;
use super::server::Remote;
use crate::keys::KeySet;
use crate::processor::default_processor;
use crate::retired::RetiredMark;

/// A key set in its folder.
pub(super) struct Keys {
    pub set: KeySet,
    pub eval: EvalKey,
    pub mark: RetiredMark,
}

impl Remote {
    /// The keys in a folder, made if need be. With no folder, they are the user's own for this server.
    ///
    /// A retired key stays where it is, for the replies that need it. The next is in `renewed-1`, and so on.
    pub(super) fn keys(&self, folder: Option<&Path>) -> Result<Keys> {
        let first: PathBuf = match folder {
            Some(folder) => folder.into(),
            None => KeySet::default_folder(self.offer.contract()?, &self.link.url)?,
        };
        let (mut folder, mut renewals) = (first.clone(), 0);
        loop {
            let is_new = !KeySet::is_in(&folder);
            let set = self.open_keys(&folder, is_new)?;
            let mark = RetiredMark::new(&folder, set.header());
            if !mark.is_set() {
                if is_new && renewals > 0 {
                    let folder = folder.display();
                    self.warn(&format!(
                        "a reply failed under the last key, so a new one is in {folder}"
                    ));
                }
                return Ok(Keys { eval: set.stored_eval_key(&folder)?, set, mark });
            }
            renewals += 1;
            folder = first.join(format!("renewed-{renewals}"));
        }
    }

    fn open_keys(&self, folder: &Path, is_new: bool) -> Result<KeySet> {
        if is_new && matches!(self.options.trust, Trust::Server) {
            self.offer.check_key_size()?;
        }

        // Keys that were made before the model had a faster schedule go on with theirs.
        let schedules = [self.schedule(), self.offer.info.schedule];
        KeySet::open(self.bundle().contracts(), &schedules, folder, default_processor())
    }
}
