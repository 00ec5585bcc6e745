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
use hssm_exchange::routes::{
    Created, MODELS, ModelInfo, ModelList, OWNER, Progress, WRITER, stream_id, stream_name,
};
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

/// There is at least one server, and their names are valid and distinct. It also gives their stores.
pub(super) async fn router(
    servers: Vec<(String, Server)>,
    options: &Options,
) -> Result<(Router, Arc<Stores>)> {
    let (mut stores, mut models) = (Stores::default(), Vec::new());
    for (name, server) in servers {
        models.push(Arc::new(Model::open(&name, server, &mut stores, options).await?));
    }

    // All models share the queue, the keys and every limit.
    let (stores, guard) = (Arc::new(stores), Arc::new(Guard::new(options)));
    let keys = Arc::new(Keys::new(stores.clone(), guard.clone(), options));
    let quota = Arc::new(Quota::new(stores.clone(), options));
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

    let router = router
        .fallback(async move |uri: Uri| unknown_route(uri.path(), &names))
        .method_not_allowed_fallback(async || {
            Failure::new(
                StatusCode::METHOD_NOT_ALLOWED,
                "invalid",
                "the route takes another method",
            )
        })
        .layer(middleware::from_fn_with_state(guard, guard::admit))
        .route("/healthz", get(async || "ok\n"));
    Ok((router, stores))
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

async fn open_stream(app: Shared, headers: HeaderMap, body: Body) -> Answer<impl IntoResponse> {
    let wanted = serde_json::from_slice(&read_body(body, 1024).await?);
    let NewStream { key, streams } = wanted.map_err(|cause| {
        Failure::invalid(format!("the body is not the JSON of a new stream: {cause}"))
    })?;

    // A client that brings its own owner can repeat the call.
    let mut random = [0; 16];
    getrandom::fill(&mut random).map_err(Failure::internal)?;
    let owner = match headers.get(OWNER) {
        Some(owner) => parse(owner.to_str().unwrap_or_default())?,
        None => random.into(),
    };
    let id = stream_id(owner);
    app.streams.create(id, key, streams.unwrap_or(1)).await?;
    Ok((StatusCode::CREATED, Json(Created::new(id, Some(owner)))))
}

async fn progress(
    app: Shared,
    Path(name): Path<String>,
    headers: HeaderMap,
) -> Answer<Json<Progress>> {
    Ok(Json(Progress::new(app.streams.steps(stream(&name, &headers)?).await?, None)))
}

async fn delete_stream(
    app: Shared,
    Path(name): Path<String>,
    headers: HeaderMap,
) -> Answer<StatusCode> {
    let name = parse(&name)?;
    let owned = secret(&headers, OWNER).map(stream_id);
    let id = owned
        .filter(|&id| name == id || name == stream_name(id))
        .ok_or_else(|| forbidden(OWNER))?;
    app.streams.delete(id).await.map(|()| StatusCode::NO_CONTENT)
}

async fn put_step(
    app: Shared,
    Path((name, number)): Path<(String, String)>,
    headers: HeaderMap,
    body: Body,
) -> Answer<Json<Progress>> {
    let step = read_body(body, app.model.info.max_body_bytes).await?.into();
    let number = number
        .parse()
        .map_err(|_| Failure::invalid("a step's number is a whole number, counted from 1"))?;
    let (steps, applied) = app.streams.put(stream(&name, &headers)?, number, step).await?;
    Ok(Json(Progress::new(steps, Some(applied))))
}

async fn read_out(
    app: Shared,
    Path(name): Path<String>,
    headers: HeaderMap,
) -> Answer<impl IntoResponse> {
    let (steps, reply) = app.streams.read_out(stream(&name, &headers)?).await?;
    Ok(([("hssm-steps", steps.to_string())], Bytes::from_owner(reply)))
}

/// A stream's identifier: from the header if the route has its name, and else from the route.
fn stream(in_route: &str, headers: &HeaderMap) -> Answer<Fingerprint> {
    let in_route = parse(in_route)?;
    if !headers.contains_key(WRITER) {
        return Ok(in_route);
    }
    secret(headers, WRITER)
        .filter(|&id| stream_name(id) == in_route)
        .ok_or_else(|| forbidden(WRITER))
}

fn secret(headers: &HeaderMap, name: &str) -> Option<Fingerprint> {
    headers.get(name)?.to_str().ok()?.parse().ok()
}

fn forbidden(header: &str) -> Failure {
    let message = format!("the {header} header is missing or not this stream's");
    Failure::new(StatusCode::FORBIDDEN, "forbidden", message)
}

fn parse(id: &str) -> Answer<Fingerprint> {
    Ok(id.parse().map_err(Error::Core)?)
}

fn missing(message: &str) -> Failure {
    Failure::new(StatusCode::NOT_FOUND, "not_found", message)
}
