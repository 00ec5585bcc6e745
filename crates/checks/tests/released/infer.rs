//! What `hssm-infer` 0.1.0 offered.

use std::fmt::{Debug, Display};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::{Args, FromArgMatches, ValueEnum};
use hssm_core::{Fingerprint, Model, Schedule, Sequence};
use hssm_features::Example;
use hssm_infer::serve::{Options, Service};
use hssm_infer::{
    BackendName, Bundle, Client, Engine, Error, EvalKey, Package, Prediction, Producer, PublicKey,
    Remote, RemoteStream, Reply, Request, Result, Server, Session, Stream, StreamState,
};
use serde::Serialize;

use crate::claims::{fields, implements, same};

fn free_items<T, E>() {
    same::<Result<T, E>, std::result::Result<T, E>>();
    same::<Result<T>, Result<T, Error>>();
}

fn reexports() {
    same::<hssm_infer::Fingerprint, hssm_core::Fingerprint>();
    same::<hssm_infer::Schedule, hssm_core::Schedule>();
    same::<hssm_infer::Sequence, hssm_core::Sequence>();
    same::<hssm_infer::Example, hssm_features::Example>();
    same::<hssm_infer::Samples, hssm_features::Samples>();
}

fn backend_name() {
    implements!(BackendName: Clone + Copy + Debug + Default + Eq + PartialEq + ValueEnum + Send
        + Sync + Unpin);
    let _: &[BackendName] =
        &[BackendName::Openfhe, BackendName::Fides, BackendName::Sim, BackendName::Plain];
    let _: fn(BackendName) -> &'static str = BackendName::name;
    let _: fn(BackendName) -> Schedule = BackendName::schedule;
    let _: fn(BackendName) -> bool = BackendName::encrypts;
}

fn bundle<P: AsRef<Path>, F: Fn(&str) -> Option<Vec<u8>>>() {
    implements!(Bundle: Clone + Debug + Send + Sync + Unpin);
    let _: fn(P) -> Result<Bundle> = Bundle::load;
    let _: fn() -> Result<Bundle> = Bundle::built_in;
    let _: fn(F) -> Result<Bundle> = Bundle::from_files;
    let _: fn(&Bundle) -> &[String] = Bundle::labels;
    let _: fn(&Bundle, &[Example], Schedule) -> Result<Vec<Sequence>> = Bundle::encode;
}

fn client<P: AsRef<Path>>() {
    implements!(Client: Debug + Send + Sync + Unpin);
    let _: fn(&Client, P, bool) -> Result<()> = Client::save;
    let _: fn(&Bundle, Schedule, P) -> Result<Client> = Client::open;
    let _: fn(&Bundle, Schedule) -> Result<Client> = Client::generate;
    let _: fn(&Bundle, P) -> Result<Client> = Client::load;
    let _: fn(&Client) -> Result<EvalKey> = Client::eval_key;
    let _: fn(&Client) -> Result<PublicKey> = Client::public_key;
    let _: fn(&Client) -> Schedule = Client::schedule;
    let _: fn(&Client, &[Example]) -> Result<Request> = Client::encrypt;
    let _: fn(&Client, &[Sequence]) -> Result<Request> = Client::encrypt_features;
    let _: fn(&Client, &Reply) -> Result<Vec<Prediction>> = Client::decrypt;
}

fn engine() {
    implements!(Engine: Args + Clone + Debug + Default + FromArgMatches + Send + Sync + Unpin);
    fields!(Engine { backend: BackendName, kernel: Option<String>, device: Option<String>, .. });
    let _: fn(BackendName) -> Engine = Engine::new;
    let _: fn(&Engine) -> Result<()> = Engine::check;
}

fn error() {
    implements!(Error: Debug + Display + From<hssm_core::Error> + From<hssm_features::Error>
        + std::error::Error + Send + Sync + Unpin);
    let _: &[Error] = &[Error::Deadline, Error::Interrupted];
    let _: fn(hssm_core::Error) -> Error = Error::Core;
    let _: fn(hssm_features::Error) -> Error = Error::Features;
    let _: fn(String) -> Error = Error::Usage;
    let _: fn(String) -> Error = Error::Unavailable;
    let _: fn(PathBuf) -> Error = Error::KeyExists;
    fields!(Error::Unreachable { url: String, cause: String, .. });
    fields!(Error::Refused { status: u16, code: String, message: String, .. });
    let _: fn(String) -> Error = Error::Protocol;
    let _: fn(String) -> Error = Error::Serve;
}

fn eval_key<P: AsRef<Path>>() {
    implements!(EvalKey: Clone + Debug + Eq + From<Vec<u8>> + PartialEq + Send + Sync + Unpin);
    let _: fn(P) -> Result<EvalKey> = EvalKey::load;
    let _: fn(&EvalKey, P) -> Result<()> = EvalKey::save;
    let _: fn(&EvalKey) -> &[u8] = EvalKey::as_bytes;
}

fn package<P: AsRef<Path>>() {
    implements!(Package: Debug + Send + Sync + Unpin);
    let _: fn(P) -> Result<Package> = Package::load;
    let _: fn() -> Result<Package> = Package::built_in;
    let _: fn(&Package) -> &Model = Package::model;
    let _: fn(&Package) -> Result<Bundle> = Package::bundle;
}

fn prediction() {
    implements!(Prediction: Clone + Debug + PartialEq + Serialize + Send + Sync + Unpin);
    fields!(Prediction {
        label: String, scores: Vec<f64>, confidence: f64, too_close_to_call: bool,
        error_bound: f64, ..
    });
}

fn producer<P: AsRef<Path>>() {
    implements!(Producer: Debug + Send + Sync + Unpin);
    let _: fn(&Bundle, &PublicKey) -> Result<Producer> = Producer::new;
    let _: fn(&Bundle, P) -> Result<Producer> = Producer::load;
    let _: fn(&Producer) -> Schedule = Producer::schedule;
    let _: fn(&Producer, &[Example]) -> Result<Request> = Producer::encrypt;
    let _: fn(&Producer, &[Sequence]) -> Result<Request> = Producer::encrypt_features;
}

fn public_key<P: AsRef<Path>>() {
    implements!(PublicKey: Clone + Debug + Eq + From<Vec<u8>> + PartialEq + Send + Sync + Unpin);
    let _: fn(P) -> Result<PublicKey> = PublicKey::load;
    let _: fn(&PublicKey, P) -> Result<()> = PublicKey::save;
    let _: fn(&PublicKey) -> &[u8] = PublicKey::as_bytes;
}

fn remote() {
    implements!(Remote: Clone + Debug + Send + Sync + Unpin);
    let _: fn(&Remote, &[Example], Option<&Path>) -> Result<Vec<Prediction>> = Remote::classify;
    let _: fn(&Remote, &EvalKey, usize) -> Result<RemoteStream> = Remote::open_stream;
    let _: fn(&Remote, Fingerprint, Option<Fingerprint>) -> RemoteStream = Remote::stream;
    let _: fn(&str, Option<&str>) -> Result<Remote> = Remote::connect;
    let _: fn(&str, Option<&str>, Option<&Path>) -> Result<Remote> = Remote::connect_with_cache;
    let _: fn(&Remote) -> &Bundle = Remote::bundle;
    let _: fn(&Remote) -> Schedule = Remote::schedule;
    let _: fn(&Remote, &EvalKey, &Request) -> Result<Reply> = Remote::evaluate;
}

fn remote_stream() {
    implements!(RemoteStream: Clone + Debug + Send + Sync + Unpin);
    let _: fn(&RemoteStream) -> Fingerprint = RemoteStream::id;
    let _: fn(&RemoteStream) -> Option<Fingerprint> = RemoteStream::owner;
    let _: fn(&RemoteStream) -> Result<u64> = RemoteStream::steps;
    let _: fn(&RemoteStream, u64, &Request) -> Result<bool> = RemoteStream::push;
    let _: fn(&RemoteStream) -> Result<Reply> = RemoteStream::read_out;
    let _: fn(RemoteStream) -> Result<()> = RemoteStream::delete;
}

fn reply<P: AsRef<Path>>() {
    implements!(Reply: Clone + Debug + Eq + From<Vec<u8>> + PartialEq + Send + Sync + Unpin);
    let _: fn(P) -> Result<Reply> = Reply::load;
    let _: fn(&Reply, P) -> Result<()> = Reply::save;
    let _: fn(&Reply) -> &[u8] = Reply::as_bytes;
}

fn request<P: AsRef<Path>>() {
    implements!(Request: Clone + Debug + Eq + From<Vec<u8>> + PartialEq + Send + Sync + Unpin);
    let _: fn(P) -> Result<Request> = Request::load;
    let _: fn(&Request, P) -> Result<()> = Request::save;
    let _: fn(&Request) -> &[u8] = Request::as_bytes;
}

fn server<T: Into<Arc<Package>>>() {
    implements!(Server: Debug + Send + Sync + Unpin);
    let _: fn(T, &Engine) -> Result<Server> = Server::new;
    let _: fn(&Server, &EvalKey) -> Result<Session> = Server::session;
}

fn session() {
    implements!(Session: Clone + Debug + Send + Sync + Unpin);
    let _: fn(&Session, usize) -> Result<Stream> = Session::open_stream;
    let _: fn(&Session, &StreamState) -> Result<Stream> = Session::resume_stream;
    let _: fn(&Session, &Request) -> Result<Reply> = Session::evaluate;
}

fn stream() {
    implements!(Stream: Debug + Send + Sync + Unpin);
    let _: fn(&mut Stream, &Request) -> Result<()> = Stream::push;
    let _: fn(&Stream) -> Result<Reply> = Stream::read_out;
    let _: fn(&Stream) -> Result<StreamState> = Stream::state;
    let _: fn(&Stream) -> Result<u64> = Stream::steps;
}

fn stream_state<P: AsRef<Path>>() {
    implements!(StreamState: Clone + Debug + Eq + From<Vec<u8>> + PartialEq + Send + Sync + Unpin);
    let _: fn(P) -> Result<StreamState> = StreamState::load;
    let _: fn(&StreamState, P) -> Result<()> = StreamState::save;
    let _: fn(&StreamState) -> &[u8] = StreamState::as_bytes;
}

fn options() {
    implements!(Options: Args + Clone + Debug + Default + FromArgMatches + Send + Sync + Unpin);
    fields!(Options {
        listen: String, store: Option<String>, token: Option<String>, max_body: u32, timeout: u64,
        queue: u32, key_memory: u32, key_storage: u32, max_streams: u32, ..
    });
}

fn service() {
    implements!(Service: Debug + Send + Sync + Unpin);
    fn bind(server: Server, options: &Options) -> impl Future<Output = Result<Service>> + Send {
        Service::bind(server, options)
    }
    let _: fn(&Service) -> Result<SocketAddr> = Service::address;
    fn run(it: Service, shutdown: impl Future<Output = ()>) -> impl Future<Output = ()> {
        Service::run(it, shutdown)
    }
    fn spawnable(it: Service, shutdown: impl Future<Output = ()> + Send) -> impl Send {
        Service::run(it, shutdown)
    }
}
