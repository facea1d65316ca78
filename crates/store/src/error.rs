//! What can go wrong with a store.

use kumite_api::Problems;

/// A result from a store.
pub type Result<T, E = StoreError> = std::result::Result<T, E>;

/// A failure of the store or of what it holds. No message contains a secret.
#[derive(Clone, Debug, thiserror::Error)]
pub enum StoreError {
    /// The store cannot be reached, or is overloaded. Trying again may work.
    #[error("{0}")]
    Unavailable(String),
    /// The bucket does not exist.
    #[error("{0}")]
    NoSuchBucket(String),
    /// There are no credentials, or they do not allow this.
    #[error("{0}")]
    Denied(String),
    /// The store refused for another reason.
    #[error("{0}")]
    Refused(String),
    /// An object is missing or not what it should be.
    #[error("{object} {problem}")]
    Damaged {
        /// Its path or URL.
        object: String,
        /// What is wrong, as the rest of a sentence.
        problem: String,
    },
    /// The manifest does not fit the stored run.
    #[error(transparent)]
    Mismatch(#[from] Problems),
}
