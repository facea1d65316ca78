//! A valid manifest, and the step from what it asks for to a full set of settings.

use std::sync::LazyLock;

use kube::core::cel::{self, CompiledSchema, Validator};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::{
    Problems, Role, Settings, Stop, TrainingRunSpec, crd,
    merge::{overlay_spec, same},
    schema,
    settings::{Game, Network, Plain, Sampling, StartFrom},
};

/// A TrainingRun that has passed every check that needs no game.
#[derive(Clone, Debug, PartialEq)]
pub struct Manifest {
    /// The run's name.
    pub name: String,
    /// Its namespace, if it names one.
    pub namespace: Option<String>,
    /// The spec over the general defaults. For what is learnt, go by the stored [`Settings`] instead.
    pub spec: TrainingRunSpec,
    /// What the spec itself says about learning.
    pub requested: Requested,
    written: Value,
}

/// The part of a spec, as written, that decides what is learnt.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Requested(Map<String, Value>);

fn to_json(value: &impl Serialize) -> Value {
    serde_json::to_value(value).expect("settings are JSON")
}

impl Manifest {
    /// Checks a name and a spec.
    pub fn new(name: &str, namespace: Option<&str>, spec: &Value) -> Result<Manifest, Problems> {
        let mut written = spec.clone();
        let mut problems = Problems::default();
        schema::check(crd::spec_schema(), &mut written, "spec", &mut problems);
        problems.into_result()?;

        let mut problems = check_rules(name, &written);
        let mut full = to_json(&TrainingRunSpec::default());
        overlay_spec(&mut full, &written);
        let spec: TrainingRunSpec = serde_json::from_value(full).map_err(|error| Problems::one("spec", error))?;
        spec.pod.check("spec.pod", &mut problems);
        for (role, section) in [(Role::SelfPlay, "selfPlay"), (Role::Train, "training"), (Role::Arena, "arena")] {
            spec.own_pod(role).inspect(|pod| pod.check(&format!("spec.{section}.pod"), &mut problems));
        }
        let requested = Requested::within(&written);
        // A resumed run's defaults are its checkpoint's settings, which may supply what seems to be missing.
        if !spec.start_from.as_ref().is_some_and(|start| start.resume && start.keep_settings) {
            problems = requested.over(&Settings::default())?.add_written_conflicts(&written, problems);
        }
        problems.into_result()?;
        let (name, namespace) = (name.to_owned(), namespace.map(str::to_owned));
        Ok(Manifest { name, namespace, spec, requested, written })
    }

    /// Refuses what it asks for, if that needs a `stop` and it has none. A command line may have replaced `stop`.
    pub fn check_stop(&self) -> Result<(), Problems> {
        if self.spec.stop == Stop::default() {
            self.requested.over(&Settings::default())?.check_stop(self.spec.stop)
        } else {
            Ok(())
        }
    }

    /// The manifest with every default filled in, given its resolved settings.
    pub fn resolved(&self, settings: &Settings) -> Value {
        let mut spec = to_json(&self.spec);
        overlay_spec(&mut spec, &to_json(settings));
        prune(crd::spec_schema(), &mut spec);
        let mut metadata = json!({"name": self.name});
        if let Some(namespace) = &self.namespace {
            metadata["namespace"] = namespace.as_str().into();
        }
        json!({"apiVersion": "kumite.dev/v1alpha1", "kind": "TrainingRun", "metadata": metadata, "spec": spec})
    }

    /// A short digest of the spec. Scaling leaves it alone, so that an autoscaler is not taken for an edit.
    pub fn revision(&self) -> String {
        let mut spec = self.written.clone();
        if let Some(self_play) = spec.get_mut("selfPlay").and_then(Value::as_object_mut) {
            self_play.shift_remove("replicas");
        }
        crate::text::digest(&spec)
    }
}

/// Drops the fields that say nothing: nulls, and empty maps and lists that are not a choice.
fn prune(schema: &Value, value: &mut Value) {
    let (Some(properties), Some(fields)) = (schema.get("properties"), value.as_object_mut()) else { return };
    fields.retain(|name, field| {
        prune(&properties[name], field);
        let empty = *field == json!({}) || *field == json!([]);
        !field.is_null() && (!empty || schema::is_union(schema))
    });
}

/// Runs the CRD's own CEL rules.
fn check_rules(name: &str, spec: &Value) -> Problems {
    static RULES: LazyLock<CompiledSchema> = LazyLock::new(|| cel::compile_schema(crd::root_schema()));
    let object = json!({"metadata": {"name": name}, "spec": spec});
    let mut problems = Problems::default();
    if let Err(errors) = Validator::new().validate_compiled(&RULES, &object, None) {
        errors.as_slice().iter().for_each(|error| problems.add(&error.field_path, &error.message));
    }
    problems
}

impl Requested {
    fn within(spec: &Value) -> Requested {
        let sections = to_json(&Settings::default());
        let mut kept = spec.as_object().cloned().unwrap_or_default();
        kept.retain(|name, section| {
            if let Some(fields) = section.as_object_mut() {
                fields.retain(|field, _| !matches!(field.as_str(), "pod" | "replicas" | "autoscale"));
            }
            sections.get(name).is_some() && *section != json!({})
        });
        Requested(kept)
    }

    /// The game, with only the options that were written.
    pub fn game(&self) -> Game {
        self.0.get("game").and_then(|game| Game::deserialize(game).ok()).unwrap_or_default()
    }

    /// The weights to start with, if any are named.
    pub fn start_from(&self) -> Option<StartFrom> {
        StartFrom::deserialize(self.0.get("startFrom")?).ok()
    }

    /// The most samples of the window, if that is written.
    pub fn window_samples(&self) -> Option<u32> {
        u32::deserialize(self.0.get("window")?.get("samples")?).ok()
    }

    /// These settings over `defaults`, unless some of them conflict.
    pub fn resolve(&self, defaults: &Settings) -> Result<Settings, Problems> {
        let settings = self.over(defaults)?;
        settings.check_conflicts().map(|()| settings)
    }

    fn over(&self, defaults: &Settings) -> Result<Settings, Problems> {
        let mut settings = to_json(defaults);
        overlay_spec(&mut settings, &Value::Object(self.0.clone()));
        // A baseline's search lies over the arena's, and its opponent's over that.
        let shared = json!({"arena": {"search": settings["arena"]["search"]}});
        for baseline in settings["arena"]["baselines"].as_array_mut().into_iter().flatten() {
            let mut so_far = shared.clone();
            for name in ["search", "opponentSearch"] {
                if let Some(search) = baseline.get_mut(name) {
                    overlay_spec(&mut so_far, &json!({"arena": {"search": search}}));
                    search.clone_from(&so_far["arena"]["search"]);
                }
            }
        }
        let mut settings: Settings = serde_json::from_value(settings).map_err(|error| Problems::one("spec", error))?;
        // Asking to merge must not conflict with a sampling that only the game's defaults asked for.
        let is_written = self.0.get("window").is_some_and(|window| window.get("sampling").is_some());
        if settings.window.merge.is_some() && !is_written && matches!(settings.window.sampling, Sampling::Surprise(_)) {
            settings.window.sampling = Sampling::Uniform(Plain {});
        }
        Ok(settings)
    }
}

impl Network {
    /// Checks a network that comes from a file, as a manifest's is checked.
    pub fn check(&self) -> Result<(), Problems> {
        let mut problems = Problems::default();
        schema::check(&crd::spec_schema()["properties"]["network"], &mut to_json(self), "network", &mut problems);
        problems.into_result()?;
        Settings { network: self.clone(), ..Settings::default() }.check_conflicts()
    }
}

impl Settings {
    /// The general defaults, with a game's default options and its own defaults on top.
    pub fn defaults_for(game: Game, tuning: &Value) -> Result<Settings, Problems> {
        let mut spec = tuning.clone();
        spec["game"] = to_json(&game);
        let manifest = Manifest::new("defaults", None, &spec)
            .map_err(|problems| Problems::one("", format!("the defaults of {} are wrong: {problems}", game.name)))?;
        manifest.requested.resolve(&Settings::default())
    }

    /// Refuses settings whose immutable fields are not those of the `stored` run.
    pub fn check_continues(&self, stored: &Settings) -> Result<(), Problems> {
        let mut problems = Problems::default();
        let mut game = self.game.clone();
        if game.name != stored.game.name {
            // These would be the stored game's default options.
            game.options.clear();
        }
        let pairs = [
            ("spec.game", to_json(&game), to_json(&stored.game)),
            ("spec.network", to_json(&self.network), to_json(&stored.network)),
            ("spec.startFrom", to_json(&self.start_from), to_json(&stored.start_from)),
            ("spec.dataset", to_json(&self.dataset), to_json(&stored.dataset)),
        ];
        for (path, asked, stored) in pairs.into_iter().filter(|(_, asked, stored)| !same(asked, stored)) {
            problems.add(path, format!("the stored run has {stored}, not {asked}; use another name or store"));
        }
        problems.into_result()
    }
}
