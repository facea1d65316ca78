//! A place for runs, as a command line names it.

use std::{fmt, path::PathBuf, str::FromStr};

use crate::{Connection, Objects, Result, S3Client};

/// A directory, or a prefix in a bucket.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Location {
    /// A directory.
    Directory(PathBuf),
    /// `s3://bucket/prefix`.
    Bucket {
        /// The bucket.
        bucket: String,
        /// The prefix, with no slash at either end.
        prefix: String,
    },
}

impl Location {
    /// The last part of its path.
    pub fn name(&self) -> String {
        let path = match self {
            Location::Directory(path) => path.canonicalize().unwrap_or_else(|_| path.clone()),
            Location::Bucket { bucket, prefix } => PathBuf::from(bucket).join(prefix),
        };
        path.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// Opens the location. A bucket is reached as the AWS environment variables and files say.
    pub async fn open(&self) -> Result<Objects> {
        Ok(match self {
            Location::Directory(path) => Objects::in_directory(path),
            Location::Bucket { bucket, prefix } => {
                Objects::in_bucket(&S3Client::connect(Connection::default()).await?, bucket, prefix)
            }
        })
    }
}

impl FromStr for Location {
    type Err = String;

    fn from_str(text: &str) -> Result<Location, String> {
        match text.split_once("://") {
            None if text.is_empty() => Err("the location is empty".into()),
            None => Ok(Location::Directory(text.into())),
            Some(("s3", rest)) => {
                let mut parts = rest.split('/').filter(|part| !part.is_empty());
                let is_name =
                    |name: &&str| name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte));
                let bucket = parts.next().filter(is_name).ok_or("an s3:// URL must start with a bucket's name")?;
                Ok(Location::Bucket { bucket: bucket.into(), prefix: parts.collect::<Vec<_>>().join("/") })
            }
            Some((scheme, _)) => Err(format!(
                "{scheme}:// is not supported; give a directory or s3://BUCKET/PREFIX, and a server in AWS_ENDPOINT_URL"
            )),
        }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Location::Directory(path) => write!(f, "{}", path.display()),
            Location::Bucket { bucket, prefix } if prefix.is_empty() => write!(f, "s3://{bucket}"),
            Location::Bucket { bucket, prefix } => write!(f, "s3://{bucket}/{prefix}"),
        }
    }
}
