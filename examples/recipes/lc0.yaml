# Leela Chess Zero's BT3 network, with the numbers of the example config in https://github.com/Ergodice/lczero-training
#
# It learns from recorded games, so first import Lc0's training data: kumite import FILE... --to runs/lc0-games
# Adam stands in for Nadam, and bf16 for fp16. One value head learns the mean of the result and the search value, where
# the original has a head for each. The policy-value head is the write-up's, which the code has since dropped.
# Left out: the optimistic policy, the error and categorical heads, L2 on embeddings and heads, and skipping records.
# Our choices: a level rate, about 100,000 steps in iterations of one shuffle buffer, and the arena, which only rates.
apiVersion: kumite.dev/v1alpha1
kind: TrainingRun
metadata:
  name: lc0
spec:
  game: {name: chess}
  dataset: lc0-games
  network:
    attention:
      layers: 10
      width: 512
      heads: 16
      feedForward: 512
      activation: mish
      boardEmbedding: 64
      inputGating: true
      logitGating: none
      smolgen: {compressed: 32, hidden: 256, generated: 256}
      normCentering: false
      normBiases: false
      qkvBiases: false
      denseBiases: true
      attentionPolicy: true
      sparse: false
  stop: {iterations: 200}
  selfPlay: {precision: auto} # For the arena.
  iteration: {samples: 1000000}
  window:
    samples: 1000000
    growth: {fixed: {}}
    sampling: {uniform: {}}
    heldOut: 0.05
  training:
    batchSize: 2048
    batchSplits: 1 # Raise it if the batch does not fit in memory.
    steps: {reuse: 1}
    optimizer:
      adam: {learningRate: 0.001, beta1: 0.9, beta2: 0.98, l2: 0}
    schedule: {constant: {}}
    warmupSteps: 1000
    maxGradientNorm: 1
    dropout: 0
    averaging: {every: 100, snapshots: 10}
    policyTarget: soft
    policyLoss: kl
    policyWeight: 1
    valueTarget:
      mixed: {start: 0.5, end: 0.5, ramp: 0}
    valueLoss: kl
    valueWeight: 2
    heads: {policyValue: 0.1, softPolicy: 8, reply: 0, shortValue: 1, movesLeft: 1, ownership: 0, score: 0}
    symmetries: false
    precision: auto
  arena:
    games: 50
    openingMoves: 4
    search:
      simulations: 32
      algorithm: {puct: {choice: {temperature: {}}}}
      exploration: 1.5
      firstPlayPenalty: 0.2
      solver: false
      reuseTree: true
      randomSymmetry: false
