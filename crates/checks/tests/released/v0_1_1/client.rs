//! What `hssm-client` 0.1.1 added.

use std::fmt::Debug;
use std::ops::Range;
use std::path::{Path, PathBuf};

use hssm_client::{
    Bundle, BundleHash, Candidate, Client, EvalKey, Example, Fingerprint, KeySet, LanguageBundle,
    LanguageClient, NextToken, Processor, Producer, Remote, RemoteLanguage, RemoteOptions,
    RemoteStream, RemoteText, Reply, Request, Result, Trust, default_processor,
};
use hssm_core::plan::Contract;
use hssm_features::Vocabulary;
use serde::Serialize;
use zeroize::Zeroizing;

use crate::claims::{fields, implements, same};

fn free_items() {
    let _: fn() -> Processor = default_processor;
}

fn reexports<T, E>() {
    same::<hssm_client::Bundle, hssm_exchange::Bundle>();
    same::<hssm_client::BundleFiles, hssm_exchange::BundleFiles>();
    same::<hssm_client::BundleHash, hssm_exchange::BundleHash>();
    same::<hssm_client::Error, hssm_exchange::Error>();
    same::<hssm_client::EvalKey, hssm_exchange::EvalKey>();
    same::<hssm_client::Example, hssm_features::Example>();
    same::<hssm_client::Fingerprint, hssm_core::Fingerprint>();
    same::<hssm_client::LanguageBundle, hssm_exchange::LanguageBundle>();
    same::<hssm_client::Prediction, hssm_exchange::Prediction>();
    same::<hssm_client::Processor, hssm_core::backend::Processor>();
    same::<hssm_client::PublicKey, hssm_exchange::PublicKey>();
    same::<hssm_client::Reply, hssm_exchange::Reply>();
    same::<hssm_client::Request, hssm_exchange::Request>();
    same::<hssm_client::Result<T, E>, hssm_exchange::Result<T, E>>();
    same::<hssm_client::Result<T>, hssm_exchange::Result<T>>();
    same::<hssm_client::Samples, hssm_features::Samples>();
    same::<hssm_client::Schedule, hssm_core::Schedule>();
    same::<hssm_client::Sequence, hssm_core::Sequence>();
}

fn moved_here() {
    same::<hssm_client::Client, hssm_infer::Client>();
    same::<hssm_client::Producer, hssm_infer::Producer>();
    same::<hssm_client::Remote, hssm_infer::Remote>();
    same::<hssm_client::RemoteStream, hssm_infer::RemoteStream>();
}

fn candidate() {
    implements!(Candidate: Clone + Debug + PartialEq + Serialize + Send + Sync + Unpin);
    fields!(Candidate { token: String, probability: f64, id: u32, .. });
}

fn client() {
    let _: fn(&Bundle, KeySet) -> Result<Client> = Client::new;
    let _: fn(&Client, &Bundle) -> Result<Client> = Client::for_model;
    let _: fn(&Bundle, &[u8]) -> Result<Client> = Client::from_secret_key;
    let _: fn(&Client) -> Result<Zeroizing<Vec<u8>>> = Client::secret_key;
    let _: fn(&Client) -> &Contract = Client::contract;
    let _: fn(&Client, &[Example], usize) -> Result<Request> = Client::encrypt_padded;
    let _: fn(&Client) -> bool = Client::is_retired;
}

fn key_set() {
    implements!(KeySet: Debug + Send + Sync + Unpin);
    let _: fn(&Contract, Processor) -> Result<KeySet> = KeySet::generate;
    let _: fn(&KeySet) -> &Contract = KeySet::contract;
}

fn language_client<P: AsRef<Path>>() {
    implements!(LanguageClient: Debug + Send + Sync + Unpin);
    let _: fn(&LanguageBundle) -> Result<LanguageClient> = LanguageClient::generate;
    let _: fn(&LanguageBundle, P) -> Result<LanguageClient> = LanguageClient::open;
    let _: fn(&LanguageClient) -> Result<EvalKey> = LanguageClient::eval_key;
    let _: fn(&LanguageClient) -> &Contract = LanguageClient::contract;
    let _: fn(&LanguageClient) -> bool = LanguageClient::has_state;
    let _: fn(&LanguageClient, &str) -> Result<Vec<u32>> = LanguageClient::begin;
    let _: fn(&LanguageClient, &[u32], Range<usize>) -> Result<Request> = LanguageClient::encrypt;
    let _: fn(&LanguageClient, &Reply, Option<usize>) -> Result<NextToken> =
        LanguageClient::decrypt;
}

fn next_token() {
    implements!(NextToken: Clone + Debug + PartialEq + Send + Sync + Unpin);
    fields!(NextToken { logits: Vec<f64>, error_bound: f64, .. });
    let _: fn(&NextToken, &Vocabulary, usize) -> Vec<Candidate> = NextToken::candidates;
    let _: fn(&NextToken, f64, f64) -> u32 = NextToken::sample;
}

fn producer() {
    let _: fn(&Producer) -> &Contract = Producer::contract;
    let _: fn(&Producer) -> f64 = Producer::error_bound;
}

fn remote() {
    let _: fn(&str, RemoteOptions) -> Result<Remote> = Remote::connect_with;
    let _: fn(&Remote) -> Result<Vec<String>> = Remote::model_names;
    let _: fn(&Remote, &str) -> Result<Remote> = Remote::model;
    let _: fn(&Remote) -> &str = Remote::backend;
    let _: fn(&Remote, Fingerprint, &EvalKey, usize) -> Result<RemoteStream> =
        Remote::open_stream_as;
}

fn remote_language() {
    implements!(RemoteLanguage: Clone + Debug + Send + Sync + Unpin);
    let _: fn(&str, RemoteOptions, Option<LanguageBundle>) -> Result<RemoteLanguage> =
        RemoteLanguage::connect;
    let _: fn(&RemoteLanguage) -> &LanguageBundle = RemoteLanguage::bundle;
    let _: fn(&RemoteLanguage) -> &str = RemoteLanguage::backend;
    let _: fn(&RemoteLanguage, Option<&Path>, Option<Fingerprint>) -> Result<RemoteText> =
        RemoteLanguage::text;
}

fn remote_options() {
    implements!(RemoteOptions: Clone + Debug + Default + Send + Sync + Unpin);
    fields!(RemoteOptions {
        token: Option<String>,
        trust: Trust,
        pad: Option<usize>,
        cache: Option<PathBuf>,
        known_servers: Option<PathBuf>,
        warn: fn(&str),
        ..
    });
}

fn remote_stream() {
    let _: fn(&RemoteStream) -> Fingerprint = RemoteStream::name;
}

fn remote_text() {
    implements!(RemoteText: Debug + Send + Sync + Unpin);
    let _: fn(&mut RemoteText, &[u32]) -> Result<NextToken> = RemoteText::next;
    let _: fn(&RemoteText) -> Option<Fingerprint> = RemoteText::owner;
    let _: fn(&RemoteText) -> &Contract = RemoteText::contract;
    let _: fn(&mut RemoteText) -> Result<()> = RemoteText::delete;
}

fn trust() {
    implements!(Trust: Clone + Debug + Default + Send + Sync + Unpin);
    let _: &[Trust] = &[Trust::Server];
    let _: fn(BundleHash) -> Trust = Trust::Pinned;
    let _: fn(Bundle) -> Trust = Trust::Own;
}
