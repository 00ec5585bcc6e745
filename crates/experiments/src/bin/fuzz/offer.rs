//! The JSON that a client reads: a server's offer of a model, and its own file of a text in progress.

use std::fs;

use anyhow::Result;
use hssm_client::protocol::{Offer, check_own};
use hssm_client::{Bundle, LanguageBundle, Schedule};
use hssm_exchange::routes::{Created, ModelInfo, ModelList, Progress};
use hssm_infer::Text;

use crate::stored;
use crate::target::{Scratch, Target, pick, seed};

/// The examples and the steps that the client wants to send.
const WISHES: [(usize, usize); 3] = [(1, 1), (33, 4), (100_000, 300)];
const BODY_BYTES: usize = 1 << 20;

type Reader = fn(&Offers, &[u8]) -> Result<()>;
const READERS: [Reader; 3] = [Offers::accept, Offers::parse_answers, Offers::resume];

pub struct Offers {
    scratch: Scratch,
    classifiers: Vec<Bundle>,
    language: LanguageBundle,
}

impl Offers {
    pub fn new() -> Result<Self> {
        let classifiers = stored::models()?.into_iter().flat_map(Bundle::load).collect();
        let language = LanguageBundle::load(stored::path("infer/tests/v2/models/stacked-lm"))?;
        Ok(Self { scratch: Scratch::new()?, classifiers, language })
    }

    fn accept(&self, data: &[u8]) -> Result<()> {
        let (bundle, json) = pick(&self.classifiers, data)?;
        let info: ModelInfo = serde_json::from_slice(json)?;
        _ = check_own(bundle.contracts(), &info);

        let offer = Offer::new(info, bundle.clone(), |_| ())?;
        offer.check_key_size()?;
        for (examples, steps) in WISHES {
            _ = offer.fitting(offer.contract()?, examples, steps);
        }
        Ok(())
    }

    /// The answers of the other routes.
    fn parse_answers(&self, json: &[u8]) -> Result<()> {
        _ = serde_json::from_slice::<ModelList>(json);
        _ = serde_json::from_slice::<Created>(json);
        _ = serde_json::from_slice::<Progress>(json);
        Ok(())
    }

    fn resume(&self, json: &[u8]) -> Result<()> {
        let (table, model) = (self.language.table(), self.language.contract()?.model);
        let file = self.scratch.file("text", json)?;
        let mut text = Text::open(table.vocabulary(), model, None, Some(&file))?;
        text.since(1);
        text.take_new(true);
        table.steps(text.tokens())?;
        Ok(())
    }
}

impl Target for Offers {
    fn seeds(&self) -> Result<Vec<Vec<u8>>> {
        let (mut seeds, mut models) = (Vec::new(), Vec::new());
        for (index, bundle) in self.classifiers.iter().enumerate() {
            let best = bundle.contracts().preferred()?;
            let info = ModelInfo::new("name", best, "native", Schedule::Auto, BODY_BYTES);
            seeds.push(seed(&[0, index], &serde_json::to_vec(&info)?));
            models.push(info);
        }

        let id = self.language.contract()?.model;
        let answers = [
            serde_json::to_vec(&ModelList::new(models))?,
            serde_json::to_vec(&Created::new(id, Some(id)))?,
            serde_json::to_vec(&Progress::new(1, Some(true)))?,
        ];
        seeds.extend(answers.map(|answer| seed(&[1], &answer)));
        seeds.push(seed(&[2], &fs::read(stored::path("infer/tests/v2/packed-stream/text.json"))?));
        Ok(seeds)
    }

    fn read(&self, data: &[u8]) -> Result<()> {
        let (reader, json) = pick(&READERS, data)?;
        reader(self, json)
    }
}
