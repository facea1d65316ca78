//! Objects in an S3-compatible bucket.

mod client;
mod failure;
pub(crate) mod lifecycle;

use aws_sdk_s3::{
    primitives::ByteStream,
    types::{Tag, Tagging},
};

pub use client::{Connection, Credentials, S3Client};
use failure::has_code;

use crate::{Location, Result, StoreError};

/// The keys under a prefix of a bucket.
#[derive(Clone)]
pub(crate) struct Bucket {
    client: S3Client,
    name: String,
    /// Empty, or ending in a slash.
    pub root: String,
}

impl Bucket {
    pub fn new(client: &S3Client, name: &str, prefix: &str) -> Bucket {
        Bucket { client: client.clone(), name: name.to_owned(), root: String::new() }.child(prefix)
    }

    pub fn child(&self, name: &str) -> Bucket {
        let folders = name.split('/').filter(|folder| !folder.is_empty());
        Bucket { root: folders.fold(self.root.clone(), |root, folder| root + folder + "/"), ..self.clone() }
    }

    pub fn parent(&self) -> Bucket {
        self.other(&self.name, self.root.trim_end_matches('/').rsplit_once('/').map_or("", |(parent, _)| parent))
    }

    pub fn other(&self, name: &str, prefix: &str) -> Bucket {
        Bucket::new(&self.client, name, prefix)
    }

    pub fn location(&self) -> Location {
        Location::Bucket { bucket: self.name.clone(), prefix: self.root.trim_end_matches('/').to_owned() }
    }

    fn path(&self, key: &str) -> String {
        format!("{}{key}", self.root)
    }

    pub async fn get(&self, key: &str, most: Option<u64>) -> Result<Option<Vec<u8>>> {
        let request = self.client.sdk().get_object().bucket(&self.name).key(self.path(key));
        match request.set_range(most.map(|most| format!("bytes=0-{}", most - 1))).send().await {
            Ok(mut object) => {
                let broken = |_| StoreError::Unavailable(format!("a download from {} broke off", self.location()));
                let (mut bytes, most) = (Vec::new(), most.map_or(usize::MAX, |most| most as usize));
                // A server may ignore the range, and one run's store must not exhaust the operator's memory.
                while bytes.len() < most
                    && let Some(piece) = object.body.try_next().await.map_err(broken)?
                {
                    bytes.extend_from_slice(&piece);
                }
                bytes.truncate(most);
                Ok(Some(bytes))
            }
            Err(error) if has_code(&error, "NoSuchKey") => Ok(None),
            // Only an empty object has no first byte.
            Err(error) if has_code(&error, "InvalidRange") => Ok(Some(Vec::new())),
            Err(error) => Err(self.failure("read from", &error)),
        }
    }

    pub async fn create(&self, key: &str, bytes: &[u8]) -> Result<bool> {
        let request = self.client.sdk().put_object().bucket(&self.name).key(self.path(key)).if_none_match("*");
        match request.body(ByteStream::from(bytes.to_vec())).send().await {
            Ok(_) => Ok(true),
            Err(error) if has_code(&error, "PreconditionFailed") => Ok(false),
            Err(error) => Err(self.failure("write to", &error)),
        }
    }

    pub async fn replace(&self, key: &str, bytes: &[u8]) -> Result<()> {
        let request = self.client.sdk().put_object().bucket(&self.name).key(self.path(key));
        let sent = request.body(ByteStream::from(bytes.to_vec())).send().await;
        sent.map(drop).map_err(|error| self.failure("write to", &error))
    }

    pub async fn list(&self, prefix: &str, after: &str, most: usize) -> Result<(Vec<String>, bool)> {
        let request = self.client.sdk().list_objects_v2().bucket(&self.name).prefix(self.path(prefix));
        let request = request.set_start_after((!after.is_empty()).then(|| self.path(after))).max_keys(most as i32);
        let page = request.send().await.map_err(|error| self.failure("list", &error))?;
        let keys =
            page.contents().iter().filter_map(|object| object.key()?.strip_prefix(&self.root).map(str::to_owned));
        Ok((keys.collect(), page.is_truncated().unwrap_or(false)))
    }

    pub async fn delete(&self, key: &str) -> Result<()> {
        match self.client.sdk().delete_object().bucket(&self.name).key(self.path(key)).send().await {
            Err(error) if !has_code(&error, "NoSuchKey") => Err(self.failure("delete from", &error)),
            _ => Ok(()),
        }
    }

    /// Makes `tag` the object's only tag, if the object exists.
    pub async fn tag(&self, key: &str, tag: &Tag) -> Result<()> {
        let tagging = Tagging::builder().tag_set(tag.clone()).build().expect("the tag set is given");
        let request = self.client.sdk().put_object_tagging().bucket(&self.name).key(self.path(key)).tagging(tagging);
        match request.customize().mutate_request(client::use_md5).send().await {
            Err(error) if !has_code(&error, "NoSuchKey") => Err(self.failure("tag objects in", &error)),
            _ => Ok(()),
        }
    }

    pub async fn tags(&self, key: &str) -> Result<Vec<Tag>> {
        let request = self.client.sdk().get_object_tagging().bucket(&self.name).key(self.path(key));
        Ok(request.send().await.map_err(|error| self.failure("read tags in", &error))?.tag_set)
    }
}

pub(crate) fn tag(key: &str, value: &str) -> Tag {
    Tag::builder().key(key).value(value).build().expect("key and value are given")
}
