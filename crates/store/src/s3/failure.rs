//! From the SDK's errors to ours.

use std::error::Error;

use aws_sdk_s3::error::{ProvideErrorMetadata, SdkError};

use super::Bucket;
use crate::StoreError;

pub(super) fn has_code<E: ProvideErrorMetadata>(error: &SdkError<E>, code: &str) -> bool {
    error.code() == Some(code)
}

impl Bucket {
    /// The message holds nothing that varies between tries, since the operator writes it to a status when it changes.
    pub(super) fn failure<E: ProvideErrorMetadata + Error + 'static>(
        &self,
        action: &str,
        error: &SdkError<E>,
    ) -> StoreError {
        let server = &self.client.server;
        let cannot = |cause: &str| format!("cannot {action} {} at {server}: {cause}", self.location());
        let SdkError::ServiceError(answer) = error else {
            let chain = std::iter::successors(Some(error as &dyn Error), |&error| error.source());
            let causes: Vec<String> = chain.map(ToString::to_string).collect();
            let cause = causes.last().expect("the chain starts with the error itself");
            if causes
                .iter()
                .any(|cause| cause.contains("no credentials found") || cause.contains("provider was not enabled"))
            {
                return StoreError::Denied(cannot(
                    "there are no credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY",
                ));
            }
            let lasting = matches!(error, SdkError::ConstructionFailure(_)) || cause.contains("certificate");
            return if lasting { StoreError::Refused(cannot(cause)) } else { StoreError::Unavailable(cannot(cause)) };
        };
        let status = answer.raw().status().as_u16();
        let code = error.code().map_or_else(|| format!("HTTP status {status}"), |code| code.chars().take(64).collect());
        match (status, code.as_str()) {
            (_, "NoSuchBucket") => {
                StoreError::NoSuchBucket(format!("the bucket {:?} does not exist at {server}", self.name))
            }
            (301, _) | (_, "AuthorizationHeaderMalformed") => {
                StoreError::Refused(cannot(&format!("{code}; check the region")))
            }
            (401 | 403, _) | (_, "ExpiredToken") => {
                StoreError::Denied(cannot(&format!("{code}; check the credentials and their permissions")))
            }
            // A 409 is a conditional put that met another, and the answer to it is to try again.
            (408 | 409 | 429 | 500 | 502.., _) | (_, "RequestTimeout") => StoreError::Unavailable(cannot(&code)),
            _ => StoreError::Refused(cannot(&code)),
        }
    }
}
