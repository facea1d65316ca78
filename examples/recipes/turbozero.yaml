# TurboZero's online loop, with the numbers of its othello_gpu config: https://github.com/lowrollr/turbozero
#
# Its 8192 games at once are 1024 on each of eight cores here. Games go on during the arena, samples turn by all of
# Othello's symmetries, and L2 spares biases and norms.
# Our choices: batch normalization, the first-play penalty, tree reuse, the arena's openings and the baselines.
# Like the original, it runs until it is stopped.
apiVersion: kumite.dev/v1alpha1
kind: TrainingRun
metadata:
  name: turbozero
spec:
  game: {name: othello}
  network:
    resnet: {blocks: 12, channels: 128, normalization: batch, poolingEvery: 0}
  jobs: {deadline: 72h} # One trainer Job lasts a whole epoch.
  selfPlay:
    search:
      simulations: 2500
      algorithm:
        puct:
          noise: {alpha: 0.45, weight: 0.25, everywhere: false}
          choice:
            temperature: {moves: 0, afterwards: 0.9}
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
    resign: {below: -1}
    maxBacklog: 2
    concurrentGames: 1024
    precision: auto
  iteration: {games: 25000}
  window:
    iterations: 1000
    samples: 10000000 # More than the games hold, so they are the limit.
    games: 75000
    minimum: {games: 75000}
    growth: {fixed: {}}
    sampling: {gameFirst: {}}
    heldOut: 0
  training:
    batchSize: 2048
    batchSplits: 1
    steps:
      online: {gamesPerStep: 25}
    optimizer:
      sgd: {learningRate: 0.02, momentum: 0.9, l2: 0.0001}
    schedule:
      exponential: {decay: 0.9}
    warmupSteps: 0
    maxGradientNorm: 0
    dropout: 0
    averaging: {every: 0}
    policyTarget: soft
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
    games: 2048
    openingMoves: 6
    search:
      simulations: 2500
      algorithm: {puct: {choice: {temperature: {}}}}
      exploration: 1
      firstPlayPenalty: 0
      solver: false
      reuseTree: true
      randomSymmetry: false
    baselines:
      - {player: random}
      - {player: greedy}
