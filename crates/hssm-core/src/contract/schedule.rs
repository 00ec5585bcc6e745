//! The kinds of plan, and of circuit.

use std::fmt;

use serde::{Deserialize, Serialize};

/// The kind of plan that is asked for. Keys belong to one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Schedule {
    /// The fastest on a backend that can keep products unrelinearised. Where that is
    /// [`Self::Packed`] or, for a client, [`Self::Lifted`], the plan and its keys have that name.
    Auto,
    /// No ciphertext has more than three parts, as any CKKS library allows.
    Levelled,
    /// One step at a time, without end. A client takes [`Self::LiftedStream`] or
    /// [`Self::PackedStream`] for it if it can.
    Stream,
    /// The paper's parameters and its unfolded circuit, one example at a time.
    Paper,
    /// As [`Self::Levelled`], with many steps in each ciphertext.
    Packed,
    /// For one diagonal block: the client sends polynomials of its features, and the server only
    /// weighs them and adds them up.
    Lifted,
    /// As [`Self::Lifted`], one step at a time.
    #[serde(rename = "lifted-stream")]
    LiftedStream,
    /// For a stacked language model: a stream that takes one token, or a run of them packed together.
    #[serde(rename = "packed-stream")]
    PackedStream,
}

impl fmt::Display for Schedule {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::LiftedStream => formatter.write_str("lifted-stream"),
            Self::PackedStream => formatter.write_str("packed-stream"),
            _ => formatter.write_str(&format!("{self:?}").to_lowercase()),
        }
    }
}

/// The circuit that a schedule comes to for a given model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Form {
    /// One polynomial of each input, in one fused pass with no keys.
    Folded,
    /// The paper's own order of operations.
    Unfolded,
    /// All steps in one levelled circuit.
    Levelled,
    /// A levelled circuit for each step, around a state of constant size.
    Stepwise,
    /// One levelled circuit on ciphertexts that each hold a run of steps.
    Packed,
    /// One linear map of the Chebyshev polynomials of the inputs.
    Lifted,
}

impl Schedule {
    /// Whether its requests are steps for a state that the server keeps.
    pub fn is_stream(self) -> bool {
        matches!(self, Self::Stream | Self::LiftedStream | Self::PackedStream)
    }

    /// Whether it is [`Self::Packed`] or [`Self::PackedStream`], which have cut keys and summed replies.
    pub(crate) fn is_packed(self) -> bool {
        matches!(self, Self::Packed | Self::PackedStream)
    }

    /// Whether it is [`Self::Lifted`] or [`Self::LiftedStream`].
    #[doc(hidden)]
    pub fn is_lifted(self) -> bool {
        matches!(self, Self::Lifted | Self::LiftedStream)
    }

    /// The lifted schedule that can stand in for this one.
    #[doc(hidden)]
    pub fn lifted(self) -> Option<Self> {
        match self {
            Self::Auto | Self::Lifted => Some(Self::Lifted),
            Self::Stream | Self::LiftedStream => Some(Self::LiftedStream),
            _ => None,
        }
    }

    /// The rows of a packed reply that add up to one score. A packed stream has a score in each lane.
    pub(crate) fn summed_rows(self, lanes: usize, span: usize) -> usize {
        if self == Self::PackedStream { span } else { lanes * span }
    }

    /// The examples in one batch, if each has so many values in a ciphertext.
    pub(crate) fn capacity(self, parameters: &hssm_ckks::Parameters, rows: usize) -> usize {
        if self == Self::Paper { 1 } else { parameters.slots() / rows }
    }
}
