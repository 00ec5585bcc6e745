//! The routes.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::{Path, State};
use axum::http::{HeaderMap, StatusCode, Uri, header};
use axum::response::IntoResponse;
use axum::routing::{get, post, put};
use axum::{Extension, Json, Router, middleware};
use bytes::Bytes;
use hssm_core::Fingerprint;
use hssm_exchange::routes::{Created, MODELS, ModelInfo, ModelList, OWNER, Progress};
use serde::Deserialize;

use super::failure::{Answer, Failure};
use super::guard::{self, Deadline, Guard, read_body};
use super::keys::Keys;
use super::model::Model;
use super::options::Options;
use super::store::Stores;
use super::streams::{Quota, Streams};
use crate::{Error, Result, Server};

#[derive(Deserialize)]
struct NewStream {
    key: Fingerprint,
    streams: Option<usize>,
}

/// What the routes of one model work with.
struct App {
    model: Arc<Model>,
    guard: Arc<Guard>,
    keys: Arc<Keys>,
    streams: Streams,
}

type Shared = State<Arc<App>>;

/// There is at least one server, and their names are valid and distinct.
pub(super) async fn router(servers: Vec<(String, Server)>, options: &Options) -> Result<Router> {
    let (mut stores, mut models) = (Stores::default(), Vec::new());
    for (name, server) in servers {
        models.push(Arc::new(Model::open(&name, server, &mut stores, options).await?));
    }

    // All models share the queue, the keys and every limit.
    let (stores, guard) = (Arc::new(stores), Arc::new(Guard::new(options)));
    let keys = Arc::new(Keys::new(stores.clone(), guard.clone(), options));
    let quota = Arc::new(Quota::new(stores, options));
    let app = |model: Arc<Model>| {
        let streams = Streams::new(model.clone(), keys.clone(), guard.clone(), quota.clone());
        Arc::new(App { model, guard: guard.clone(), keys: keys.clone(), streams })
    };
    let apps = Vec::from_iter(models.into_iter().map(app));

    let list = ModelList::new(apps.iter().map(|app| app.model.info.clone()).collect());
    let names = Vec::from_iter(list.models.iter().map(|model| model.name.clone()));
    let mut router = model_routes("/v1")
        .route("/metrics", get(metrics))
        .route(MODELS, get(async move || Json(list)))
        .with_state(apps[0].clone());
    for app in apps {
        let root = format!("{MODELS}/{}", app.model.info.name);
        router = router.merge(model_routes(&root).route(&root, get(info)).with_state(app));
    }

    Ok(router
        .fallback(async move |uri: Uri| unknown_route(uri.path(), &names))
        .method_not_allowed_fallback(async || {
            Failure::new(
                StatusCode::METHOD_NOT_ALLOWED,
                "invalid",
                "the route takes another method",
            )
        })
        .layer(middleware::from_fn_with_state(guard, guard::admit))
        .route("/healthz", get(async || "ok\n")))
}

fn model_routes(root: &str) -> Router<Arc<App>> {
    let at = |path: &str| format!("{root}{path}");
    Router::new()
        .route(&at("/model"), get(info))
        .route(&at("/model/files/{name}"), get(file))
        .route(&at("/keys"), post(add_key))
        .route(&at("/keys/{id}/evaluate"), post(evaluate))
        .route(&at("/streams"), post(open_stream))
        .route(&at("/streams/{id}"), get(progress).delete(delete_stream))
        .route(&at("/streams/{id}/steps/{number}"), put(put_step))
        .route(&at("/streams/{id}/readout"), get(read_out))
}

fn unknown_route(path: &str, names: &[String]) -> Failure {
    let asked =
        path.strip_prefix(MODELS).and_then(|rest| rest.strip_prefix('/')?.split('/').next());
    match asked {
        Some(asked) if names.iter().all(|name| name != asked) => {
            let message = format!("the server has no such model; it has {}", names.join(", "));
            Failure::new(StatusCode::NOT_FOUND, "unknown_model", message)
        }
        _ => missing("there is no such route"),
    }
}

async fn info(app: Shared) -> Json<ModelInfo> {
    Json(app.model.info.clone())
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
    app.model.files.get(&name).cloned().ok_or_else(|| missing("the bundle has no such file"))
}

async fn add_key(app: Shared, body: Body) -> Answer<impl IntoResponse> {
    let id = app.keys.add(&app.model, read_body(body, app.model.key_limit).await?.into()).await?;
    Ok((StatusCode::CREATED, Json(Created::new(id, None))))
}

async fn evaluate(
    app: Shared,
    Path(id): Path<String>,
    Extension(deadline): Extension<Deadline>,
    body: Body,
) -> Answer<Bytes> {
    let request = read_body(body, app.model.info.max_body_bytes).await?.into();
    let session = app.keys.session(&app.model, parse(&id)?).await?;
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
    let step = read_body(body, app.model.info.max_body_bytes).await?.into();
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
