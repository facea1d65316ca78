# AZ-Go's gated training for 7x7 Go: https://github.com/Go2AI-Labs/AZ-Go
#
# It follows the write-up where the code differs: Adam, noise of 0.25, forced promotions and the curriculum. Of the
# write-up's two gates and two batch sizes, it takes 55% of 50 games, and 2048; use 512 on a CPU.
# The stem, heads and planes are Kumite's. Duplicates are averaged, an unvisited move starts at its parent's value, the
# policy target is the most visited move, and passing is never masked.
# Our choices: what the curriculum's stages mean, Adam's betas, and tree reuse.
apiVersion: kumite.dev/v1alpha1
kind: TrainingRun
metadata:
  name: az-go
spec:
  game:
    name: go
    options: {size: 7, komi: 5.5, ko: simple, maxMoves: 98, areaPlanes: false}
  network:
    resnet: {blocks: 8, channels: 128, normalization: batch, poolingEvery: 0}
  stop: {iterations: 500}
  selfPlay:
    replicas: 4
    search:
      simulations: 500
      algorithm:
        puct:
          noise: {alpha: 0.25, weight: 0.25, everywhere: false}
          choice:
            temperature: {start: 1, moves: 3, afterwards: 0}
          forcedPlayouts: 0
      exploration: 1
      firstPlayPenalty: 0
      solver: false
      reuseTree: true
      randomSymmetry: false
    rise: {from: 1}
    fastMoves: {share: 0}
    openingMoves: 0
    randomMoves: {chance: 0}
    curriculum: {openingsUntil: 0.1, openingMoves: 12, middlegamesUntil: 0.4, balance: 0.2}
    resign: {below: -1}
    maxBacklog: 2
    precision: auto
  iteration: {samples: 50000}
  window:
    iterations: 4
    samples: 200000
    growth: {fixed: {}}
    merge: {ageDecay: 0}
    sampling: {uniform: {}}
    heldOut: 0
  training:
    batchSize: 2048
    batchSplits: 1
    steps: {epochs: 10}
    optimizer:
      adam: {learningRate: 0.0001, beta1: 0.9, beta2: 0.999, l2: 0.0005}
    schedule: {constant: {}}
    warmupSteps: 0
    maxGradientNorm: 0
    dropout: 0
    averaging: {every: 0}
    policyTarget: oneHot
    policyLoss: crossEntropy
    policyWeight: 1
    valueTarget:
      mixed: {start: 0, end: 0, ramp: 0}
    valueLoss: squaredError
    valueWeight: 1
    heads: {policyValue: 0, softPolicy: 0, reply: 0, shortValue: 0, movesLeft: 0, ownership: 0, score: 0}
    symmetries: true
    precision: auto
  arena:
    games: 50
    openingMoves: 0 # The random symmetries make the games differ.
    search:
      simulations: 500
      algorithm: {puct: {choice: {temperature: {}}}}
      exploration: 1
      firstPlayPenalty: 0
      solver: false
      reuseTree: true
      randomSymmetry: true
    gate: {threshold: 0.55, champions: 1, promoteFirst: true, promoteEvery: 10, rejected: discard}
