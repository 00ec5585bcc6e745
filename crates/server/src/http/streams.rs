//! Streams that survive crashes, and that any replica can serve.
//!
//! The store holds each stream's log: step `n` is an object that can be created only once, and that
//! creation is the step's commit. A state in memory is only a cache of the log. Every [`INTERVAL`]
//! steps it is stored as a snapshot, and steps that are a further interval behind are deleted.
//! Where a request may hold several steps, it is one object, with the number of its first.
//!
//! Deleting a step would let a replica that has fallen behind create it again. So after touching
//! step `n`, a replica looks at the snapshots, and trusts what it saw only if none has reached
//! `n + INTERVAL`; otherwise it starts over from the newest.

use std::sync::Arc;

use axum::http::StatusCode;
use hssm_core::Fingerprint;
use tokio::sync::{Mutex, OwnedMutexGuard};

use super::failure::{Answer, Failure};
use super::guard::Guard;
use super::inventory::{self, STREAM_KEYS, key_name};
use super::keys::Keys;
use super::model::Model;
use super::options::{Options, mebibytes};
use super::store::{Created, Store, Stores};
use crate::cache::Cache;
use crate::{Error, EvalKey, Reply, Request, Stream, StreamState};

const INTERVAL: u64 = 32;

type Slot = Arc<Mutex<Option<Stream>>>;

/// A stream that is up to date with the log, and that no other request of this replica can touch.
struct Held {
    stream: OwnedMutexGuard<Option<Stream>>,
    steps: u64,
}

/// What the streams of all models share, so that the limits hold for them together.
pub(super) struct Quota {
    stores: Arc<Stores>,
    /// By the model and the stream.
    open: Cache<[Fingerprint; 2], Slot>,
    limit: usize,
}

/// The streams of one model.
pub(super) struct Streams {
    model: Arc<Model>,
    store: Store,
    keys: Arc<Keys>,
    guard: Arc<Guard>,
    quota: Arc<Quota>,
}

impl Quota {
    pub(super) fn new(stores: Arc<Stores>, options: &Options) -> Self {
        Self {
            stores,
            open: Cache::new(mebibytes(options.key_memory)),
            limit: options.max_streams as usize,
        }
    }
}

impl Streams {
    pub(super) fn new(
        model: Arc<Model>,
        keys: Arc<Keys>,
        guard: Arc<Guard>,
        quota: Arc<Quota>,
    ) -> Self {
        Self { store: model.stream_store.clone(), model, keys, guard, quota }
    }

    /// Starts a stream with its own copy of the key, which nothing evicts.
    ///
    /// It is safe to repeat, on any replica: each object is written only if it is missing, so a repeat
    /// completes what a crash left, and never resets a stream.
    pub(super) async fn create(
        &self,
        id: Fingerprint,
        key: Fingerprint,
        streams: usize,
    ) -> Answer<()> {
        let (Quota { stores, limit, .. }, own_key) =
            (&*self.quota, self.store.get(&key_name(id)).await?);
        let is_new = own_key.is_none();
        if is_new && stores.list(STREAM_KEYS).await?.len() >= *limit {
            let message = format!(
                "the server holds its limit of {limit} streams; delete one, or have its operator run `infer streams`"
            );
            return Err(Failure::new(StatusCode::INSUFFICIENT_STORAGE, "storage_full", message));
        }
        let terms = format!("{key} {streams}");
        let (key, session) = match own_key.map(EvalKey::from) {
            None => self.keys.stored(&self.model, key).await?,
            Some(own) => match self.keys.load(&self.model, own.clone()).await? {
                (found, session) if found == key => (own, session),
                _ => return Err(taken()),
            },
        };
        let state = self.guard.compute(move || session.open_stream(streams)?.state()).await?;

        if is_new && self.store.create(&key_name(id), key).await? == Created::Other {
            return Err(taken());
        }
        if self.store.create(&format!("streams/{id}/terms"), terms).await? == Created::Other {
            return Err(taken());
        }
        if self.numbers(id, "snapshots").await?.is_empty() {
            self.store.create(&name(id, "snapshots", 0), state).await?;
        }
        Ok(())
    }

    pub(super) async fn delete(&self, id: Fingerprint) -> Answer<()> {
        self.quota.open.remove(&self.slot_name(id));
        inventory::remove(&self.store, id).await
    }

    pub(super) async fn steps(&self, id: Fingerprint) -> Answer<u64> {
        Ok(self.hold(id).await?.steps)
    }

    pub(super) async fn read_out(&self, id: Fingerprint) -> Answer<(u64, Reply)> {
        let (held, reply) = self.with(self.hold(id).await?, |stream| stream.read_out()).await?;
        Ok((held.steps, reply))
    }

    /// Commits step `number`, counted from 1. Gives the steps so far, and whether this one was new.
    pub(super) async fn put(
        &self,
        id: Fingerprint,
        number: u64,
        step: Request,
    ) -> Answer<(u64, bool)> {
        let (held, offered) = (self.hold(id).await?, step.clone());
        let (held, unpacked) = self.with(held, move |stream| stream.unpack(&offered)).await?;
        let (steps, count) = (held.steps, unpacked.steps as u64);
        let conflict = |code, what: &str| {
            Failure::new(StatusCode::CONFLICT, code, format!("step {number} {what}"))
        };
        if unpacked.steps > unpacked.limit {
            return Err(Failure::invalid(format!(
                "this request holds {count} steps; send one at a time"
            )));
        } else if number == 0 || number > steps + 1 {
            return Err(conflict(
                "out_of_order",
                &format!("is out of order: the next one is {}", steps + 1),
            ));
        }
        let object = name(id, "steps", number);
        let outcome = if number > steps {
            self.store.create(&object, step).await?
        } else if self.store.get(&object).await?.is_some_and(|logged| logged == step.as_bytes()) {
            Created::Same
        } else {
            Created::Other
        };
        let snapshots = self.snapshots(id).await?;
        let newest = snapshots[snapshots.len() - 1];
        if newest >= number + INTERVAL {
            return Err(conflict(
                "already_applied",
                "was taken too long ago to be compared with this one",
            ));
        } else if outcome == Created::Other {
            return Err(conflict("already_applied", "was taken already, with other bytes"));
        } else if outcome == Created::Same {
            return Ok((steps.max(number + count - 1), false));
        }
        self.guard.metrics.steps.inc_by(count);
        let (held, ()) = self.with(held, move |stream| stream.advance(&unpacked)).await?;
        let steps = held.steps;
        if steps >= newest + INTERVAL {
            self.compact(id, held, newest).await?;
        }
        Ok((steps, true))
    }

    /// Stores a snapshot. The one before stays, so that a listing under way always finds one.
    async fn compact(&self, id: Fingerprint, held: Held, before: u64) -> Answer<()> {
        let (held, state) = self.with(held, |stream| stream.state()).await?;
        self.store.put(&name(id, "snapshots", held.steps), state).await?;
        for (kind, keep_from) in [("steps", held.steps - INTERVAL + 1), ("snapshots", before)] {
            for number in
                self.numbers(id, kind).await?.into_iter().filter(|&number| number < keep_from)
            {
                self.store.delete(name(id, kind, number)).await?;
            }
        }
        Ok(())
    }

    async fn hold(&self, id: Fingerprint) -> Answer<Held> {
        let slot = self.quota.open.get(&self.slot_name(id)).unwrap_or_default();
        let mut stream = slot.clone().lock_owned().await;
        loop {
            // The state is put back only once it is known to be sound, in case this future is dropped.
            let cached = stream.take().filter(|stream| stream.steps().is_ok());
            let Some(mut current) = (match cached {
                Some(cached) => Some(cached),
                None => self.restore(id).await?,
            }) else {
                continue;
            };
            let first = current.steps()? + 1;
            while let Some(step) = self.store.get(&name(id, "steps", current.steps()? + 1)).await? {
                let replayed = self
                    .guard
                    .compute(move || current.push(&Request::from(step)).map(|()| current))
                    .await;
                current = replayed.map_err(|failure| {
                    Failure::internal(format!("stream log: {}", failure.message))
                })?;
            }
            if self.snapshots(id).await?.iter().all(|&snapshot| snapshot < first + INTERVAL) {
                let steps = current.steps()?;
                self.quota.open.insert(self.slot_name(id), slot, current.memory()?);
                *stream = Some(current);
                return Ok(Held { stream, steps });
            }
        }
    }

    /// The newest snapshot; `None` if it was deleted for a newer one meanwhile.
    async fn restore(&self, id: Fingerprint) -> Answer<Option<Stream>> {
        let newest = self.snapshots(id).await?.pop().unwrap_or_default();
        let key = self.store.get(&key_name(id)).await?.map(EvalKey::from).ok_or_else(unknown)?;
        let Some(state) = self.store.get(&name(id, "snapshots", newest)).await? else {
            return Ok(None);
        };
        let restored = async {
            let (_, session) = self.keys.load(&self.model, key).await?;
            self.guard.compute(move || session.resume_stream(&StreamState::from(state))).await
        };
        restored
            .await
            .map(Some)
            .map_err(|failure| Failure::internal(format!("stream snapshot: {}", failure.message)))
    }

    async fn with<T: Send + 'static>(
        &self,
        mut held: Held,
        work: impl FnOnce(&mut Stream) -> crate::Result<T> + Send + 'static,
    ) -> Answer<(Held, T)> {
        let compute = move || {
            let stream = held.stream.as_mut().ok_or(Error::Interrupted)?;
            let result = work(stream).and_then(|result| Ok((stream.steps()?, result)));
            // The state may have died with a worker process, so the next request restores it.
            if let Err(Error::Core(hssm_core::Error::Backend { .. })) = result {
                *held.stream = None;
            }
            let (steps, result) = result?;
            held.steps = steps;
            Ok((held, result))
        };
        self.guard.compute(compute).await
    }

    fn slot_name(&self, id: Fingerprint) -> [Fingerprint; 2] {
        [self.model.info.model, id]
    }

    /// In order, and never empty.
    async fn snapshots(&self, id: Fingerprint) -> Answer<Vec<u64>> {
        let numbers = self.numbers(id, "snapshots").await?;
        if numbers.is_empty() {
            self.quota.open.remove(&self.slot_name(id));
            return Err(unknown());
        }
        Ok(numbers)
    }

    async fn numbers(&self, id: Fingerprint, kind: &str) -> Answer<Vec<u64>> {
        let objects = self.store.list(&format!("streams/{id}/{kind}")).await?;
        let mut numbers: Vec<u64> =
            objects.iter().filter_map(|object| object.location.filename()?.parse().ok()).collect();
        numbers.sort_unstable();
        Ok(numbers)
    }
}

fn name(id: Fingerprint, kind: &str, number: u64) -> String {
    format!("streams/{id}/{kind}/{number:020}")
}

fn taken() -> Failure {
    let message = "this owner has a stream already, with another key or number of streams";
    Failure::new(StatusCode::CONFLICT, "owner_in_use", message)
}

fn unknown() -> Failure {
    Failure::new(StatusCode::NOT_FOUND, "unknown_stream", "the server has no such stream")
}
