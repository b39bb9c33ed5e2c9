use orbit_hooks_backend::StoreError;

/// Why a record could not be read or changed. Its text holds no personal data.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// The store failed.
    #[error(transparent)]
    Store(#[from] StoreError),
    /// A later release wrote the record. It is never overwritten.
    #[error("a stored record has format {0}, which needs a newer release of orbit-hooks")]
    NewerFormat(u32),
    /// The record is not of the type that was asked for.
    #[error("a stored record is damaged")]
    Damaged,
    /// Every attempt at a change lost to another write.
    #[error("too many other writes came first")]
    Contended,
    /// A record would be larger than the store takes. The text says what it holds.
    #[error("{0}")]
    TooLarge(&'static str),
}

impl Error {
    /// Whether the change may have been made all the same.
    pub fn may_have_written(&self) -> bool {
        matches!(self, Self::Store(StoreError::Unknown(_)))
    }
}
