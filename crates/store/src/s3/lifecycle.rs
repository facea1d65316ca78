//! The bucket rule that expires retired objects.
//!
//! S3 can only replace a bucket's rules all at once, and the SDK drops the fields that it does not know. So the
//! owner's rules go back as the very XML in which they came.

use std::sync::{Arc, Mutex};

use aws_sdk_s3::{
    config::{
        ConfigBag, Intercept, RuntimeComponents, http::HttpRequest,
        interceptors::AfterDeserializationInterceptorContextRef,
    },
    error::BoxError,
    primitives::SdkBody,
    types::{BucketLifecycleConfiguration, ExpirationStatus, LifecycleRule, Tag, TransitionDefaultMinimumObjectSize},
};

use super::{Bucket, client::use_md5, has_code, tag};
use crate::{Result, StoreError};

const RETIRED: &str = "kumite-retired";

/// The tag of a retired object. The age is part of it, so runs that want different ages need not agree on one rule.
pub(crate) fn retired_tag(minimum_age_days: u32) -> Tag {
    tag(RETIRED, &format!("{minimum_age_days}d"))
}

/// Our rule for all the runs under a prefix.
pub(crate) struct Rule {
    pub prefix: String,
    pub minimum_age_days: u32,
}

impl Rule {
    pub fn id(&self) -> String {
        format!("{RETIRED}-{}d-{:08x}", self.minimum_age_days, crc32fast::hash(self.prefix.as_bytes()))
    }

    pub fn xml(&self, enabled: bool) -> String {
        let tag = format!("<Tag><Key>{RETIRED}</Key><Value>{}</Value></Tag>", retired_tag(self.minimum_age_days).value);
        let prefix = self.prefix.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
        let filter = if prefix.is_empty() { tag } else { format!("<And><Prefix>{prefix}</Prefix>{tag}</And>") };
        // S3 has no zero days. A date in the past acts at once, and keeps acting.
        let expiry = match self.minimum_age_days {
            0 => "<Date>2020-01-01T00:00:00Z</Date>".to_owned(),
            days => format!("<Days>{days}</Days>"),
        };
        format!(
            "<Rule><ID>{}</ID><Filter>{filter}</Filter><Status>{}</Status><Expiration>{expiry}</Expiration>\
             <NoncurrentVersionExpiration><NoncurrentDays>1</NoncurrentDays></NoncurrentVersionExpiration></Rule>",
            self.id(),
            if enabled { "Enabled" } else { "Disabled" },
        )
    }

    /// Whether `stored` expires what we retire, and nothing else.
    fn is_faithful(&self, stored: &LifecycleRule) -> bool {
        prefix_of(stored) == self.prefix && tags_of(stored) == [retired_tag(self.minimum_age_days)] && expires(stored)
    }
}

/// A bucket's rules, each parsed and as it was sent.
#[derive(Default)]
pub(crate) struct Rules {
    entries: Vec<(LifecycleRule, String)>,
    size_default: Option<TransitionDefaultMinimumObjectSize>,
}

impl Rules {
    fn find(&self, rule: &Rule) -> Option<&LifecycleRule> {
        self.entries.iter().map(|(stored, _)| stored).find(|stored| stored.id() == Some(&rule.id()))
    }

    /// Whether some enabled rule, ours or the owner's, expires what `rule` would.
    pub fn cover(&self, rule: &Rule) -> bool {
        let tag = [retired_tag(rule.minimum_age_days)];
        self.expiring().any(|stored| rule.prefix.starts_with(prefix_of(stored)) && tags_of(stored) == tag)
    }

    /// The IDs of the rules that can expire live objects under `root`, which have no tags.
    pub fn threats(&self, root: &str) -> Vec<String> {
        let overlaps = |prefix: &str| root.starts_with(prefix) || prefix.starts_with(root);
        let threats = self.expiring().filter(|stored| tags_of(stored).is_empty() && overlaps(prefix_of(stored)));
        threats.map(|stored| stored.id().unwrap_or("(no ID)").to_owned()).collect()
    }

    fn expiring(&self) -> impl Iterator<Item = &LifecycleRule> {
        let stored = self.entries.iter().map(|(stored, _)| stored);
        stored.filter(|stored| stored.status == ExpirationStatus::Enabled && expires(stored))
    }
}

fn expires(rule: &LifecycleRule) -> bool {
    rule.expiration().is_some_and(|expiry| expiry.days().is_some_and(|days| days > 0) || expiry.date().is_some())
}

#[expect(deprecated, reason = "older rules have their prefix outside the filter")]
fn prefix_of(rule: &LifecycleRule) -> &str {
    let in_filter = rule.filter().and_then(|filter| filter.and().and_then(|and| and.prefix()).or(filter.prefix()));
    in_filter.or(rule.prefix()).unwrap_or_default()
}

fn tags_of(rule: &LifecycleRule) -> Vec<Tag> {
    let Some(filter) = rule.filter() else { return Vec::new() };
    let tags = filter.and().into_iter().flat_map(|and| and.tags()).chain(filter.tag());
    tags.filter(|tag| !tag.key.is_empty()).cloned().collect()
}

#[derive(Debug, Default, Clone)]
struct CaptureBody(Arc<Mutex<String>>);

impl Intercept for CaptureBody {
    fn name(&self) -> &'static str {
        "CaptureBody"
    }

    fn read_after_deserialization(
        &self,
        context: &AfterDeserializationInterceptorContextRef<'_>,
        _: &RuntimeComponents,
        _: &mut ConfigBag,
    ) -> Result<(), BoxError> {
        let body = String::from_utf8_lossy(context.response().body().bytes().unwrap_or_default());
        *self.0.lock().expect("nothing panics with the lock held") = body.into_owned();
        Ok(())
    }
}

impl Bucket {
    pub async fn rules(&self) -> Result<Rules> {
        let capture = CaptureBody::default();
        let request = self.client.sdk().get_bucket_lifecycle_configuration().bucket(&self.name);
        let answer = match request.customize().interceptor(capture.clone()).send().await {
            Ok(answer) => answer,
            Err(error) if has_code(&error, "NoSuchLifecycleConfiguration") => return Ok(Rules::default()),
            Err(error) => return Err(self.failure("read the lifecycle rules of", &error)),
        };
        let xml = capture.0.lock().expect("nothing panics with the lock held").clone();
        let texts =
            xml.split_inclusive("</Rule>").filter_map(|piece| piece.find("<Rule>").map(|start| &piece[start..]));
        let entries: Vec<_> = answer.rules().iter().cloned().zip(texts.map(str::to_owned)).collect();
        if entries.len() != answer.rules().len() {
            return Err(StoreError::Refused("the bucket's lifecycle rules cannot be rewritten without loss".into()));
        }
        Ok(Rules { entries, size_default: answer.transition_default_minimum_object_size })
    }

    /// Makes sure that `rule` is in force, and returns the bucket's rules.
    pub async fn install(&self, rule: &Rule) -> Result<Rules> {
        // Two updates at once would lose one of them.
        static UPDATING: tokio::sync::Mutex<()> = tokio::sync::Mutex::const_new(());
        let mut rules = self.rules().await?;
        if rules.cover(rule) {
            return Ok(rules);
        }
        let _alone = UPDATING.lock().await;
        rules = self.rules().await?;
        // Some stores drop a tag filter without a word, and the rule would then expire live data. So it goes in
        // disabled, and is enabled only once it has come back whole.
        let is_whole = |rules: &Rules| rules.find(rule).is_some_and(|stored| rule.is_faithful(stored));
        if !is_whole(&rules) {
            self.put_rule(&rules, rule, false).await?;
            rules = self.rules().await?;
        }
        if !is_whole(&rules) {
            let message = "the lifecycle rule has not come back with its tag filter, so it stays disabled";
            return Err(StoreError::Refused(message.into()));
        }
        if !rules.cover(rule) {
            self.put_rule(&rules, rule, true).await?;
            rules = self.rules().await?;
        }
        Ok(rules)
    }

    async fn put_rule(&self, rules: &Rules, rule: &Rule, enabled: bool) -> Result<()> {
        let others = rules.entries.iter().filter(|(stored, _)| stored.id() != Some(&rule.id()));
        let body = format!(
            r#"<LifecycleConfiguration xmlns="http://s3.amazonaws.com/doc/2006-03-01/">{}{}</LifecycleConfiguration>"#,
            others.map(|(_, xml)| xml.as_str()).collect::<String>(),
            rule.xml(enabled),
        );
        let replace_body = move |request: &mut HttpRequest| {
            request.headers_mut().insert("content-length", body.len().to_string());
            *request.body_mut() = SdkBody::from(body.as_str());
            use_md5(request);
        };
        let placeholder = BucketLifecycleConfiguration::builder().set_rules(Some(Vec::new())).build();
        let request = (self.client.sdk().put_bucket_lifecycle_configuration().bucket(&self.name))
            .lifecycle_configuration(placeholder.expect("the rules are given"))
            .set_transition_default_minimum_object_size(rules.size_default.clone());
        let sent = request.customize().mutate_request(replace_body).send().await;
        sent.map(drop).map_err(|error| self.failure("write the lifecycle rules of", &error))
    }
}

#[cfg(test)]
mod tests {
    use aws_sdk_s3::types::{LifecycleExpiration, LifecycleRuleAndOperator, LifecycleRuleFilter};

    use super::*;

    /// Test servers accept rules that AWS refuses, so its limits are checked here.
    #[test]
    fn the_rule_is_one_that_aws_accepts() {
        let at_once = Rule { prefix: String::new(), minimum_age_days: 0 }.xml(true);
        assert!(at_once.contains("T00:00:00Z</Date>") && !at_once.contains("<Days>") && !at_once.contains("<And>"));
        let later = Rule { prefix: "a<b/".into(), minimum_age_days: 2 }.xml(false);
        assert!(later.contains("<And><Prefix>a&lt;b/</Prefix><Tag>") && later.contains("<Days>2</Days>"));
        assert!(!later.contains("AbortIncomplete") && !later.contains("DeleteMarker") && later.contains("Disabled"));
    }

    #[test]
    fn a_rule_that_lost_its_tag_is_not_ours_to_enable() {
        let rule = Rule { prefix: "runs/".into(), minimum_age_days: 1 };
        let stored = |tags| {
            let and = LifecycleRuleAndOperator::builder().prefix("runs/").set_tags(Some(tags)).build();
            (LifecycleRule::builder().status(ExpirationStatus::Disabled))
                .filter(LifecycleRuleFilter::builder().and(and).build())
                .expiration(LifecycleExpiration::builder().days(1).build())
                .build()
                .unwrap()
        };
        assert!(rule.is_faithful(&stored(vec![retired_tag(1)])));
        assert!(!rule.is_faithful(&stored(vec![])));
    }
}
