//! What `hssm-server` 0.1.1 added.

use std::fmt::Debug;
use std::path::PathBuf;
use std::sync::Arc;

use hssm_core::Fingerprint;
use hssm_core::plan::Contract;
use hssm_exchange::LanguageBundle;
use hssm_server::http::{Inventory, Options, Service, StoredStream};
use hssm_server::{BackendName, Engine, Package, Result, Server, Session};
use serde::Serialize;

use crate::claims::{fields, implements, same};

fn reexports<T, E>() {
    same::<hssm_server::Error, hssm_exchange::Error>();
    same::<hssm_server::EvalKey, hssm_exchange::EvalKey>();
    same::<hssm_server::Reply, hssm_exchange::Reply>();
    same::<hssm_server::Request, hssm_exchange::Request>();
    same::<hssm_server::Result<T, E>, hssm_exchange::Result<T, E>>();
    same::<hssm_server::Result<T>, hssm_exchange::Result<T>>();
    same::<hssm_server::StreamState, hssm_exchange::StreamState>();
}

fn moved_here() {
    same::<hssm_server::BackendName, hssm_infer::BackendName>();
    same::<hssm_server::Engine, hssm_infer::Engine>();
    same::<hssm_server::http::Options, hssm_infer::serve::Options>();
    same::<hssm_server::Package, hssm_infer::Package>();
    same::<hssm_server::Server, hssm_infer::Server>();
    same::<hssm_server::http::Service, hssm_infer::serve::Service>();
    same::<hssm_server::Session, hssm_infer::Session>();
    same::<hssm_server::Stream, hssm_infer::Stream>();
}

fn backend_name() {
    let _: &[BackendName] = &[BackendName::Native];
}

fn inventory() {
    implements!(Inventory: Debug + Send + Sync + Unpin);
    fn open(location: Option<&str>) -> impl Future<Output = Result<Inventory>> + Send {
        Inventory::open(location)
    }
    fn list(it: &Inventory) -> impl Future<Output = Result<Vec<StoredStream>>> + Send {
        Inventory::list(it)
    }
    fn remove(it: &Inventory, stream: &StoredStream) -> impl Future<Output = Result<()>> + Send {
        Inventory::remove(it, stream)
    }
}

fn options() {
    fields!(Options {
        web: Option<PathBuf>,
        allow_origin: Vec<String>,
        stream_expiry: Option<u64>,
        ..
    });
}

fn package() {
    let _: fn(&[u8], fn(&str) -> Option<&'static [u8]>) -> Result<Package> = Package::embedded;
    let _: fn(&Package) -> Result<LanguageBundle> = Package::language_bundle;
}

fn server<T: Into<Arc<Package>>>() {
    let _: fn(&Server, T) -> Server = Server::beside;
    let _: fn(&Server, &Session) -> Result<Session> = Server::share;
}

fn service() {
    fn bind_models(
        models: Vec<(String, Package)>,
        engine: &Engine,
        options: &Options,
    ) -> impl Future<Output = Result<Service>> + Send {
        Service::bind_models(models, engine, options)
    }
}

fn session() {
    let _: fn(&Session) -> &Contract = Session::contract;
}

fn stored_stream() {
    implements!(StoredStream: Clone + Debug + Serialize + Send + Sync + Unpin);
    fields!(StoredStream {
        name: Fingerprint,
        model: Fingerprint,
        steps: u64,
        bytes: u64,
        idle_seconds: u64,
        ..
    });
}
