//! One query of each kind of light model, on the lifted schedule and on the folded one.

use std::path::Path;

use anyhow::{Result, ensure};
use hssm_core::backend::conformance::Samples;
use hssm_core::{Schedule, wire};
use hssm_infer::Package;
use tempfile::TempDir;

use super::exchange::Exchange;
use crate::models::Models;
use crate::table::row;
use crate::{Options, Table};

/// The widths and outputs of linear models, such as the light recipe trains behind a filter bank.
const LINEAR: [(usize, usize); 4] = [(384, 4), (2000, 1), (2000, 6), (4000, 6)];

/// `--model` adds a folder of your own. Inputs are random, and times those of the median query.
pub fn lifted(options: &Options) -> Result<Table> {
    ensure!(options.engine.backend.lifts(), "only openfhe and native run the lifted schedule");
    let scratch = TempDir::new()?;
    let mut models = vec![("built-in".to_string(), None)];
    for &(width, outputs) in &LINEAR[..options.pick(LINEAR.len(), 1)] {
        let name = format!("{width} features, {} classes", outputs.max(2));
        let folder = scratch.path().join(&name);
        hssm_core::files::write(
            &folder.join(hssm_core::Model::FILE),
            &Models::new(width, false).linear(outputs)?.to_bytes()?,
        )?;
        models.push((name, Some(folder)));
    }
    models.extend(
        options.model.iter().map(|folder| (folder.display().to_string(), Some(folder.clone()))),
    );

    let mut table = Table::new(
        "model circuit ring bits request_bytes under_public_key reply_bytes encrypt_ms eval_ms decrypt_ms error bound",
    );
    for (name, folder) in models {
        for (circuit, schedule) in [("lifted", Schedule::Lifted), ("folded", Schedule::Auto)] {
            let mut cells = row![name.as_str(), circuit];
            cells.extend(query(options, folder.as_deref(), schedule)?);
            table.push(cells);
        }
    }
    Ok(table)
}

fn query(
    options: &Options,
    folder: Option<&Path>,
    schedule: Schedule,
) -> Result<Vec<serde_json::Value>> {
    let package = folder.map_or_else(Package::built_in, Package::load)?;
    let inputs = Samples::new(1).inputs(package.model(), options.pick(51, 3))?;
    let exchange = Exchange::new(options, package, schedule)?;
    let (trip, contract) = (exchange.query(&inputs)?, exchange.keys.contract());
    Ok(row![
        contract.parameters.ring(),
        contract.parameters.log2_modulus(),
        trip.request_bytes,
        wire::Request::size(contract, contract.shape(&inputs[..1])?, true),
        trip.reply_bytes,
        trip.encrypt,
        trip.eval,
        trip.decrypt,
        trip.error,
        contract.error_bound,
    ])
}
