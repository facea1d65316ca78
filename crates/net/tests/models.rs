//! Inference against the training pass, and model files.

use kumite_api::{
    Device,
    settings::{Network, Normalization, Precision, ResNet},
};
use kumite_games::{Catalog, random_stream};
use kumite_net::{Compute, Head, Inference, Model, TrainingState};
use kumite_search::Network as _;
use rand::RngExt;
use tch::Tensor;

fn model(game: &str, normalization: Normalization) -> Model {
    let network = Network::Resnet(ResNet { blocks: 2, channels: 8, normalization, pooling_every: 2 });
    let mut model = Model::new(&Catalog::builtin().parse(game).unwrap(), &network, 1);
    // Untrained outputs are all near zero, and would agree whatever the arithmetic.
    let mut random = random_stream(&[2]);
    model.weights.iter_mut().for_each(|weight| *weight += random.random_range(-0.1..0.1));
    model
}

fn inputs(model: &Model, count: usize) -> Vec<f32> {
    let mut random = random_stream(&[3]);
    (0..count * model.rules.layout().unpacked_len()).map(|_| f32::from(random.random_bool(0.3))).collect()
}

fn infer(model: &Model, precision: Precision, inputs: &[f32]) -> Vec<f32> {
    let mut outputs = Vec::new();
    let mut inference = Inference::new(model, Compute::select(Device::Cpu).unwrap(), 0, precision).unwrap();
    inference.forward(inputs, &mut outputs).unwrap();
    outputs
}

fn largest_difference(a: &[f32], b: &[f32]) -> f32 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max)
}

#[test]
fn play_computes_what_training_computes() {
    for game in ["connect4", "tictactoe", "chess"] {
        for normalization in [Normalization::None, Normalization::Batch] {
            let mut model = model(game, normalization);
            let (layout, inputs) = (model.rules.layout(), inputs(&model, 300));
            let batch = Tensor::from_slice(&inputs).view([300, layout.height as i64, layout.width as i64, -1]);
            let (weights, statistics) = (Tensor::from_slice(&model.weights), Tensor::from_slice(&model.statistics));
            // The running statistics settle on those of the one batch.
            (0..90).for_each(|_| _ = model.forward(&weights, &statistics, &batch, 0.0));
            let trained = model.forward(&weights, &statistics, &batch, 0.0);
            model.statistics = statistics.try_into().unwrap();
            let trained: Vec<f32> = trained.joined().flatten(0, 1).try_into().unwrap();
            assert!(trained.iter().any(|output| output.abs() > 0.3));
            assert!(largest_difference(&trained, &infer(&model, Precision::F32, &inputs)) < 5e-3);
        }
    }
}

#[test]
fn an_answer_does_not_depend_on_its_batch() {
    let model = model("connect4", Normalization::None);
    let (inputs, width) = (inputs(&model, 77), model.rules.layout().unpacked_len());
    let singly: Vec<f32> = inputs.chunks(width).flat_map(|input| infer(&model, Precision::F32, input)).collect();
    assert!(largest_difference(&singly, &infer(&model, Precision::F32, &inputs)) < 1e-4);
}

#[test]
fn bf16_is_close_to_f32_and_not_the_same() {
    let model = model("connect4", Normalization::Batch);
    let inputs = inputs(&model, 16);
    let difference =
        largest_difference(&infer(&model, Precision::Bf16, &inputs), &infer(&model, Precision::F32, &inputs));
    assert!((1e-5..0.15).contains(&difference), "{difference}");
}

#[test]
fn the_settings_and_the_seed_shape_a_new_model() {
    let rules = Catalog::builtin().parse("connect4").unwrap();
    let new = |blocks, channels, seed| {
        Model::new(&rules, &Network::Resnet(ResNet { blocks, channels, ..ResNet::default() }), seed).weights
    };
    assert_eq!(new(1, 8, 1), new(1, 8, 1));
    assert_ne!(new(1, 8, 1), new(1, 8, 2));
    assert_eq!(new(2, 8, 1).len() - new(1, 8, 1).len(), 2 * (8 * 8 * 9 + 8));
    assert!(new(1, 16, 1).len() > new(1, 8, 1).len());
}

#[test]
fn a_file_holds_all_that_is_needed_to_load_it() {
    let model = model("connect4:width=5", Normalization::Batch);
    let moments = [("momentum".to_owned(), model.weights.iter().map(|weight| weight * 2.0).collect())].into();
    for training in [None, Some(TrainingState { notes: serde_json::json!({"steps": 3}), moments })] {
        let (loaded, state) = Model::from_bytes(&model.to_bytes(training.as_ref()), &Catalog::builtin()).unwrap();
        assert_eq!((loaded.rules.id(), &loaded.network), (model.rules.id(), &model.network));
        assert_eq!((&loaded.weights, &loaded.statistics, state), (&model.weights, &model.statistics, training));
    }
}

#[test]
fn damage_anywhere_in_a_file_is_noticed() {
    let mut model = model("tictactoe", Normalization::None);
    let bytes = model.to_bytes(None);
    let error = |bytes: &[u8]| Model::from_bytes(bytes, &Catalog::builtin()).err().map(|error| error.to_string());
    for at in (0..2000).chain((2000..bytes.len()).step_by(97)) {
        let mut flipped = bytes.clone();
        flipped[at] ^= 1;
        assert!(error(&flipped).is_some() && error(&bytes[..at]).is_some(), "{at}");
    }
    let version = bytes.windows(19).position(|text| text == br#""kumite.format":"1""#).unwrap() + 17;
    let mut newer = bytes.clone();
    newer[version] = b'9';
    assert!(error(&newer).unwrap().contains("upgrade Kumite"));
    model.weights[5] = f32::NAN;
    assert!(error(&model.to_bytes(None)).unwrap().contains("not finite"));
}

#[test]
#[cfg(target_arch = "x86_64")]
fn int8_is_close_to_f32_in_every_layout() {
    for game in ["connect4", "tictactoe", "chess", "oware", "go:size=7"] {
        for channels in [8, 48] {
            let tower = ResNet { blocks: 2, channels, normalization: Normalization::Batch, pooling_every: 2 };
            let mut model = Model::new(&Catalog::builtin().parse(game).unwrap(), &Network::Resnet(tower), 1);
            let mut random = random_stream(&[2]);
            model.weights.iter_mut().for_each(|weight| *weight += random.random_range(-0.05..0.05));
            let inputs = inputs(&model, 9);
            let [exact, rough] = [Precision::F32, Precision::Int8].map(|precision| infer(&model, precision, &inputs));
            let error = largest_difference(&exact, &rough) / largest_difference(&exact, &vec![0.0; exact.len()]);
            assert!((1e-4..0.08).contains(&error), "{game} {channels}: {error}");
        }
    }
}

#[test]
fn extra_heads_come_and_go_without_changing_play_and_the_graph_computes_what_play_does() {
    let folder = tempfile::tempdir().unwrap();
    let attention = serde_json::json!({"attention": {"layers": 1, "width": 16, "smolgen": {}}});
    for network in
        [serde_json::json!({"mlp": {}}), attention, serde_json::json!({"resnet": {"normalization": "batch"}})]
    {
        let plain =
            Model::new(&Catalog::builtin().parse("chess").unwrap(), &serde_json::from_value(network).unwrap(), 1);
        let (headed, inputs) = (plain.with_heads(&[Head::Reply, Head::Score], 2), inputs(&plain, 3));
        let played = infer(&plain, Precision::F32, &inputs);
        assert!(
            played == infer(&headed, Precision::F32, &inputs) && headed.with_heads(&[], 3).weights == plain.weights
        );
        headed.write_graph(&folder.path().join("model.pt"), false).unwrap();
        let batch = Tensor::from_slice(&inputs).view([3, 8, 8, -1]).permute([0, 3, 1, 2]).contiguous();
        let traced = tch::CModule::load(folder.path().join("model.pt")).unwrap().forward_ts(&[batch]).unwrap();
        assert!(largest_difference(&played, &Vec::try_from(traced.flatten(0, 1)).unwrap()) < 1e-4);
    }
}

#[test]
fn no_description_makes_the_reader_panic() {
    let attention =
        serde_json::json!({"attention": {"layers": 1, "width": 8, "heads": 2, "feedForward": 8, "smolgen": {}}});
    for network in [attention, serde_json::json!({"resnet": {"blocks": 1, "channels": 4}})] {
        let (catalog, network) = (Catalog::builtin(), serde_json::from_value(network).unwrap());
        let model =
            Model::new(&catalog.parse("connect4:width=4,height=4").unwrap(), &network, 1).with_heads(&[Head::Reply], 1);
        let (bytes, mut accepted) = (model.to_bytes(None), 0);
        let mut read = |bytes: &[u8]| {
            let Ok((model, _)) = Model::from_bytes(bytes, &catalog) else { return };
            infer(&model, Precision::Int8, &inputs(&model, 1));
            accepted += 1;
        };
        kumite_testkit::fuzz(std::slice::from_ref(&bytes), &[], 200, &mut read);
        let file = safetensors::SafeTensors::deserialize(&bytes).unwrap();
        let metadata = safetensors::SafeTensors::read_metadata(&bytes).unwrap().1.metadata().clone().unwrap();
        let tensors: std::collections::BTreeMap<_, _> = file.iter().collect();
        // With the checksum made right, the description itself is what gets tested.
        kumite_testkit::fuzz(
            &[metadata["kumite"].clone().into()],
            &["0", "1", "3", "4294967295", "-", "null", " "],
            1000,
            |text| {
                let (mut metadata, text, mut hasher) =
                    (metadata.clone(), String::from_utf8_lossy(text), crc32fast::Hasher::new());
                hasher.update(text.as_bytes());
                tensors
                    .iter()
                    .flat_map(|(name, tensor)| [name.as_bytes(), tensor.data()])
                    .for_each(|part| hasher.update(part));
                metadata
                    .extend([("kumite".into(), text.into()), ("kumite.crc32".into(), hasher.finalize().to_string())]);
                read(&safetensors::serialize(&tensors, Some(metadata)).unwrap());
            },
        );
        assert!(accepted > 0);
    }
}
