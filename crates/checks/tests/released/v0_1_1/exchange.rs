//! What `hssm-exchange` 0.1.1 added.

use std::fmt::{Debug, Display};
use std::path::Path;
use std::str::FromStr;

use hssm_core::plan::{Contract, Contracts};
use hssm_exchange::{
    Bundle, BundleFiles, BundleHash, Error, EvalKey, LanguageBundle, Prediction, PublicKey, Reply,
    Request, Result, StreamState,
};
use hssm_features::{Encoder, TokenTable};

use crate::claims::{fields, implements, same};

fn free_items<T, E>() {
    same::<Result<T, E>, std::result::Result<T, E>>();
    same::<Result<T>, Result<T, Error>>();
}

fn moved_here() {
    same::<hssm_exchange::Bundle, hssm_infer::Bundle>();
    same::<hssm_exchange::Error, hssm_infer::Error>();
    same::<hssm_exchange::EvalKey, hssm_infer::EvalKey>();
    same::<hssm_exchange::Prediction, hssm_infer::Prediction>();
    same::<hssm_exchange::PublicKey, hssm_infer::PublicKey>();
    same::<hssm_exchange::Reply, hssm_infer::Reply>();
    same::<hssm_exchange::Request, hssm_infer::Request>();
    same::<hssm_exchange::StreamState, hssm_infer::StreamState>();
}

fn bundle() {
    let _: fn(&Bundle) -> &Contracts = Bundle::contracts;
    let _: fn(&Bundle) -> &Encoder = Bundle::encoder;
}

fn bundle_files<P: AsRef<Path>>() {
    implements!(BundleFiles: Clone + Debug + Send + Sync + Unpin);
    let _: fn(P) -> Result<BundleFiles> = BundleFiles::load;
    let _: fn(&BundleFiles) -> BundleHash = BundleFiles::hash;
    let _: fn(&BundleFiles) -> Result<Bundle> = BundleFiles::parse;
    let _: fn(&BundleFiles) -> Result<LanguageBundle> = BundleFiles::parse_language;
}

fn bundle_hash() {
    implements!(BundleHash: Clone + Copy + Debug + Display + Eq + FromStr<Err = Error> + PartialEq
        + Send + Sync + Unpin);
}

fn error() {
    let _: &[Error] = &[Error::Retired];
    let _: fn(String) -> Error = Error::Untrusted;
}

fn eval_key() {
    implements!(EvalKey: AsRef<[u8]>);
}

fn language_bundle<P: AsRef<Path>, F: Fn(&str) -> Option<Vec<u8>>>() {
    implements!(LanguageBundle: Clone + Debug + Send + Sync + Unpin);
    let _: fn(P) -> Result<LanguageBundle> = LanguageBundle::load;
    let _: fn(F) -> Result<LanguageBundle> = LanguageBundle::from_files;
    let _: fn(&LanguageBundle) -> &TokenTable = LanguageBundle::table;
    let _: fn(&LanguageBundle) -> &Contracts = LanguageBundle::contracts;
    let _: fn(&LanguageBundle) -> Result<&Contract> = LanguageBundle::contract;
}

fn prediction() {
    fields!(Prediction { value: Option<f64>, labels: Option<Vec<String>>, .. });
    let _: fn(&Prediction) -> &[String] = Prediction::given;
}

fn public_key() {
    implements!(PublicKey: AsRef<[u8]>);
}

fn reply() {
    implements!(Reply: AsRef<[u8]>);
}

fn request() {
    implements!(Request: AsRef<[u8]>);
}

fn stream_state() {
    implements!(StreamState: AsRef<[u8]>);
}
