//! The hashes that `plan.json` holds of the other files in its folder.
//!
//! Another model's table or tokenizer of the same size would give wrong answers, and no error.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;
use serde_json::Value;

use crate::model::Model;
use crate::{Error, Result, files};

/// The most bytes of a `plan.json`.
pub const MAX_PLAN_BYTES: u64 = 1 << 20;
/// The most bytes of each other file.
const MAX_FILE_BYTES: u64 = 1 << 30;

const SETTINGS: &str = "encoder.json";
const FILES: [&str; 3] = [SETTINGS, "table.safetensors", "tokenizer.json"];

/// The BLAKE3 of each file, by its name. A plan of release 0.1.0 has none.
#[derive(Debug, Default, Deserialize)]
pub struct Digests {
    #[serde(default)]
    files: BTreeMap<String, String>,
}

impl Digests {
    /// From the content of a `plan.json`. Whoever reads the plan itself reports any damage.
    pub fn from_plan(json: &[u8]) -> Self {
        serde_json::from_slice(json).unwrap_or_default()
    }

    /// From the plan in a `client` folder, if there is one.
    pub fn load(folder: &Path) -> Self {
        let json = files::read(&folder.join(Model::PLAN_FILE), MAX_PLAN_BYTES);
        Self::from_plan(&json.unwrap_or_default())
    }

    /// Fails if the plan was made with another file of this name.
    pub fn check(&self, name: &str, content: &[u8]) -> Result<()> {
        if self.files.get(name).is_none_or(|recorded| *recorded == digest(name, content)) {
            return Ok(());
        }
        Err(Error::Model(format!(
            "{name} does not have the hash that plan.json holds, so it is damaged or another model's; \
             copy the client folder again, or accept the file with `infer plan --write`"
        )))
    }

    /// Checks each file that `read` has.
    pub fn check_all(&self, read: impl Fn(&str) -> Option<Vec<u8>>) -> Result<()> {
        let recorded = FILES.iter().filter(|name| self.files.contains_key(**name));
        let mut contents = recorded.filter_map(|name| Some((name, read(name)?)));
        contents.try_for_each(|(name, content)| self.check(name, &content))
    }

    /// Has the plan in a `client` folder, if there is one, hold the hashes of the files now beside it.
    ///
    /// Both halves of a model call it as they are saved, so either may come first.
    pub fn record(folder: &Path) -> Result<()> {
        let path = folder.join(Model::PLAN_FILE);
        let json = files::read(&path, MAX_PLAN_BYTES).unwrap_or_default();
        let Ok(Value::Object(mut plan)) = serde_json::from_slice(&json) else { return Ok(()) };

        let mut digests = serde_json::Map::new();
        for name in FILES.into_iter().filter(|name| folder.join(name).is_file()) {
            let content = files::read(&folder.join(name), MAX_FILE_BYTES)?;
            digests.insert(name.into(), digest(name, &content).into());
        }
        if digests.is_empty() {
            return Ok(());
        }
        plan.insert("files".into(), digests.into());
        files::write(&path, format!("{:#}", Value::from(plan)).as_bytes())
    }
}

/// Of the settings, only what shapes the features counts: a user may rename the labels, or indent anew.
fn digest(name: &str, content: &[u8]) -> String {
    let mut hasher = blake3::Hasher::new();
    match (name == SETTINGS).then(|| serde_json::from_slice(content)) {
        Some(Ok(Value::Object(mut settings))) => {
            settings.remove("labels");
            absorb(&mut hasher, &settings.into());
        }
        _ => _ = hasher.update(content),
    }
    hasher.finalize().to_string()
}

/// Hashes JSON by its meaning, since printers differ in their order of keys and spelling of numbers.
fn absorb(hasher: &mut blake3::Hasher, value: &Value) {
    let mut tagged = |tag: &[u8], word: u64| _ = hasher.update(tag).update(&word.to_le_bytes());
    match value {
        Value::Null => tagged(b"0", 0),
        &Value::Bool(flag) => tagged(b"b", flag.into()),
        Value::Number(number) => tagged(b"n", number.as_f64().unwrap_or_default().to_bits()),
        Value::String(text) => {
            tagged(b"s", text.len() as u64);
            hasher.update(text.as_bytes());
        }
        Value::Array(items) => {
            tagged(b"a", items.len() as u64);
            items.iter().for_each(|item| absorb(hasher, item));
        }
        Value::Object(fields) => {
            tagged(b"o", fields.len() as u64);
            for (key, field) in BTreeMap::from_iter(fields) {
                absorb(hasher, &key.as_str().into());
                absorb(hasher, field);
            }
        }
    }
}
