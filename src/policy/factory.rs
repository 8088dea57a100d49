//! Making a policy for a replication.

use std::sync::Arc;

use super::Policy;

/// What a policy is told when it is made for a replication.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Setup {
    /// The replication's number, from 0.
    pub replication: u32,
    /// A seed for the policy's own randomness. It depends only on the scenario's seed and the
    /// replication.
    pub seed: u64,
}

/// The policy object that one run uses.
pub(crate) enum Instance {
    /// It may run on another thread than the one that made it, as the built-in ones can.
    Portable(Box<dyn Policy + Send>),
    Pinned(Box<dyn Policy>),
}

impl Instance {
    pub fn as_mut(&mut self) -> &mut dyn Policy {
        match self {
            Self::Portable(policy) => policy.as_mut(),
            Self::Pinned(policy) => policy.as_mut(),
        }
    }
}

pub(super) type Factory = Arc<dyn Fn(&Setup) -> Instance + Send + Sync>;

pub(super) fn factory<P: Policy + Send + 'static>(
    make: impl Fn(&Setup) -> P + Send + Sync + 'static,
) -> Factory {
    Arc::new(move |setup| Instance::Portable(Box::new(make(setup))))
}

pub(super) fn pinned<P: Policy + 'static>(
    make: impl Fn(&Setup) -> P + Send + Sync + 'static,
) -> Factory {
    Arc::new(move |setup| Instance::Pinned(Box::new(make(setup))))
}
