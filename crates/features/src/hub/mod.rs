//! Files from the Hugging Face hub, kept in the cache that its Python client uses.

mod cache;
mod download;
mod settings;

use std::path::PathBuf;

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
        match download::fetch(self, &url, &cache, file) {
            Ok(path) => Ok(path),
            Err(Failure::Missing) => Err(Error::NotOnHub { repo: repo.into(), file: file.into() }),
            Err(Failure::Refused(problem)) => Err(failed(problem)),
            Err(Failure::Unreachable(problem)) => cache.find(file).ok_or_else(|| {
                failed(format!("{problem}; check the network and HF_ENDPOINT, or use local files"))
            }),
            Err(Failure::Cache(cause)) => Err(failed(format!(
                "cannot write to {}: {cause}; set HF_HOME to another folder",
                self.cache.display()
            ))),
        }
    }
}
