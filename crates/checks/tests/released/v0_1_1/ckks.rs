//! What `hssm-ckks` 0.1.1 added.

use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::panic::RefUnwindSafe;
use std::str::FromStr;

use hssm_ckks::{
    Ciphertext, Context, Error, Evaluator, Kernel, Native, ParameterError, Parameters, Plaintext,
    Provider, Result, SecretKey, SwitchKey, SwitchKeys,
};

use crate::claims::{fields, implements, same};

fn free_items<T, E>() {
    same::<Result<T, E>, std::result::Result<T, E>>();
    same::<Result<T>, Result<T, Error>>();
    same::<SwitchKeys, BTreeMap<usize, SwitchKey>>();
}

fn moved_here() {
    same::<hssm_ckks::Error, hssm_backend_openfhe::Error>();
    same::<hssm_ckks::Parameters, hssm_core::Parameters>();
}

fn ciphertext() {
    implements!(Ciphertext: Clone + Debug + Eq + PartialEq + Send + Sync + Unpin);
}

fn context() {
    implements!(Context: Clone + Send + Sync + Unpin);
    let _: fn(&Parameters, Kernel, &'static dyn Provider) -> Result<Context> = Context::new;
    let _: fn(&Context) -> &Parameters = Context::parameters;
}

fn error() {
    fields!(Error::UnknownKernel { name: String, known: &'static [&'static str], .. });
}

fn evaluator() {
    implements!(Evaluator: Send + Sync + Unpin);
    let _: fn(&Context, SwitchKeys) -> Result<Evaluator> = Evaluator::new;
    let _: fn(&Evaluator) -> &Context = Evaluator::context;
    let _: fn(&Evaluator, &Ciphertext, &Ciphertext) -> Result<Ciphertext> = Evaluator::add;
    let _: fn(&Evaluator, &Ciphertext, &Plaintext) -> Result<Ciphertext> = Evaluator::add_plain;
    let _: fn(&Evaluator, &Ciphertext) -> Result<Ciphertext> = Evaluator::negate;
    let _: fn(&Evaluator, &Ciphertext) -> Result<Ciphertext> = Evaluator::rescale;
    let _: fn(&Evaluator, &Ciphertext, usize) -> Result<Ciphertext> = Evaluator::truncate;
    let _: fn(&Evaluator, &Ciphertext) -> Result<Ciphertext> = Evaluator::relinearize;
    let _: fn(&Evaluator, &Ciphertext, &[usize]) -> Result<Vec<Ciphertext>> = Evaluator::rotate;
    let _: fn(&Evaluator, &[(&Ciphertext, &Plaintext)]) -> Result<Ciphertext> = Evaluator::dot;
    let _: fn(&Evaluator, &[(&Ciphertext, &Ciphertext)]) -> Result<Ciphertext> =
        Evaluator::products;
}

fn kernel() {
    implements!(Kernel: Clone + Copy + Debug + Default + Eq + FromStr<Err = Error> + PartialEq
        + Send + Sync + Unpin);
    let _: fn() -> Vec<Kernel> = Kernel::available;
    let _: fn(Kernel) -> &'static str = Kernel::name;
}

fn native() {
    implements!(Native: Clone + Copy + Debug + Provider + Send + Sync + Unpin);
    let _: &'static dyn Provider = &Native;
}

fn parameter_error() {
    implements!(ParameterError: Debug + Display + std::error::Error + Send + Sync + Unpin);
    fields!(ParameterError::Insecure { bits: u32, ring: usize, limit: u32, .. });
    let _: fn(String) -> ParameterError = ParameterError::Invalid;
}

fn parameters() {
    let _: fn(usize, &[u32], usize) -> std::result::Result<Parameters, ParameterError> =
        Parameters::generate;
}

fn plaintext() {
    implements!(Plaintext: Send + Sync + Unpin);
    let _: fn(&Context, &[f64], f64, usize, usize) -> Result<Plaintext> = Plaintext::new;
}

fn provider<P: Provider>() {
    implements!(P: RefUnwindSafe + Send + Sync);
    let _: fn(&P) -> &'static str = P::name;
}

fn secret_key() {
    implements!(SecretKey: Send + Sync + Unpin);
    let _: fn(&Context) -> Result<SecretKey> = SecretKey::generate;
    let _: fn(&SecretKey) -> &Context = SecretKey::context;
    let _: fn(&SecretKey, &[f64], usize, f64) -> Result<Ciphertext> = SecretKey::encrypt;
    let _: fn(&SecretKey, usize) -> Result<SwitchKey> = SecretKey::switch_key;
    let _: fn(&SecretKey, &Ciphertext, usize, f64) -> Result<Vec<f64>> = SecretKey::decrypt;
}

fn switch_key() {
    implements!(SwitchKey: Clone + Debug + Eq + PartialEq + Send + Sync + Unpin);
}
