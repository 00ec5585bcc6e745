//! Files from the Hugging Face hub, kept in the cache that its Python client uses.
//!
//! So each uses what the other has fetched. Every run asks the hub whether a file has changed. A file
//! takes its name only when it is complete, a large one is checked against the SHA-256 that the hub
//! gives, and none may pass 16 GiB. `settings.rs` lists the variables.
//!
//! | when the hub | with the file in the cache | without |
//! | --- | --- | --- |
//! | answers 408, 429 or a 5xx, stays silent, or breaks a download off | the cached copy is used, with no second try | five more tries, after the wait that `RateLimit` or `Retry-After` names, or else after 1, 2, 4, 8 and 8 s. A wait of over 310 s is an error. A download starts again |
//! | can't be reached, answers 401 or 403, or knows no such repository | the same | an error at once |
//!
//! | data set | repository | credit |
//! | --- | --- | --- |
//! | `rotten-tomatoes` | `cornell-movie-review-data/rotten_tomatoes` | Pang and Lee, 2005 |
//! | `sst2` | `stanfordnlp/sst2` | Socher et al., 2013 |
//! | `wikitext-2` | `Salesforce/wikitext` | Merity et al., 2016 |
//!
//! Data sets, redirects, tokens and retries have been tested only against a local mock of the hub. Models
//! have also been fetched through a caching mirror of it.

mod backoff;
mod cache;
mod download;
mod settings;

use std::path::PathBuf;
use std::time::Duration;

use indicatif::ProgressBar;

use self::cache::Cache;
use self::download::Failure;
pub use self::settings::Hub;
use crate::{Error, Result};

/// The path of one file of a model, such as `tokenizer.json`, downloaded if need be.
pub fn model_file(repo: &str, file: &str) -> Result<PathBuf> {
    Hub::from_env()?.model_file(repo, file)
}

/// The training and validation files of `rotten-tomatoes`, `sst2` or `wikitext-2`, downloaded if
/// need be.
pub fn dataset(name: &str) -> Result<(PathBuf, PathBuf)> {
    Hub::from_env()?.dataset(name)
}

impl Hub {
    /// Like [`model_file`], from this hub.
    pub fn model_file(&self, repo: &str, file: &str) -> Result<PathBuf> {
        self.file("models", repo, file)
    }

    /// Like [`dataset`], from this hub.
    pub fn dataset(&self, name: &str) -> Result<(PathBuf, PathBuf)> {
        let (repo, before, after) = match name {
            "rotten-tomatoes" => ("cornell-movie-review-data/rotten_tomatoes", "", ""),
            "sst2" => ("stanfordnlp/sst2", "data/", "-00000-of-00001"),
            "wikitext-2" => ("Salesforce/wikitext", "wikitext-2-v1/", "-00000-of-00001"),
            _ => {
                return Err(Error::invalid(format!(
                    "unknown data set {name:?}; choose rotten-tomatoes or sst2 (wikitext-2 for a language model), or pass a file with --data"
                )));
            }
        };
        let split = |split| self.file("datasets", repo, &format!("{before}{split}{after}.parquet"));
        Ok((split("train")?, split("validation")?))
    }

    fn file(&self, kind: &str, repo: &str, file: &str) -> Result<PathBuf> {
        let failed = |problem| Error::Hub { repo: repo.into(), file: file.into(), problem };
        let safe = repo.split('/').count() <= 2
            && !repo.contains("--")
            && repo.split('/').chain(file.split('/')).all(cache::is_safe_name);
        if !safe {
            return Err(failed("write OWNER/NAME, in letters, digits, '-', '_' and '.'".into()));
        }

        let cache = Cache::new(&self.cache, kind, repo);
        if self.offline {
            let problem = "it is not in the cache, and HF_HUB_OFFLINE is set; unset that";
            return cache.find(file).ok_or_else(|| failed(problem.into()));
        }

        let prefix = if kind == "datasets" { "datasets/" } else { "" };
        let endpoint = self.endpoint.trim_end_matches('/');
        let url = format!("{endpoint}/{prefix}{repo}/resolve/main/{file}");
        let missing = || Error::NotOnHub { repo: repo.into(), file: file.into() };
        let mut waits =
            backoff::FACTORS.iter().map(|&factor| self.first_wait.saturating_mul(factor));
        loop {
            let (problem, wait) = match download::fetch(self, &url, &cache, file) {
                Ok(path) => return Ok(path),
                Err(Failure::Missing) => return Err(missing()),
                Err(Failure::Refused(problem)) => return Err(failed(problem)),
                Err(Failure::Cache(cause)) => {
                    let folder = self.cache.display();
                    return Err(failed(format!(
                        "cannot write to {folder}: {cause}; set HF_HOME to another folder"
                    )));
                }
                Err(Failure::Denied(problem)) => (problem, None),
                Err(Failure::Unreachable(problem)) => (
                    format!("{problem}; check the network and HF_ENDPOINT, or use local files"),
                    None,
                ),
                Err(Failure::Busy(problem, Some(asked))) if asked > backoff::LONGEST_WAIT => (
                    format!("{problem}, and asks to be left alone for {} s", asked.as_secs()),
                    None,
                ),
                Err(Failure::Busy(problem, asked)) => match waits.next() {
                    Some(wait) => (problem, Some(asked.unwrap_or(wait))),
                    None => {
                        (format!("{problem}, at each try; try later, or use local files"), None)
                    }
                },
            };

            // What the cache knows makes up for any of those, with no wait.
            if let Some(path) = cache.find(file) {
                return Ok(path);
            } else if cache.lacks(file) {
                return Err(missing());
            }
            let Some(wait) = wait else { return Err(failed(problem)) };
            self.pause(&problem, wait);
        }
    }

    /// Says why on standard error, if that is a terminal.
    fn pause(&self, problem: &str, wait: Duration) {
        let line = if self.quiet { ProgressBar::hidden() } else { ProgressBar::new_spinner() };
        line.set_message(format!("{problem}; asking again in {} s", wait.as_secs()));
        std::thread::sleep(wait);
        line.finish_and_clear();
    }
}
