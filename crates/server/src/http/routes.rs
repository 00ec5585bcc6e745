//! The routes.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::body::Body;
use axum::extract::{Path, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::IntoResponse;
use axum::routing::{get, post, put};
use axum::{Extension, Json, Router, middleware};
use bytes::Bytes;
use hssm_core::Fingerprint;
use hssm_core::plan::{Contract, Contracts};
use hssm_exchange::routes::{Created, ModelInfo, OWNER, Progress};
use hssm_features::Encoder;
use serde::Deserialize;

use super::failure::{Answer, Failure};
use super::guard::{self, Deadline, Guard, read_body};
use super::keys::Keys;
use super::options::{Options, mebibytes};
use super::store::Store;
use super::streams::Streams;
use crate::{Error, Result, Server};

/// A key route takes at least this much, so that a wrong file gets an error that names it.
const LEAST_KEY_LIMIT: usize = 4 << 20;

#[derive(Deserialize)]
struct NewStream {
    key: Fingerprint,
    streams: Option<usize>,
}

struct App {
    info: ModelInfo,
    files: BTreeMap<String, Bytes>,
    key_limit: usize,
    guard: Arc<Guard>,
    keys: Arc<Keys>,
    streams: Streams,
}

type Shared = State<Arc<App>>;

pub(super) async fn router(server: Server, options: &Options) -> Result<Router> {
    let (package, backend) = (server.package.clone(), server.engine.backend);
    let (bundle, model, schedule) =
        (package.bundle()?, package.model().fingerprint(), backend.schedule());
    let best = bundle.contracts().best(schedule);
    if bundle.contracts().get(best)?.model != model {
        return Err(Error::Serve(
            "client/plan.json was made for other weights; renew it with `infer plan --write`"
                .into(),
        ));
    }
    server.on_schedule(best)?;

    let mut files = BTreeMap::new();
    for name in Encoder::FILES.iter().chain(&[Contracts::FILE]) {
        files.extend(package.file(name)?.map(|bytes| (name.to_string(), Bytes::from_owner(bytes))));
    }
    let mut info = ModelInfo::new(model, backend.name(), schedule, mebibytes(options.max_body));
    info.best_schedule = best.to_string();
    info.files = files.iter().map(|(name, bytes)| (name.clone(), Fingerprint::of(bytes))).collect();

    let key_sizes = bundle.contracts().all().iter().map(Contract::eval_key_bytes);
    let (store, guard) =
        (Store::open(options.store.as_deref(), model).await?, Arc::new(Guard::new(options)));
    let keys = Arc::new(Keys::new(Arc::new(server), store.clone(), guard.clone(), options));
    let streams = Streams::new(store, keys.clone(), guard.clone(), options);
    let app = App {
        info,
        files,
        key_limit: key_sizes.fold(LEAST_KEY_LIMIT, usize::max),
        guard: guard.clone(),
        keys,
        streams,
    };

    Ok(Router::new()
        .route("/metrics", get(metrics))
        .route("/v1/model", get(async |app: Shared| Json(app.info.clone())))
        .route("/v1/model/files/{name}", get(file))
        .route("/v1/keys", post(add_key))
        .route("/v1/keys/{id}/evaluate", post(evaluate))
        .route("/v1/streams", post(open_stream))
        .route("/v1/streams/{id}", get(progress).delete(delete_stream))
        .route("/v1/streams/{id}/steps/{number}", put(put_step))
        .route("/v1/streams/{id}/readout", get(read_out))
        .fallback(async || missing("there is no such route"))
        .method_not_allowed_fallback(async || {
            Failure::new(
                StatusCode::METHOD_NOT_ALLOWED,
                "invalid",
                "the route takes another method",
            )
        })
        .layer(middleware::from_fn_with_state(guard, guard::admit))
        .route("/healthz", get(async || "ok\n"))
        .with_state(Arc::new(app)))
}

async fn metrics(app: Shared) -> Answer<impl IntoResponse> {
    let metrics = &app.guard.metrics;
    metrics.queued.set(app.guard.queued() as i64);
    metrics.keys.set(app.keys.loaded.len() as i64);
    let format =
        [(header::CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")];
    Ok((format, metrics.text().map_err(Failure::internal)?))
}

async fn file(app: Shared, Path(name): Path<String>) -> Answer<Bytes> {
    app.files.get(&name).cloned().ok_or_else(|| missing("the bundle has no such file"))
}

async fn add_key(app: Shared, body: Body) -> Answer<impl IntoResponse> {
    let id = app.keys.add(read_body(body, app.key_limit).await?.into()).await?;
    Ok((StatusCode::CREATED, Json(Created::new(id, None))))
}

async fn evaluate(
    app: Shared,
    Path(id): Path<String>,
    Extension(deadline): Extension<Deadline>,
    body: Body,
) -> Answer<Bytes> {
    let request = read_body(body, app.info.max_body_bytes).await?.into();
    let session = app.keys.session(parse(&id)?).await?;
    let answer = move || session.answer(&session.read(&request)?, Some(deadline.0));
    Ok(Bytes::from_owner(app.guard.compute(answer).await?))
}

async fn open_stream(app: Shared, body: Body) -> Answer<impl IntoResponse> {
    let wanted = serde_json::from_slice(&read_body(body, 1024).await?);
    let NewStream { key, streams } = wanted.map_err(|cause| {
        Failure::invalid(format!("the body is not the JSON of a new stream: {cause}"))
    })?;

    let mut secret = [0; 16];
    getrandom::fill(&mut secret).map_err(Failure::internal)?;
    let owner = Fingerprint::from(secret);
    let id = Fingerprint::of(owner.as_bytes());
    app.streams.create(id, key, streams.unwrap_or(1)).await?;
    Ok((StatusCode::CREATED, Json(Created::new(id, Some(owner)))))
}

async fn progress(app: Shared, Path(id): Path<String>) -> Answer<Json<Progress>> {
    Ok(Json(Progress::new(app.streams.steps(parse(&id)?).await?, None)))
}

async fn delete_stream(
    app: Shared,
    Path(id): Path<String>,
    headers: HeaderMap,
) -> Answer<StatusCode> {
    let (id, owner) = (
        parse(&id)?,
        headers.get(OWNER).and_then(|owner| owner.to_str().ok()?.parse::<Fingerprint>().ok()),
    );
    if owner.is_none_or(|owner| Fingerprint::of(owner.as_bytes()) != id) {
        return Err(Failure::new(
            StatusCode::FORBIDDEN,
            "forbidden",
            format!("the {OWNER} header is missing or not this stream's"),
        ));
    }
    app.streams.delete(id).await.map(|()| StatusCode::NO_CONTENT)
}

async fn put_step(
    app: Shared,
    Path((id, number)): Path<(String, String)>,
    body: Body,
) -> Answer<Json<Progress>> {
    let step = read_body(body, app.info.max_body_bytes).await?.into();
    let number = number
        .parse()
        .map_err(|_| Failure::invalid("a step's number is a whole number, counted from 1"))?;
    let (steps, applied) = app.streams.put(parse(&id)?, number, step).await?;
    Ok(Json(Progress::new(steps, Some(applied))))
}

async fn read_out(app: Shared, Path(id): Path<String>) -> Answer<impl IntoResponse> {
    let (steps, reply) = app.streams.read_out(parse(&id)?).await?;
    Ok(([("hssm-steps", steps.to_string())], Bytes::from_owner(reply)))
}

fn parse(id: &str) -> Answer<Fingerprint> {
    Ok(id.parse().map_err(Error::Core)?)
}

fn missing(message: &str) -> Failure {
    Failure::new(StatusCode::NOT_FOUND, "not_found", message)
}
