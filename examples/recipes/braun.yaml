# Bertil Braun's chess training: https://github.com/BertilBraun/Advanced-Techniques-in-Chess-Engines
#
# It follows the write-up: 1cycle, merged duplicates and a search weight of 0.3. The author's later chess run has
# stepped rates (0.005, then 0.002 from iteration 61 and 0.001 from 251), no merging, and a weight of 0.1.
# Left out: mirroring the board, shrinking the result by 0.995 a position, and clipping the value target.
# Our choices: AdamW's betas and decay, the first-play penalty, tree reuse, and the arena, which only rates.
apiVersion: kumite.dev/v1alpha1
kind: TrainingRun
metadata:
  name: braun
spec:
  game: {name: chess}
  network:
    resnet: {blocks: 8, channels: 96, normalization: batch, poolingEvery: 0}
  stop: {after: 12h}
  selfPlay:
    search:
      simulations: 600
      algorithm:
        puct:
          noise: {alpha: 0.3, weight: 0.25, everywhere: false}
          choice:
            temperature: {start: 1.3, end: 0.1, moves: 50, afterwards: 0}
          forcedPlayouts: 0
      exploration: 1.5
      firstPlayPenalty: 0
      solver: false
      reuseTree: true
      randomSymmetry: false
    rise: {from: 1}
    fastMoves: {share: 0.75, simulations: 150}
    openingMoves: 0
    randomMoves: {chance: 0}
    resign: {below: -1}
    maxBacklog: 2
    shardSamples: 2000
    precision: auto
  iteration: {games: 5000}
  window:
    iterations: 30
    samples: 4000000
    growth:
      iterations: {start: 5, every: 5}
    merge: {ageDecay: 0}
    sampling: {uniform: {}}
    heldOut: 0.01
  training:
    batchSize: 1024
    batchSplits: 1
    steps: {epochs: 1}
    optimizer:
      adamw: {learningRate: 0.025, beta1: 0.9, beta2: 0.999, weightDecay: 0.01}
    schedule:
      oneCycle: {floor: 0.1, decay: 0.98726} # 0.95 in four iterations
    warmupSteps: 0
    maxGradientNorm: 0.5
    dropout: 0
    averaging: {every: 0}
    policyTarget: soft
    policyLoss: crossEntropy
    policyWeight: 1
    valueTarget:
      mixed: {start: 0.3, end: 0.3, ramp: 0.1}
    valueLoss: squaredError
    valueWeight: 0.5
    heads: {policyValue: 0, softPolicy: 0, reply: 0, shortValue: 0, movesLeft: 0, ownership: 0, score: 0}
    symmetries: false
    precision: bf16
  arena:
    games: 50
    openingMoves: 4
    search:
      simulations: 150
      algorithm: {puct: {choice: {temperature: {}}}}
      exploration: 1.5
      firstPlayPenalty: 0
      solver: false
      reuseTree: true
      randomSymmetry: false
