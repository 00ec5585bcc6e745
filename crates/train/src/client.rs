//! The client that several models share, and their plans for it.
//!
//! A later model keeps the first one's features and encryption parameters, so keys and stored requests
//! work with both. The parameters' primes limit how large a score may be. A new client therefore leaves
//! room for scores 8 times as large as its first model's, unless that would take a larger ring. A later
//! model with larger ones is scaled down: its answers stay, and its confidences fall.

use std::path::Path;

use hssm_core::plan::{Contracts, Form};
use hssm_core::{Model, Schedule};
use hssm_features::{Encoder, Schema};

use crate::error::refuse;
use crate::{Progress, Recipe, Result};

/// A new client has room for later models whose scores reach so many times the first one's: the
/// first of these that its ring holds.
const ROOMS: [f64; 2] = [8.0, 1.0];
/// A model that has outgrown a client is scaled to this share of the room.
const FILL: f64 = 0.95;
/// The one built-in model whose client is frozen.
const BUILT_IN: &str = "builtin:sentiment";

/// The half of an earlier model that `--client-from` keeps.
pub(crate) struct Client {
    pub encoder: Encoder,
    contracts: Contracts,
}

impl Client {
    /// From a model's folder, from its `client` folder alone, or from the built-in model.
    pub fn load(folder: &Path) -> Result<Self> {
        if !folder.is_dir() {
            refuse(
                folder != Path::new(BUILT_IN),
                format!(
                    "--client-from takes a model's folder or {BUILT_IN}, and {} is neither",
                    folder.display()
                ),
            )?;
            return Self::built_in();
        }
        let inner = folder.join("client");
        let folder = if inner.is_dir() { &inner } else { folder };
        Ok(Self { encoder: Encoder::load(folder)?, contracts: Contracts::load(folder)? })
    }

    fn built_in() -> Result<Self> {
        let file = |name: &str| hssm_sentiment::client_file(name).map(<[u8]>::to_vec);
        let contracts = Contracts::from_bytes(&file(Contracts::FILE).unwrap_or_default())?;
        Ok(Self { encoder: Encoder::from_files(file)?, contracts })
    }

    /// Its features have the channels in one order, which the data must keep.
    pub fn check_channels(&self, schema: &Schema) -> Result<()> {
        let Some((own, found)) = self.encoder.schema().channel_names().zip(schema.channel_names())
        else {
            return Ok(());
        };
        let is_elsewhere = |(at, name): (usize, &&str)| {
            found
                .iter()
                .position(|other| other.eq_ignore_ascii_case(name))
                .is_some_and(|place| place != at)
        };
        refuse(
            own.iter().enumerate().any(is_elsewhere),
            format!(
                "--client-from has its channels in another order; pass --channels {}",
                own.join(",")
            ),
        )
    }

    /// The recipe whose models run under its keys, unless another is `asked` for.
    pub fn recipe(&self, asked: Recipe) -> Result<Recipe> {
        let form = self.contracts.get(self.contracts.best(Schedule::Auto))?.form;
        let recipe = if form == Form::Packed { Recipe::Deep } else { Recipe::Light };
        refuse(
            asked != Recipe::Auto && asked != recipe,
            format!("the keys of --client-from suit --recipe {recipe}, not {asked}; drop --recipe"),
        )?;
        Ok(recipe)
    }
}

/// The model with its plans, for an existing client or a new one, and the factor by which its scores were scaled.
pub(crate) fn planned(
    model: Model,
    client: Option<&Client>,
    progress: &Progress,
) -> Result<(Model, Contracts, f64)> {
    let Some(client) = client else {
        let contracts = Contracts::with_free_room(&model, &ROOMS)?;
        return Ok((model, contracts, 1.0));
    };
    match Contracts::for_client(&model, &client.contracts) {
        Err(hssm_core::Error::Outgrown { range, room, .. }) => {
            let factor = FILL * room / range;
            progress.note(format_args!(
                "note: the scores are scaled by {factor:.2} to fit the client's primes; the answers stay, and any confidences fall"
            ));
            let model = model.scaled(factor)?;
            let contracts = Contracts::for_client(&model, &client.contracts)?;
            Ok((model, contracts, factor))
        }
        contracts => Ok((model, contracts?, 1.0)),
    }
}
