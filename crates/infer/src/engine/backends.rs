//! The list of backends. A new one is a line in it, and a file beside this one with its `impl Host`.

use hssm_core::Schedule;

macro_rules! backends {
    ($($(#[$doc:meta])* $variant:ident($name:literal, $schedule:ident) = $host:ty;)*) => {
        /// What evaluates the model.
        #[derive(clap::ValueEnum, Clone, Copy, Debug, Default, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum BackendName {
            $($(#[$doc])* #[value(name = $name)] $variant,)*
            /// No encryption, with CKKS-style rounding and noise
            Sim,
            /// No encryption and no noise
            Plain,
        }

        impl BackendName {
            /// As `--backend` spells it.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                    Self::Sim => "sim",
                    Self::Plain => "plain",
                }
            }

            /// The fastest schedule that it can run, and so the one to make keys for.
            pub fn schedule(self) -> Schedule {
                match self {
                    $(Self::$variant => Schedule::$schedule,)*
                    Self::Sim | Self::Plain => Schedule::Auto,
                }
            }
        }

        /// Gives `$work`, in which `$alias` is the backend's `Host`, or fails if this build has none.
        macro_rules! with_host {
            ($backend:expr, $alias:ident => $work:expr) => {
                match $backend {
                    $(#[cfg(feature = $name)]
                    BackendName::$variant => {
                        type $alias = $host;
                        $work
                    })*
                    other => Err(other.unavailable()),
                }
            };
        }
    };
}

// The name is also that of the backend's feature.
backends! {
    /// CKKS on the CPU
    #[default]
    Openfhe("openfhe", Auto) = hssm_backend_openfhe::OpenFhe;
    /// CKKS on a CUDA GPU
    Fides("fides", Levelled) = hssm_backend_fides::Fides;
}
