//! One model of a service, with all that its routes tell of it.

use std::collections::BTreeMap;
use std::sync::Arc;

use bytes::Bytes;
use hssm_core::Fingerprint;
use hssm_core::plan::{Contract, Contracts};
use hssm_exchange::routes::ModelInfo;
use hssm_features::Encoder;

use super::options::{Options, mebibytes};
use super::store::{Store, Stores};
use crate::{Error, Result, Server};

/// A key route takes at least this much, so that a wrong file gets an error that names it.
const LEAST_KEY_LIMIT: usize = 4 << 20;

pub(super) struct Model {
    pub server: Arc<Server>,
    pub info: ModelInfo,
    /// Of the client's bundle.
    pub files: BTreeMap<String, Bytes>,
    /// The most bytes of a key.
    pub key_limit: usize,
    /// Shared with the other models of its client.
    pub key_store: Store,
    /// Its own, since a state is of no use to another model.
    pub stream_store: Store,
}

impl Model {
    /// Checks the model, sets the backend up for it, and opens its stores.
    pub(super) async fn open(
        name: &str,
        server: Server,
        stores: &mut Stores,
        options: &Options,
    ) -> Result<Self> {
        let (package, backend) = (&server.package, server.engine.backend);
        let (contracts, schedule) = (package.contracts()?, backend.schedule());
        let best = contracts.get(contracts.best(schedule))?;
        if best.model != package.model().fingerprint() {
            return Err(Error::Serve(format!(
                "client/plan.json was made for other weights than those of the model {name}; renew it with `infer plan --write`"
            )));
        }
        server.start(best.schedule)?;

        let mut files = BTreeMap::new();
        for name in Encoder::FILES.iter().chain(&[Contracts::FILE]) {
            files.extend(
                package.file(name)?.map(|bytes| (name.to_string(), Bytes::from_owner(bytes))),
            );
        }
        let mut info =
            ModelInfo::new(name, best, backend.name(), schedule, mebibytes(options.max_body));
        info.files =
            files.iter().map(|(name, bytes)| (name.clone(), Fingerprint::of(bytes))).collect();

        let key_sizes = contracts.all().iter().map(Contract::eval_key_bytes);
        Ok(Self {
            server: Arc::new(server),
            info,
            files,
            key_limit: key_sizes.fold(LEAST_KEY_LIMIT, usize::max),
            key_store: stores.open(options, best.client()).await?,
            stream_store: stores.open(options, best.model).await?,
        })
    }
}
