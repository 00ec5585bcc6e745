//! `infer complete`, and a language model in the commands of each role.

mod files;
mod generate;
mod show;

pub(super) use files::{decrypt_alone, encrypt_alone};
pub(super) use generate::Complete;
