//! The files of bundles that have passed every check, each named by its fingerprint.

use std::cmp::Reverse;
use std::fs::{self, File};
use std::path::Path;
use std::time::SystemTime;

use hssm_core::{Fingerprint, files};
use hssm_exchange::BundleFiles;

/// Beyond this, the files that were used longest ago are removed.
const MAX_BYTES: u64 = 512 << 20;
/// A file counts as at least this many bytes, which bounds their number.
const LEAST_BYTES: u64 = 1 << 20;

/// It never fails: a cache that can't be read or written only costs another download.
pub(super) struct Cache<'a>(pub &'a Path);

impl Cache<'_> {
    pub(super) fn get(&self, hash: Fingerprint, limit: u64) -> Option<Vec<u8>> {
        let content = files::read(&self.0.join(hash.to_string()), limit).ok();
        content.filter(|content| Fingerprint::of(content) == hash)
    }

    /// Keeps these files, as the last to be used. The `fetched` ones were missing or damaged.
    pub(super) fn keep(&self, bundle: &BundleFiles, fetched: &[&str]) {
        for (name, content) in bundle.iter().filter(|file| file.1.len() as u64 <= MAX_BYTES) {
            let path = self.0.join(Fingerprint::of(content).to_string());
            if fetched.contains(&name) {
                let _ = files::write(&path, content);
            } else if let Ok(file) = File::options().write(true).open(path) {
                let _ = file.set_modified(SystemTime::now());
            }
        }
        self.trim();
    }

    /// The folder may be the user's choice, so only files that are named as ours are touched.
    fn trim(&self) {
        let own = |entry: fs::DirEntry| {
            entry.file_name().to_str()?.parse::<Fingerprint>().ok()?;
            let file = entry.metadata().ok().filter(fs::Metadata::is_file)?;
            Some((file.modified().ok()?, file.len().max(LEAST_BYTES), entry.path()))
        };
        let entries = fs::read_dir(self.0).into_iter().flatten().flatten();
        let mut kept = Vec::from_iter(entries.filter_map(own));
        kept.sort_by_key(|&(used, ..)| Reverse(used));

        let mut room = MAX_BYTES;
        for (_, bytes, path) in kept {
            match room.checked_sub(bytes) {
                Some(left) => room = left,
                None => _ = fs::remove_file(path),
            }
        }
    }
}
