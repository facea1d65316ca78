# CGZero's small dense network and two champions, for Oware: https://github.com/marchete/CGZero
#
# The source gives ranges, and these lie within them: games, simulations, exploration, noise, window, subset, epochs
# and batch size. Every win is worth 1, age counts in iterations, and the epochs do not rise over the first ten.
# Matches start from random openings, where the original adds light noise.
# Our choices: the layers' width, the first-play penalty and tree reuse.
apiVersion: kumite.dev/v1alpha1
kind: TrainingRun
metadata:
  name: cgzero
spec:
  game:
    name: oware
    options: {maxMoves: 199}
  network:
    mlp: {layers: 3, width: 128}
  stop: {after: 4h}
  selfPlay:
    search:
      simulations: 2000
      algorithm:
        puct:
          noise: {alpha: 1.3, weight: 0.2, everywhere: false}
          choice: {valueAndVisits: {}}
          forcedPlayouts: 0
      exploration: 2.5
      firstPlayPenalty: 0
      solver: false
      reuseTree: true
      randomSymmetry: false
    rise: {from: 1}
    fastMoves: {share: 0}
    openingMoves: 0
    randomMoves: {chance: 0.015, plies: 11, dropEarlier: false}
    opponents: {recentShare: 0.1, recentModels: 6, minMirrorShare: 0.2}
    resign: {below: -1}
    maxBacklog: 2
    precision: f32
  iteration: {games: 1000}
  window:
    iterations: 1000
    samples: 2000000
    growth: {fixed: {}}
    merge: {ageDecay: 0.02, minWeight: 0.7}
    sampling:
      tiered: {samples: 400000, tiers: 5}
    heldOut: 0
  training:
    batchSize: 256
    batchSplits: 1
    steps: {epochs: 10}
    optimizer:
      sgd: {learningRate: 0.001, momentum: 0.87, l2: 0}
    schedule:
      stepped: [{from: 1, factor: 8}, {from: 2, factor: 6}, {from: 6, factor: 2}, {from: 11, factor: 1}]
    warmupSteps: 0
    maxGradientNorm: 0
    dropout: 0
    averaging: {every: 0}
    policyTarget: soft
    policyLoss: kl
    policyWeight: 1
    valueTarget:
      mixed: {start: 0.3, end: 0, ramp: 0}
    valueLoss: squaredError
    valueWeight: 1
    heads: {policyValue: 0, softPolicy: 0, reply: 0, shortValue: 0, movesLeft: 0, ownership: 0, score: 0}
    symmetries: false
    precision: f32
  arena:
    games: 400
    openingMoves: 4
    search:
      simulations: 2000
      algorithm: {puct: {choice: {valueAndVisits: {}}}}
      exploration: 2.5
      firstPlayPenalty: 0
      solver: false
      reuseTree: true
      randomSymmetry: false
    gate: {threshold: 0.55, champions: 2, promoteFirst: false, promoteEvery: 0, rejected: keep}
