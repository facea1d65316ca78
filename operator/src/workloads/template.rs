//! The pod of a role.

use kumite_api::{Pod, Quantity, Role, metrics::WORKER_PORT, settings::Sizing};
use serde_json::{Map, Value, json};

use super::{Blueprint, selector};
use crate::{
    access::{AUTHORITY, KEY_ID, SECRET_KEY, SESSION_TOKEN},
    objects::CONTAINER,
};

const NON_ROOT: u32 = 65532;

/// Kubernetes expands `$(NAME)` in arguments and variables, and users' text must stay text.
fn literal(text: &str) -> String {
    text.replace('$', "$$")
}

impl Blueprint<'_> {
    /// The template of a pod that runs `kumite step ROLE ARGUMENT`. `spec` holds what its kind of owner needs.
    pub(super) fn template(&self, role: Role, argument: Option<String>, spec: Value) -> Value {
        let (pod, runner) = (self.manifest.spec.pod_for(role), &self.config.runner);
        let (gpus, on_gpu) = (pod.gpus.unwrap_or(0), pod.is_on_gpu());
        let mut tolerations = json!(pod.tolerations);
        if gpus > 0 {
            let gpu_nodes = json!({"key": self.config.gpu_resource, "operator": "Exists", "effect": "NoSchedule"});
            tolerations.as_array_mut().expect("it is a list").push(gpu_nodes);
        }
        let arguments = ["step", role.name()].into_iter().chain(argument.as_deref()).map(literal);
        let mut template = json!({
            "metadata": {"labels": {"app.kubernetes.io/name": "kumite", "app.kubernetes.io/component": role.name()}},
            "spec": {
                "automountServiceAccountToken": false,
                "enableServiceLinks": false,
                "securityContext": {
                    "runAsNonRoot": true,
                    "runAsUser": NON_ROOT,
                    "runAsGroup": NON_ROOT,
                    "seccompProfile": {"type": "RuntimeDefault"},
                },
                "volumes": [{"name": "tmp", "emptyDir": {}}],
                "containers": [{
                    "name": CONTAINER,
                    "image": pod.image.as_ref().unwrap_or(if on_gpu { &runner.gpu_image } else { &runner.image }),
                    "args": arguments.collect::<Vec<_>>(),
                    "env": self.environment(role, &pod),
                    "ports": [{"name": "metrics", "containerPort": WORKER_PORT}],
                    "resources": self.resources(role),
                    "volumeMounts": [{"name": "tmp", "mountPath": "/tmp"}],
                    "terminationMessagePolicy": "FallbackToLogsOnError",
                    "securityContext": {
                        "allowPrivilegeEscalation": false,
                        "readOnlyRootFilesystem": true,
                        "capabilities": {"drop": ["ALL"]},
                    },
                }],
            },
        });
        let chosen = json!({
            "metadata": {"labels": pod.labels, "annotations": pod.annotations},
            "spec": {
                "nodeSelector": pod.node_selector,
                "tolerations": tolerations,
                "priorityClassName": pod.priority_class_name,
                "runtimeClassName": pod.runtime_class_name,
                "serviceAccountName": pod.service_account_name,
                "imagePullSecrets": runner.pull_secrets.iter().map(|name| json!({"name": name})).collect::<Vec<_>>(),
                "containers": [{"name": CONTAINER, "imagePullPolicy": runner.pull_policy, "env": pod.env}],
            },
        });
        let patches = self.manifest.spec.patches_for(role).map(|patch| Value::Object(patch.clone()));
        let labels = json!({"metadata": {"labels": selector(self.run, role)}});
        for layer in [chosen, json!({"spec": spec})].into_iter().chain(patches).chain([labels]) {
            merge(&mut template, layer);
        }
        template
    }

    fn environment(&self, role: Role, pod: &Pod) -> Vec<Value> {
        let plain = |name: &str, value: &str| json!({"name": name, "value": literal(value)});
        let from_secret = |name: &str, secret: &str, key: &str| {
            let reference = json!({"name": secret, "key": key, "optional": key == SESSION_TOKEN});
            json!({"name": name, "valueFrom": {"secretKeyRef": reference}})
        };
        let region = self.storage.region.clone().or_else(|| self.config.region.clone());
        let storage = kumite_api::Storage { region, credentials_secret: None, ca_secret: None, ..self.storage.clone() };
        let mut variables = vec![
            plain("KUMITE_STORAGE", &json!(storage).to_string()),
            plain("KUMITE_DEVICE", if pod.is_on_gpu() { "cuda" } else { "cpu" }),
            plain("KUMITE_METRICS", &format!("0.0.0.0:{WORKER_PORT}")),
        ];
        if role == Role::Init && self.manifest.spec.sizing_on_cluster() == Sizing::Gpu {
            variables.push(plain("KUMITE_SIZING", "gpu"));
        }
        if let Some(secret) = &self.storage.credentials_secret {
            variables.extend([KEY_ID, SECRET_KEY, SESSION_TOKEN].map(|key| from_secret(key, secret, key)));
            variables.push(plain("AWS_EC2_METADATA_DISABLED", "true"));
        }
        variables.extend(self.storage.ca_secret.iter().map(|secret| from_secret("KUMITE_CA", secret, AUTHORITY)));
        if !pod.resources.limits.contains_key("cpu") {
            // The pod shares its cores, and a thread that spins for one that is not running wastes both.
            variables.push(plain("OMP_WAIT_POLICY", "passive"));
        }
        variables.retain(|ours| pod.env.iter().all(|theirs| ours["name"] != theirs.name));
        variables
    }

    /// The requests and limits of a role's container.
    pub(super) fn resources(&self, role: Role) -> Value {
        let pod = self.manifest.spec.pod_for(role);
        let amounts = |given: &std::collections::BTreeMap<String, Quantity>| {
            let gpus =
                pod.gpus.filter(|&gpus| gpus > 0).map(|gpus| (self.config.gpu_resource.clone(), gpus.to_string()));
            let given = given.iter().map(|(name, amount)| (name.clone(), amount.text()));
            given.chain(gpus).map(|(name, amount)| (name, amount.into())).collect::<Map<_, _>>()
        };
        json!({"requests": amounts(&pod.resources.requests), "limits": amounts(&pod.resources.limits)})
    }
}

/// A JSON merge patch in which lists of named objects merge by name.
fn merge(base: &mut Value, patch: Value) {
    let all_named = |items: &[Value]| items.iter().all(|item| item["name"].is_string());
    match (base, patch) {
        (Value::Object(fields), Value::Object(patch)) => {
            for (name, value) in patch {
                if value.is_null() {
                    fields.shift_remove(&name);
                } else {
                    merge(fields.entry(name).or_insert(Value::Null), value);
                }
            }
        }
        (Value::Array(items), Value::Array(patch)) if all_named(items) && all_named(&patch) => {
            for item in patch {
                match items.iter_mut().find(|other| other["name"] == item["name"]) {
                    Some(other) => merge(other, item),
                    None => items.push(item),
                }
            }
        }
        (base, patch) => *base = patch,
    }
}

#[cfg(test)]
mod tests {
    use super::{super::testing::Fixture, *};

    fn template(spec: Value, role: Role) -> Value {
        Fixture::new(spec).blueprint().template(role, Some("$(HOME)".into()), json!({}))
    }

    fn variable<'a>(template: &'a Value, name: &str) -> &'a Value {
        template["spec"]["containers"][0]["env"].as_array().unwrap().iter().find(|entry| entry["name"] == name).unwrap()
    }

    #[test]
    fn a_gpu_brings_its_resource_toleration_image_and_device() {
        let mut fixture = Fixture::new(json!({"pod": {"gpus": 2}, "arena": {"pod": {"device": "cpu"}}}));
        fixture.config.gpu_resource = "example.org/gpu".into();
        let [train, arena] = [Role::Train, Role::Arena].map(|role| fixture.blueprint().template(role, None, json!({})));
        for (template, image, device) in
            [(train, &fixture.config.runner.gpu_image, "cuda"), (arena, &fixture.config.runner.image, "cpu")]
        {
            let container = &template["spec"]["containers"][0];
            assert_eq!(container["resources"]["limits"]["example.org/gpu"], "2");
            assert_eq!(template["spec"]["tolerations"][0]["key"], "example.org/gpu");
            assert_eq!(
                (&container["image"], &variable(&template, "KUMITE_DEVICE")["value"]),
                (&json!(image), &json!(device))
            );
        }
    }

    #[test]
    fn init_hears_of_the_gpus_of_the_other_roles() {
        let is_for_gpus = |spec| template(spec, Role::Init).to_string().contains(r#""KUMITE_SIZING","value":"gpu""#);
        let gpu = json!({"pod": {"gpus": 1}});
        assert!(is_for_gpus(json!({"selfPlay": gpu, "training": gpu})));
        assert!(!is_for_gpus(json!({"training": gpu})) && !is_for_gpus(json!({"pod": {"gpus": 1, "device": "cpu"}})));
    }

    #[test]
    fn patches_apply_in_order_and_cannot_move_our_labels() {
        let common = json!({"spec": {"schedulerName": "a", "hostname": "a", "securityContext": {"runAsUser": null}}});
        let own = json!({
            "metadata": {"labels": {"kumite.dev/run": "other"}},
            "spec": {"schedulerName": "b", "containers": [{"name": "kumite", "workingDir": "/tmp"}, {"name": "proxy"}]},
        });
        let template = template(json!({"pod": {"patch": common}, "training": {"pod": {"patch": own}}}), Role::Train);
        let spec = &template["spec"];
        assert_eq!(
            json!([spec["schedulerName"], spec["hostname"], spec["containers"][1]["name"]]),
            json!(["b", "a", "proxy"])
        );
        assert_eq!(
            json!([spec["containers"][0]["workingDir"], spec["containers"][0]["args"][0]]),
            json!(["/tmp", "step"])
        );
        assert!(spec["securityContext"].get("runAsUser").is_none());
        assert_eq!(template["metadata"]["labels"]["kumite.dev/run"], "run");
    }

    #[test]
    fn arguments_are_not_expanded_and_a_users_variable_replaces_ours() {
        let template = template(json!({"pod": {"env": [{"name": KEY_ID, "value": "mine"}]}}), Role::Init);
        assert_eq!(template["spec"]["containers"][0]["args"][2], "$$(HOME)");
        assert_eq!(*variable(&template, KEY_ID), json!({"name": KEY_ID, "value": "mine"}));
        assert_eq!(variable(&template, SECRET_KEY)["valueFrom"]["secretKeyRef"]["name"], "s3");
    }
}
