# Generated from crates/api by `make generate`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: trainingruns.kumite.dev
spec:
  group: kumite.dev
  names:
    categories:
    - kumite
    kind: TrainingRun
    plural: trainingruns
    shortNames:
    - trun
    singular: trainingrun
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.game.name
      name: Game
      type: string
    - jsonPath: .status.phase
      name: Phase
      type: string
    - jsonPath: .status.iteration
      name: Iteration
      type: integer
    - jsonPath: .status.elo
      name: Elo
      type: integer
    - jsonPath: .status.replicas
      name: Replicas
      type: integer
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    - jsonPath: .status.location
      name: Location
      priority: 1
      type: string
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: An AlphaZero-style self-play training run.
        properties:
          spec:
            description: A self-play training run.
            properties:
              arena:
                description: How each new model is rated.
                properties:
                  baselines:
                    description: |-
                      Fixed opponents that each rated model also plays. Their scores are reported, and decide nothing. A second
                      entry with the same `player` is reported as `PLAYER#2`.
                    items:
                      description: A fixed opponent.
                      properties:
                        every:
                          description: If present, it is played only in iterations that are a multiple of this.
                          format: int64
                          maximum: 1000000.0
                          minimum: 1.0
                          nullable: true
                          type: integer
                        games:
                          description: Games against it. If absent, as in the arena.
                          format: int64
                          maximum: 100000.0
                          minimum: 2.0
                          multipleOf: 2.0
                          nullable: true
                          type: integer
                        opponentSearch:
                          description: >-
                            The baseline's own search, if it is a model, where it differs from the new
                            model's.
                          nullable: true
                          properties:
                            algorithm:
                              description: How the root spends its simulations. Below the root, both use PUCT.
                              oneOf:
                              - required:
                                - gumbel
                              - required:
                                - puct
                              properties:
                                gumbel:
                                  description: "Gumbel search: sequential halving among sampled moves. It learns from few simulations."
                                  properties:
                                    candidates:
                                      description: Moves that the root considers.
                                      format: int64
                                      maximum: 1024.0
                                      minimum: 2.0
                                      type: integer
                                    valueScale:
                                      description: A move's value counts as (50 + the most visits) x this many logits.
                                      format: double
                                      maximum: 100.0
                                      minimum: 0.001
                                      type: number
                                  type: object
                                puct:
                                  description: >-
                                    PUCT with noise, as in AlphaZero. The policy target is the visit counts, so it
                                    needs many.
                                  properties:
                                    choice:
                                      description: How the move is picked once the search is done.
                                      oneOf:
                                      - required:
                                        - temperature
                                      - required:
                                        - valueAndVisits
                                      properties:
                                        temperature:
                                          description: |-
                                            Self-play draws it in proportion to visits to the power of one over the temperature. Matches take the most
                                            visited.
                                          properties:
                                            afterwards:
                                              description: For the rest of the game. 0 takes the most visited move.
                                              format: double
                                              maximum: 100.0
                                              minimum: 0.0
                                              type: number
                                            end:
                                              description: >-
                                                If present, it goes in a straight line to this over `moves`. If absent, it
                                                stays level.
                                              format: double
                                              maximum: 100.0
                                              minimum: 0.0
                                              nullable: true
                                              type: number
                                            moves:
                                              description: The plies that the opening lasts.
                                              format: int64
                                              maximum: 65535.0
                                              minimum: 0.0
                                              type: integer
                                            start:
                                              description: At the first move.
                                              format: double
                                              maximum: 100.0
                                              minimum: 0.0
                                              type: number
                                          type: object
                                        valueAndVisits:
                                          description: The visited move with the highest value plus the logarithm of its visits.
                                          type: object
                                      type: object
                                    forcedPlayouts:
                                      description: |-
                                        In self-play, a root move that has a visit gets at least sqrt(this x prior x all visits). Visits that it did
                                        not earn are pruned from the policy target. 0 turns both off.
                                      format: double
                                      maximum: 100.0
                                      minimum: 0.0
                                      type: number
                                    noise:
                                      description: Dirichlet noise on the priors, in self-play.
                                      properties:
                                        alpha:
                                          description: Its concentration. About 10 over the number of legal moves suits.
                                          format: double
                                          maximum: 100.0
                                          minimum: 0.001
                                          type: number
                                        everywhere:
                                          description: Add it at every node, and not only at the root.
                                          type: boolean
                                        weight:
                                          description: The share of the prior that it replaces.
                                          format: double
                                          maximum: 1.0
                                          minimum: 0.0
                                          type: number
                                      type: object
                                  type: object
                              type: object
                            exploration:
                              description: >-
                                PUCT's `c`. Higher values follow the prior more, and the values found so far
                                less.
                              format: double
                              maximum: 100.0
                              minimum: 0.0
                              type: number
                            firstPlayPenalty:
                              description: >-
                                How much worse than its parent an unvisited move is taken to be, with values in
                                -1 to 1.
                              format: double
                              maximum: 2.0
                              minimum: 0.0
                              type: number
                            randomSymmetry:
                              description: >-
                                Show the network each position under a random symmetry. Symmetric images then
                                share no cache entry.
                              type: boolean
                            reuseTree:
                              description: Keep the subtree of the move played for the next search.
                              type: boolean
                            simulations:
                              description: Simulations for each move.
                              format: int64
                              maximum: 1000000.0
                              minimum: 1.0
                              type: integer
                            solver:
                              description: >-
                                Pass proven wins, losses and draws up the tree, and spend no evaluations on
                                them.
                              type: boolean
                          type: object
                        player:
                          description: "`random`, `greedy`, `rollouts:1000`, `@0` for this run's model of that iteration, or a model as in `startFrom`."
                          maxLength: 256
                          minLength: 1
                          type: string
                        search:
                          description: The new model's search in these games, where it differs from `arena.search`.
                          nullable: true
                          properties:
                            algorithm:
                              description: How the root spends its simulations. Below the root, both use PUCT.
                              oneOf:
                              - required:
                                - gumbel
                              - required:
                                - puct
                              properties:
                                gumbel:
                                  description: "Gumbel search: sequential halving among sampled moves. It learns from few simulations."
                                  properties:
                                    candidates:
                                      description: Moves that the root considers.
                                      format: int64
                                      maximum: 1024.0
                                      minimum: 2.0
                                      type: integer
                                    valueScale:
                                      description: A move's value counts as (50 + the most visits) x this many logits.
                                      format: double
                                      maximum: 100.0
                                      minimum: 0.001
                                      type: number
                                  type: object
                                puct:
                                  description: >-
                                    PUCT with noise, as in AlphaZero. The policy target is the visit counts, so it
                                    needs many.
                                  properties:
                                    choice:
                                      description: How the move is picked once the search is done.
                                      oneOf:
                                      - required:
                                        - temperature
                                      - required:
                                        - valueAndVisits
                                      properties:
                                        temperature:
                                          description: |-
                                            Self-play draws it in proportion to visits to the power of one over the temperature. Matches take the most
                                            visited.
                                          properties:
                                            afterwards:
                                              description: For the rest of the game. 0 takes the most visited move.
                                              format: double
                                              maximum: 100.0
                                              minimum: 0.0
                                              type: number
                                            end:
                                              description: >-
                                                If present, it goes in a straight line to this over `moves`. If absent, it
                                                stays level.
                                              format: double
                                              maximum: 100.0
                                              minimum: 0.0
                                              nullable: true
                                              type: number
                                            moves:
                                              description: The plies that the opening lasts.
                                              format: int64
                                              maximum: 65535.0
                                              minimum: 0.0
                                              type: integer
                                            start:
                                              description: At the first move.
                                              format: double
                                              maximum: 100.0
                                              minimum: 0.0
                                              type: number
                                          type: object
                                        valueAndVisits:
                                          description: The visited move with the highest value plus the logarithm of its visits.
                                          type: object
                                      type: object
                                    forcedPlayouts:
                                      description: |-
                                        In self-play, a root move that has a visit gets at least sqrt(this x prior x all visits). Visits that it did
                                        not earn are pruned from the policy target. 0 turns both off.
                                      format: double
                                      maximum: 100.0
                                      minimum: 0.0
                                      type: number
                                    noise:
                                      description: Dirichlet noise on the priors, in self-play.
                                      properties:
                                        alpha:
                                          description: Its concentration. About 10 over the number of legal moves suits.
                                          format: double
                                          maximum: 100.0
                                          minimum: 0.001
                                          type: number
                                        everywhere:
                                          description: Add it at every node, and not only at the root.
                                          type: boolean
                                        weight:
                                          description: The share of the prior that it replaces.
                                          format: double
                                          maximum: 1.0
                                          minimum: 0.0
                                          type: number
                                      type: object
                                  type: object
                              type: object
                            exploration:
                              description: >-
                                PUCT's `c`. Higher values follow the prior more, and the values found so far
                                less.
                              format: double
                              maximum: 100.0
                              minimum: 0.0
                              type: number
                            firstPlayPenalty:
                              description: >-
                                How much worse than its parent an unvisited move is taken to be, with values in
                                -1 to 1.
                              format: double
                              maximum: 2.0
                              minimum: 0.0
                              type: number
                            randomSymmetry:
                              description: >-
                                Show the network each position under a random symmetry. Symmetric images then
                                share no cache entry.
                              type: boolean
                            reuseTree:
                              description: Keep the subtree of the move played for the next search.
                              type: boolean
                            simulations:
                              description: Simulations for each move.
                              format: int64
                              maximum: 1000000.0
                              minimum: 1.0
                              type: integer
                            solver:
                              description: >-
                                Pass proven wins, losses and draws up the tree, and spend no evaluations on
                                them.
                              type: boolean
                          type: object
                      required:
                      - player
                      type: object
                    maxItems: 256
                    type: array
                  games:
                    description: >-
                      Games in a match. Each opening is played twice with colours swapped, so the
                      number is even.
                    format: int64
                    maximum: 100000.0
                    minimum: 2.0
                    multipleOf: 2.0
                    type: integer
                  gate:
                    description: |-
                      If present, a new model plays in self-play only once it has beaten the champion. If absent, it is promoted
                      at once, and the arena only rates it.
                    nullable: true
                    properties:
                      champions:
                        description: With 2, a beaten champion stays on as the second, and each candidate plays both.
                        format: int64
                        maximum: 2.0
                        minimum: 1.0
                        type: integer
                      promoteEvery:
                        description: >-
                          Promote the models of iterations that are a multiple of this, whatever they
                          score. 0 means none.
                        format: int64
                        maximum: 1000000.0
                        minimum: 0.0
                        type: integer
                      promoteFirst:
                        description: Promote the model of iteration 1 whatever it scores.
                        type: boolean
                      rejected:
                        description: >-
                          After a rejection, `keep` trains the rejected weights on, and `discard` goes
                          back to the champion's checkpoint.
                        enum:
                        - keep
                        - discard
                        type: string
                      threshold:
                        description: The least score against the champion, with a draw worth half.
                        format: double
                        maximum: 1.0
                        minimum: 0.0
                        type: number
                    type: object
                  openingMoves:
                    description: Random moves in each opening.
                    format: int64
                    maximum: 1000.0
                    minimum: 0.0
                    type: integer
                  pod:
                    description: Overrides `spec.pod` for this role.
                    properties:
                      annotations:
                        additionalProperties:
                          type: string
                        description: Annotations for the pods.
                        type: object
                      device:
                        description: Where a network runs.
                        enum:
                        - auto
                        - cpu
                        - cuda
                        nullable: true
                        type: string
                      env:
                        description: Kubernetes environment variables.
                        items:
                          description: EnvVar represents an environment variable present in a Container.
                          properties:
                            name:
                              description: Name of the environment variable. Must be a C_IDENTIFIER.
                              type: string
                            value:
                              description: "Variable references $(VAR_NAME) are expanded using the previously defined environment variables in the container and any service environment variables. If a variable cannot be resolved, the reference in the input string will be unchanged. Double $$ are reduced to a single $, which allows for escaping the $(VAR_NAME) syntax: i.e. \"$$(VAR_NAME)\" will produce the string literal \"$(VAR_NAME)\". Escaped references will never be expanded, regardless of whether the variable exists or not. Defaults to \"\"."
                              type: string
                            valueFrom:
                              description: >-
                                Source for the environment variable's value. Cannot be used if value is not
                                empty.
                              properties:
                                configMapKeyRef:
                                  description: Selects a key of a ConfigMap.
                                  properties:
                                    key:
                                      description: The key to select.
                                      type: string
                                    name:
                                      description: "Name of the referent. This field is effectively required, but due to backwards compatibility is allowed to be empty. Instances of this type with an empty value here are almost certainly wrong. More info: https://kubernetes.io/docs/concepts/overview/working-with-objects/names/#names"
                                      type: string
                                    optional:
                                      description: Specify whether the ConfigMap or its key must be defined
                                      type: boolean
                                  required:
                                  - key
                                  - name
                                  type: object
                                fieldRef:
                                  description: "Selects a field of the pod: supports metadata.name, metadata.namespace, `metadata.labels['<KEY>']`, `metadata.annotations['<KEY>']`, spec.nodeName, spec.serviceAccountName, status.hostIP, status.podIP, status.podIPs."
                                  properties:
                                    apiVersion:
                                      description: Version of the schema the FieldPath is written in terms of, defaults to "v1".
                                      type: string
                                    fieldPath:
                                      description: Path of the field to select in the specified API version.
                                      type: string
                                  required:
                                  - fieldPath
                                  type: object
                                resourceFieldRef:
                                  description: "Selects a resource of the container: only resources limits and requests (limits.cpu, limits.memory, limits.ephemeral-storage, requests.cpu, requests.memory and requests.ephemeral-storage) are currently supported."
                                  properties:
                                    containerName:
                                      description: "Container name: required for volumes, optional for env vars"
                                      type: string
                                    divisor:
                                      description: Specifies the output format of the exposed resources, defaults to "1"
                                      nullable: true
                                      x-kubernetes-int-or-string: true
                                    resource:
                                      description: "Required: resource to select"
                                      type: string
                                  required:
                                  - resource
                                  type: object
                                secretKeyRef:
                                  description: Selects a key of a secret in the pod's namespace
                                  properties:
                                    key:
                                      description: The key of the secret to select from.  Must be a valid secret key.
                                      type: string
                                    name:
                                      description: "Name of the referent. This field is effectively required, but due to backwards compatibility is allowed to be empty. Instances of this type with an empty value here are almost certainly wrong. More info: https://kubernetes.io/docs/concepts/overview/working-with-objects/names/#names"
                                      type: string
                                    optional:
                                      description: Specify whether the Secret or its key must be defined
                                      type: boolean
                                  required:
                                  - key
                                  - name
                                  type: object
                              type: object
                          required:
                          - name
                          type: object
                        type: array
                      gpus:
                        description: >-
                          GPUs for each pod. It also gets the toleration for GPU nodes, and the chart's
                          GPU image.
                        format: int64
                        maximum: 64.0
                        minimum: 0.0
                        nullable: true
                        type: integer
                      image:
                        description: An image whose entry point is `kumite`. If absent, the chart's.
                        maxLength: 512
                        minLength: 1
                        nullable: true
                        type: string
                      labels:
                        additionalProperties:
                          type: string
                        description: Labels for the pods, and for their Job or Deployment.
                        type: object
                      nodeSelector:
                        additionalProperties:
                          type: string
                        description: Labels that a node must have.
                        type: object
                      patch:
                        description: |-
                          Merged into the pod template last, so it holds `metadata` and `spec`. Lists of named things merge by name,
                          and the container's name is `kumite`.
                        type: object
                        x-kubernetes-preserve-unknown-fields: true
                      priorityClassName:
                        description: The priority class.
                        maxLength: 253
                        nullable: true
                        pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                        type: string
                      resources:
                        description: >-
                          The container's requests and limits. A pod works on as many cores as its CPU
                          limit allows.
                        properties:
                          limits:
                            additionalProperties:
                              x-kubernetes-preserve-unknown-fields: true
                            description: What the container may use at most.
                            type: object
                          requests:
                            additionalProperties:
                              x-kubernetes-preserve-unknown-fields: true
                            description: "What the scheduler sets aside, such as `cpu: 4`."
                            type: object
                        type: object
                      runtimeClassName:
                        description: The runtime class.
                        maxLength: 253
                        nullable: true
                        pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                        type: string
                      serviceAccountName:
                        description: The service account, for workload identity. Its API token is not mounted.
                        maxLength: 253
                        nullable: true
                        pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                        type: string
                      tolerations:
                        description: Kubernetes tolerations.
                        items:
                          description: >-
                            The pod this Toleration is attached to tolerates any taint that matches the
                            triple <key,value,effect> using the matching operator <operator>.
                          properties:
                            effect:
                              description: >-
                                Effect indicates the taint effect to match. Empty means match all taint
                                effects. When specified, allowed values are NoSchedule, PreferNoSchedule and NoExecute.
                              type: string
                            key:
                              description: >-
                                Key is the taint key that the toleration applies to. Empty means match all
                                taint keys. If the key is empty, operator must be Exists; this combination means to
                                match all values and all keys.
                              type: string
                            operator:
                              description: >-
                                Operator represents a key's relationship to the value. Valid operators are
                                Exists and Equal. Defaults to Equal. Exists is equivalent to wildcard for value, so
                                that a pod can tolerate all taints of a particular category.
                              type: string
                            tolerationSeconds:
                              description: >-
                                TolerationSeconds represents the period of time the toleration (which must be
                                of effect NoExecute, otherwise this field is ignored) tolerates the taint. By
                                default, it is not set, which means tolerate the taint forever (do not evict). Zero
                                and negative values will be treated as 0 (evict immediately) by the system.
                              format: int64
                              type: integer
                            value:
                              description: >-
                                Value is the taint value the toleration matches to. If the operator is Exists,
                                the value should be empty, otherwise just a regular string.
                              type: string
                          type: object
                        type: array
                    type: object
                  search:
                    description: The search of both players.
                    properties:
                      algorithm:
                        description: How the root spends its simulations. Below the root, both use PUCT.
                        oneOf:
                        - required:
                          - gumbel
                        - required:
                          - puct
                        properties:
                          gumbel:
                            description: "Gumbel search: sequential halving among sampled moves. It learns from few simulations."
                            properties:
                              candidates:
                                description: Moves that the root considers.
                                format: int64
                                maximum: 1024.0
                                minimum: 2.0
                                type: integer
                              valueScale:
                                description: A move's value counts as (50 + the most visits) x this many logits.
                                format: double
                                maximum: 100.0
                                minimum: 0.001
                                type: number
                            type: object
                          puct:
                            description: >-
                              PUCT with noise, as in AlphaZero. The policy target is the visit counts, so it
                              needs many.
                            properties:
                              choice:
                                description: How the move is picked once the search is done.
                                oneOf:
                                - required:
                                  - temperature
                                - required:
                                  - valueAndVisits
                                properties:
                                  temperature:
                                    description: |-
                                      Self-play draws it in proportion to visits to the power of one over the temperature. Matches take the most
                                      visited.
                                    properties:
                                      afterwards:
                                        description: For the rest of the game. 0 takes the most visited move.
                                        format: double
                                        maximum: 100.0
                                        minimum: 0.0
                                        type: number
                                      end:
                                        description: >-
                                          If present, it goes in a straight line to this over `moves`. If absent, it
                                          stays level.
                                        format: double
                                        maximum: 100.0
                                        minimum: 0.0
                                        nullable: true
                                        type: number
                                      moves:
                                        description: The plies that the opening lasts.
                                        format: int64
                                        maximum: 65535.0
                                        minimum: 0.0
                                        type: integer
                                      start:
                                        description: At the first move.
                                        format: double
                                        maximum: 100.0
                                        minimum: 0.0
                                        type: number
                                    type: object
                                  valueAndVisits:
                                    description: The visited move with the highest value plus the logarithm of its visits.
                                    type: object
                                type: object
                              forcedPlayouts:
                                description: |-
                                  In self-play, a root move that has a visit gets at least sqrt(this x prior x all visits). Visits that it did
                                  not earn are pruned from the policy target. 0 turns both off.
                                format: double
                                maximum: 100.0
                                minimum: 0.0
                                type: number
                              noise:
                                description: Dirichlet noise on the priors, in self-play.
                                properties:
                                  alpha:
                                    description: Its concentration. About 10 over the number of legal moves suits.
                                    format: double
                                    maximum: 100.0
                                    minimum: 0.001
                                    type: number
                                  everywhere:
                                    description: Add it at every node, and not only at the root.
                                    type: boolean
                                  weight:
                                    description: The share of the prior that it replaces.
                                    format: double
                                    maximum: 1.0
                                    minimum: 0.0
                                    type: number
                                type: object
                            type: object
                        type: object
                      exploration:
                        description: >-
                          PUCT's `c`. Higher values follow the prior more, and the values found so far
                          less.
                        format: double
                        maximum: 100.0
                        minimum: 0.0
                        type: number
                      firstPlayPenalty:
                        description: >-
                          How much worse than its parent an unvisited move is taken to be, with values in
                          -1 to 1.
                        format: double
                        maximum: 2.0
                        minimum: 0.0
                        type: number
                      randomSymmetry:
                        description: >-
                          Show the network each position under a random symmetry. Symmetric images then
                          share no cache entry.
                        type: boolean
                      reuseTree:
                        description: Keep the subtree of the move played for the next search.
                        type: boolean
                      simulations:
                        description: Simulations for each move.
                        format: int64
                        maximum: 1000000.0
                        minimum: 1.0
                        type: integer
                      solver:
                        description: >-
                          Pass proven wins, losses and draws up the tree, and spend no evaluations on
                          them.
                        type: boolean
                    type: object
                type: object
              dataset:
                description: |-
                  If present, the run trains on what `kumite import` put here, with no self-play: a name beside this run in its
                  store, a path, or an `s3://` URL. Immutable.
                maxLength: 1024
                minLength: 1
                nullable: true
                type: string
              game:
                description: The game to learn. Immutable.
                properties:
                  name:
                    description: A game that the `kumite` program knows, such as `connect4` or `tictactoe`.
                    maxLength: 63
                    minLength: 1
                    type: string
                  options:
                    description: The game's own options.
                    type: object
                    x-kubernetes-preserve-unknown-fields: true
                required:
                - name
                type: object
                x-kubernetes-validations:
                - rule: self == oldSelf
                  message: the game is immutable; start a run of another name
              iteration:
                description: >-
                  The new data that an iteration needs, in `samples` or in `games`. It takes all
                  that is waiting, so it may get more.
                oneOf:
                - required:
                  - samples
                - required:
                  - games
                properties:
                  games:
                    description: Counted in games.
                    format: int64
                    maximum: 100000000.0
                    minimum: 1.0
                    type: integer
                  samples:
                    description: Counted in samples.
                    format: int64
                    maximum: 100000000.0
                    minimum: 1.0
                    type: integer
                type: object
              jobs:
                description: When to give up on a step.
                properties:
                  deadline:
                    description: >-
                      A step's pod that runs for longer is stopped, and counts as failed. Waiting for
                      a node does not count.
                    maxLength: 32
                    pattern: ^([0-9]{1,6}[dhms])+$
                    type: string
                    x-kubernetes-validations:
                    - rule: self.matches('[1-9]')
                      message: the deadline must be longer than zero
                  retries:
                    description: >-
                      How often a failed step is tried again before the run fails. A preempted or
                      deleted pod is no failure.
                    format: int64
                    maximum: 100.0
                    minimum: 0.0
                    type: integer
                type: object
              network:
                description: "The network: one of `resnet`, `mlp` and `attention`. Immutable."
                oneOf:
                - required:
                  - resnet
                - required:
                  - mlp
                - required:
                  - attention
                properties:
                  attention:
                    description: A transformer encoder with a token for each cell, as in Leela Chess Zero.
                    properties:
                      activation:
                        description: The activation of the feed-forward layers.
                        enum:
                        - mish
                        - squaredRelu
                        type: string
                      attentionPolicy:
                        description: >-
                          Where moves go from cell to cell, as in chess, score each by attention between
                          the two.
                        type: boolean
                      boardEmbedding:
                        description: |-
                          The BT3 embedding: features for each cell from a dense layer over the whole board, and then a feed-forward
                          layer. 0 leaves both out.
                        format: int64
                        maximum: 1024.0
                        minimum: 0.0
                        type: integer
                      denseBiases:
                        description: Give the encoder's other dense layers a bias.
                        type: boolean
                      feedForward:
                        description: Hidden units of each feed-forward layer.
                        format: int64
                        maximum: 16384.0
                        minimum: 4.0
                        multipleOf: 4.0
                        type: integer
                      heads:
                        description: Attention heads, which must divide the width.
                        format: int64
                        maximum: 256.0
                        minimum: 1.0
                        type: integer
                      inputGating:
                        description: Scale and shift the embedding by learnt tables, which tells the cells apart.
                        type: boolean
                      layers:
                        description: Encoder layers.
                        format: int64
                        maximum: 80.0
                        minimum: 1.0
                        type: integer
                      logitGating:
                        description: >-
                          Learnt tables over pairs of cells. `add` shifts the attention logits;
                          `addAndMultiply` also scales the weights.
                        enum:
                        - none
                        - add
                        - addAndMultiply
                        type: string
                      normBiases:
                        description: Add a bias in each norm.
                        type: boolean
                      normCentering:
                        description: >-
                          Subtract the mean in each norm. With this and `normBiases` off, it is an RMS
                          norm.
                        type: boolean
                      qkvBiases:
                        description: Give queries, keys and values a bias.
                        type: boolean
                      smolgen:
                        description: >-
                          If present, each layer adds attention logits that it generates from the whole
                          board.
                        nullable: true
                        properties:
                          compressed:
                            description: Features that each token is compressed to.
                            format: int64
                            maximum: 256.0
                            minimum: 1.0
                            type: integer
                          generated:
                            description: >-
                              Units for each head. One matrix, shared by all heads of all layers, turns them
                              into logits.
                            format: int64
                            maximum: 4096.0
                            minimum: 4.0
                            type: integer
                          hidden:
                            description: Units that sum up the board.
                            format: int64
                            maximum: 4096.0
                            minimum: 4.0
                            type: integer
                        type: object
                      sparse:
                        description: Train with two of every four weights of the encoder's dense layers at zero.
                        type: boolean
                      width:
                        description: Features of each token.
                        format: int64
                        maximum: 4096.0
                        minimum: 4.0
                        multipleOf: 4.0
                        type: integer
                    type: object
                  mlp:
                    description: Dense layers over the whole input.
                    properties:
                      layers:
                        description: Hidden layers.
                        format: int64
                        maximum: 32.0
                        minimum: 1.0
                        type: integer
                      width:
                        description: Units in each.
                        format: int64
                        maximum: 8192.0
                        minimum: 4.0
                        type: integer
                    type: object
                  resnet:
                    description: A residual tower of 3x3 convolutions.
                    properties:
                      blocks:
                        description: Residual blocks, of two convolutions each.
                        format: int64
                        maximum: 80.0
                        minimum: 1.0
                        type: integer
                      channels:
                        description: Channels of each convolution. The cost grows with their square.
                        format: int64
                        maximum: 1024.0
                        minimum: 4.0
                        type: integer
                      normalization:
                        description: "`batch` adds batch normalization to training. Play pays nothing for it: it is folded into the weights."
                        enum:
                        - none
                        - batch
                        type: string
                      poolingEvery:
                        description: >-
                          Every so many blocks, one adds a bias made from the mean and maximum over the
                          board. 0 means none.
                        format: int64
                        maximum: 80.0
                        minimum: 0.0
                        type: integer
                    type: object
                type: object
              pod:
                description: The pods of every role, init too.
                properties:
                  annotations:
                    additionalProperties:
                      type: string
                    description: Annotations for the pods.
                    type: object
                  device:
                    description: Where a network runs.
                    enum:
                    - auto
                    - cpu
                    - cuda
                    nullable: true
                    type: string
                  env:
                    description: Kubernetes environment variables.
                    items:
                      description: EnvVar represents an environment variable present in a Container.
                      properties:
                        name:
                          description: Name of the environment variable. Must be a C_IDENTIFIER.
                          type: string
                        value:
                          description: "Variable references $(VAR_NAME) are expanded using the previously defined environment variables in the container and any service environment variables. If a variable cannot be resolved, the reference in the input string will be unchanged. Double $$ are reduced to a single $, which allows for escaping the $(VAR_NAME) syntax: i.e. \"$$(VAR_NAME)\" will produce the string literal \"$(VAR_NAME)\". Escaped references will never be expanded, regardless of whether the variable exists or not. Defaults to \"\"."
                          type: string
                        valueFrom:
                          description: >-
                            Source for the environment variable's value. Cannot be used if value is not
                            empty.
                          properties:
                            configMapKeyRef:
                              description: Selects a key of a ConfigMap.
                              properties:
                                key:
                                  description: The key to select.
                                  type: string
                                name:
                                  description: "Name of the referent. This field is effectively required, but due to backwards compatibility is allowed to be empty. Instances of this type with an empty value here are almost certainly wrong. More info: https://kubernetes.io/docs/concepts/overview/working-with-objects/names/#names"
                                  type: string
                                optional:
                                  description: Specify whether the ConfigMap or its key must be defined
                                  type: boolean
                              required:
                              - key
                              - name
                              type: object
                            fieldRef:
                              description: "Selects a field of the pod: supports metadata.name, metadata.namespace, `metadata.labels['<KEY>']`, `metadata.annotations['<KEY>']`, spec.nodeName, spec.serviceAccountName, status.hostIP, status.podIP, status.podIPs."
                              properties:
                                apiVersion:
                                  description: Version of the schema the FieldPath is written in terms of, defaults to "v1".
                                  type: string
                                fieldPath:
                                  description: Path of the field to select in the specified API version.
                                  type: string
                              required:
                              - fieldPath
                              type: object
                            resourceFieldRef:
                              description: "Selects a resource of the container: only resources limits and requests (limits.cpu, limits.memory, limits.ephemeral-storage, requests.cpu, requests.memory and requests.ephemeral-storage) are currently supported."
                              properties:
                                containerName:
                                  description: "Container name: required for volumes, optional for env vars"
                                  type: string
                                divisor:
                                  description: Specifies the output format of the exposed resources, defaults to "1"
                                  nullable: true
                                  x-kubernetes-int-or-string: true
                                resource:
                                  description: "Required: resource to select"
                                  type: string
                              required:
                              - resource
                              type: object
                            secretKeyRef:
                              description: Selects a key of a secret in the pod's namespace
                              properties:
                                key:
                                  description: The key of the secret to select from.  Must be a valid secret key.
                                  type: string
                                name:
                                  description: "Name of the referent. This field is effectively required, but due to backwards compatibility is allowed to be empty. Instances of this type with an empty value here are almost certainly wrong. More info: https://kubernetes.io/docs/concepts/overview/working-with-objects/names/#names"
                                  type: string
                                optional:
                                  description: Specify whether the Secret or its key must be defined
                                  type: boolean
                              required:
                              - key
                              - name
                              type: object
                          type: object
                      required:
                      - name
                      type: object
                    type: array
                  gpus:
                    description: >-
                      GPUs for each pod. It also gets the toleration for GPU nodes, and the chart's
                      GPU image.
                    format: int64
                    maximum: 64.0
                    minimum: 0.0
                    nullable: true
                    type: integer
                  image:
                    description: An image whose entry point is `kumite`. If absent, the chart's.
                    maxLength: 512
                    minLength: 1
                    nullable: true
                    type: string
                  labels:
                    additionalProperties:
                      type: string
                    description: Labels for the pods, and for their Job or Deployment.
                    type: object
                  nodeSelector:
                    additionalProperties:
                      type: string
                    description: Labels that a node must have.
                    type: object
                  patch:
                    description: |-
                      Merged into the pod template last, so it holds `metadata` and `spec`. Lists of named things merge by name,
                      and the container's name is `kumite`.
                    type: object
                    x-kubernetes-preserve-unknown-fields: true
                  priorityClassName:
                    description: The priority class.
                    maxLength: 253
                    nullable: true
                    pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                    type: string
                  resources:
                    description: >-
                      The container's requests and limits. A pod works on as many cores as its CPU
                      limit allows.
                    properties:
                      limits:
                        additionalProperties:
                          x-kubernetes-preserve-unknown-fields: true
                        description: What the container may use at most.
                        type: object
                      requests:
                        additionalProperties:
                          x-kubernetes-preserve-unknown-fields: true
                        description: "What the scheduler sets aside, such as `cpu: 4`."
                        type: object
                    type: object
                  runtimeClassName:
                    description: The runtime class.
                    maxLength: 253
                    nullable: true
                    pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                    type: string
                  serviceAccountName:
                    description: The service account, for workload identity. Its API token is not mounted.
                    maxLength: 253
                    nullable: true
                    pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                    type: string
                  tolerations:
                    description: Kubernetes tolerations.
                    items:
                      description: >-
                        The pod this Toleration is attached to tolerates any taint that matches the
                        triple <key,value,effect> using the matching operator <operator>.
                      properties:
                        effect:
                          description: >-
                            Effect indicates the taint effect to match. Empty means match all taint
                            effects. When specified, allowed values are NoSchedule, PreferNoSchedule and NoExecute.
                          type: string
                        key:
                          description: >-
                            Key is the taint key that the toleration applies to. Empty means match all
                            taint keys. If the key is empty, operator must be Exists; this combination means to
                            match all values and all keys.
                          type: string
                        operator:
                          description: >-
                            Operator represents a key's relationship to the value. Valid operators are
                            Exists and Equal. Defaults to Equal. Exists is equivalent to wildcard for value, so
                            that a pod can tolerate all taints of a particular category.
                          type: string
                        tolerationSeconds:
                          description: >-
                            TolerationSeconds represents the period of time the toleration (which must be
                            of effect NoExecute, otherwise this field is ignored) tolerates the taint. By
                            default, it is not set, which means tolerate the taint forever (do not evict). Zero
                            and negative values will be treated as 0 (evict immediately) by the system.
                          format: int64
                          type: integer
                        value:
                          description: >-
                            Value is the taint value the toleration matches to. If the operator is Exists,
                            the value should be empty, otherwise just a regular string.
                          type: string
                      type: object
                    type: array
                type: object
              retention:
                description: What is kept of the run's past.
                properties:
                  checkpoints:
                    description: >-
                      The checkpoints to keep. Those of the champion, the arena's opponent and
                      unfinished steps always are.
                    properties:
                      every:
                        description: Keep those of iterations that are a multiple of this. 0 keeps none.
                        format: int64
                        maximum: 1000000.0
                        minimum: 0.0
                        type: integer
                      last:
                        description: Keep the newest so many.
                        format: int64
                        maximum: 1000000.0
                        minimum: 1.0
                        type: integer
                    type: object
                  minimumAgeDays:
                    description: >-
                      The rule spares objects younger than this. With 0, they go at the store's next
                      lifecycle pass.
                    format: int64
                    maximum: 3650.0
                    minimum: 0.0
                    type: integer
                  mode:
                    description: |-
                      `Lifecycle` tags what is retired and keeps a bucket rule that expires it. `Tag` leaves the rule to the
                      bucket's owner. `Delete` deletes, for stores without tags; a directory always does.
                    enum:
                    - Lifecycle
                    - Tag
                    - Delete
                    type: string
                  models:
                    description: The models to keep, with the same exceptions.
                    properties:
                      every:
                        description: Keep those of iterations that are a multiple of this. 0 keeps none.
                        format: int64
                        maximum: 1000000.0
                        minimum: 0.0
                        type: integer
                      last:
                        description: Keep the newest so many.
                        format: int64
                        maximum: 1000000.0
                        minimum: 1.0
                        type: integer
                    type: object
                type: object
              seed:
                description: >-
                  Seeds the first weights, the order of samples and the arena's openings.
                  Self-play games differ on every run.
                format: int64
                maximum: 4294967295.0
                minimum: 0.0
                type: integer
              selfPlay:
                description: How games are played for training data.
                properties:
                  autoscale:
                    description: >-
                      If present, the operator picks the number of pods that just keeps the trainer
                      busy.
                    nullable: true
                    properties:
                      max:
                        description: The most pods.
                        format: int64
                        maximum: 10000.0
                        minimum: 1.0
                        type: integer
                      min:
                        description: The fewest pods.
                        format: int64
                        maximum: 10000.0
                        minimum: 1.0
                        type: integer
                    required:
                    - max
                    type: object
                    x-kubernetes-validations:
                    - rule: "!has(self.min) || self.min <= self.max"
                      message: min must not be above max
                  cacheEntries:
                    description: Evaluations that each core remembers. 0 turns the cache off.
                    format: int64
                    maximum: 16777216.0
                    minimum: 0.0
                    type: integer
                  concurrentGames:
                    description: |-
                      Games that each core plays at once. They share each batch of the network. If absent, 32 on a processor
                      and 512 on a GPU.
                    format: int64
                    maximum: 16384.0
                    minimum: 1.0
                    nullable: true
                    type: integer
                  curriculum:
                    description: >-
                      If present, games start from random openings, later from balanced middlegames,
                      and last as usual.
                    nullable: true
                    properties:
                      balance:
                        description: The furthest from 0 that a middlegame's search value may be.
                        format: double
                        maximum: 1.0
                        minimum: 0.0
                        type: number
                      middlegamesUntil:
                        description: >-
                          The share of the run at which middlegames end. They come from the middle third
                          of stored games.
                        format: double
                        maximum: 1.0
                        minimum: 0.0
                        type: number
                      openingMoves:
                        description: The most random moves in an opening.
                        format: int64
                        maximum: 1000.0
                        minimum: 1.0
                        type: integer
                      openingsUntil:
                        description: The share of the run at which random openings end.
                        format: double
                        maximum: 1.0
                        minimum: 0.0
                        type: number
                    type: object
                  fastMoves:
                    description: "Playout cap randomization: some moves get a small search with no noise, and yield no sample."
                    properties:
                      share:
                        description: The chance that a move is one of them.
                        format: double
                        maximum: 0.99
                        minimum: 0.0
                        type: number
                      simulations:
                        description: Their simulations.
                        format: int64
                        maximum: 1000000.0
                        minimum: 1.0
                        type: integer
                    type: object
                  maxBacklog:
                    description: >-
                      Self-play pauses while this many iterations' worth of games wait for the
                      trainer.
                    format: double
                    maximum: 100.0
                    minimum: 1.0
                    type: number
                  openingMoves:
                    description: Each game starts with up to this many random moves, which yield no samples.
                    format: int64
                    maximum: 1000.0
                    minimum: 0.0
                    type: integer
                  opponents:
                    description: "If present, the champion also plays the second champion and a recent model. It needs `arena.gate.champions: 2`."
                    nullable: true
                    properties:
                      minMirrorShare:
                        description: The least share of games in which the champion plays itself.
                        format: double
                        maximum: 1.0
                        minimum: 0.0
                        type: number
                      recentModels:
                        description: How many of the newest models count as recent.
                        format: int64
                        maximum: 32.0
                        minimum: 1.0
                        type: integer
                      recentShare:
                        description: |-
                          The share of games between a champion and a recent model. The rest favour the champion against which the last
                          candidate did worse.
                        format: double
                        maximum: 1.0
                        minimum: 0.0
                        type: number
                    type: object
                  pod:
                    description: Overrides `spec.pod` for this role.
                    properties:
                      annotations:
                        additionalProperties:
                          type: string
                        description: Annotations for the pods.
                        type: object
                      device:
                        description: Where a network runs.
                        enum:
                        - auto
                        - cpu
                        - cuda
                        nullable: true
                        type: string
                      env:
                        description: Kubernetes environment variables.
                        items:
                          description: EnvVar represents an environment variable present in a Container.
                          properties:
                            name:
                              description: Name of the environment variable. Must be a C_IDENTIFIER.
                              type: string
                            value:
                              description: "Variable references $(VAR_NAME) are expanded using the previously defined environment variables in the container and any service environment variables. If a variable cannot be resolved, the reference in the input string will be unchanged. Double $$ are reduced to a single $, which allows for escaping the $(VAR_NAME) syntax: i.e. \"$$(VAR_NAME)\" will produce the string literal \"$(VAR_NAME)\". Escaped references will never be expanded, regardless of whether the variable exists or not. Defaults to \"\"."
                              type: string
                            valueFrom:
                              description: >-
                                Source for the environment variable's value. Cannot be used if value is not
                                empty.
                              properties:
                                configMapKeyRef:
                                  description: Selects a key of a ConfigMap.
                                  properties:
                                    key:
                                      description: The key to select.
                                      type: string
                                    name:
                                      description: "Name of the referent. This field is effectively required, but due to backwards compatibility is allowed to be empty. Instances of this type with an empty value here are almost certainly wrong. More info: https://kubernetes.io/docs/concepts/overview/working-with-objects/names/#names"
                                      type: string
                                    optional:
                                      description: Specify whether the ConfigMap or its key must be defined
                                      type: boolean
                                  required:
                                  - key
                                  - name
                                  type: object
                                fieldRef:
                                  description: "Selects a field of the pod: supports metadata.name, metadata.namespace, `metadata.labels['<KEY>']`, `metadata.annotations['<KEY>']`, spec.nodeName, spec.serviceAccountName, status.hostIP, status.podIP, status.podIPs."
                                  properties:
                                    apiVersion:
                                      description: Version of the schema the FieldPath is written in terms of, defaults to "v1".
                                      type: string
                                    fieldPath:
                                      description: Path of the field to select in the specified API version.
                                      type: string
                                  required:
                                  - fieldPath
                                  type: object
                                resourceFieldRef:
                                  description: "Selects a resource of the container: only resources limits and requests (limits.cpu, limits.memory, limits.ephemeral-storage, requests.cpu, requests.memory and requests.ephemeral-storage) are currently supported."
                                  properties:
                                    containerName:
                                      description: "Container name: required for volumes, optional for env vars"
                                      type: string
                                    divisor:
                                      description: Specifies the output format of the exposed resources, defaults to "1"
                                      nullable: true
                                      x-kubernetes-int-or-string: true
                                    resource:
                                      description: "Required: resource to select"
                                      type: string
                                  required:
                                  - resource
                                  type: object
                                secretKeyRef:
                                  description: Selects a key of a secret in the pod's namespace
                                  properties:
                                    key:
                                      description: The key of the secret to select from.  Must be a valid secret key.
                                      type: string
                                    name:
                                      description: "Name of the referent. This field is effectively required, but due to backwards compatibility is allowed to be empty. Instances of this type with an empty value here are almost certainly wrong. More info: https://kubernetes.io/docs/concepts/overview/working-with-objects/names/#names"
                                      type: string
                                    optional:
                                      description: Specify whether the Secret or its key must be defined
                                      type: boolean
                                  required:
                                  - key
                                  - name
                                  type: object
                              type: object
                          required:
                          - name
                          type: object
                        type: array
                      gpus:
                        description: >-
                          GPUs for each pod. It also gets the toleration for GPU nodes, and the chart's
                          GPU image.
                        format: int64
                        maximum: 64.0
                        minimum: 0.0
                        nullable: true
                        type: integer
                      image:
                        description: An image whose entry point is `kumite`. If absent, the chart's.
                        maxLength: 512
                        minLength: 1
                        nullable: true
                        type: string
                      labels:
                        additionalProperties:
                          type: string
                        description: Labels for the pods, and for their Job or Deployment.
                        type: object
                      nodeSelector:
                        additionalProperties:
                          type: string
                        description: Labels that a node must have.
                        type: object
                      patch:
                        description: |-
                          Merged into the pod template last, so it holds `metadata` and `spec`. Lists of named things merge by name,
                          and the container's name is `kumite`.
                        type: object
                        x-kubernetes-preserve-unknown-fields: true
                      priorityClassName:
                        description: The priority class.
                        maxLength: 253
                        nullable: true
                        pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                        type: string
                      resources:
                        description: >-
                          The container's requests and limits. A pod works on as many cores as its CPU
                          limit allows.
                        properties:
                          limits:
                            additionalProperties:
                              x-kubernetes-preserve-unknown-fields: true
                            description: What the container may use at most.
                            type: object
                          requests:
                            additionalProperties:
                              x-kubernetes-preserve-unknown-fields: true
                            description: "What the scheduler sets aside, such as `cpu: 4`."
                            type: object
                        type: object
                      runtimeClassName:
                        description: The runtime class.
                        maxLength: 253
                        nullable: true
                        pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                        type: string
                      serviceAccountName:
                        description: The service account, for workload identity. Its API token is not mounted.
                        maxLength: 253
                        nullable: true
                        pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                        type: string
                      tolerations:
                        description: Kubernetes tolerations.
                        items:
                          description: >-
                            The pod this Toleration is attached to tolerates any taint that matches the
                            triple <key,value,effect> using the matching operator <operator>.
                          properties:
                            effect:
                              description: >-
                                Effect indicates the taint effect to match. Empty means match all taint
                                effects. When specified, allowed values are NoSchedule, PreferNoSchedule and NoExecute.
                              type: string
                            key:
                              description: >-
                                Key is the taint key that the toleration applies to. Empty means match all
                                taint keys. If the key is empty, operator must be Exists; this combination means to
                                match all values and all keys.
                              type: string
                            operator:
                              description: >-
                                Operator represents a key's relationship to the value. Valid operators are
                                Exists and Equal. Defaults to Equal. Exists is equivalent to wildcard for value, so
                                that a pod can tolerate all taints of a particular category.
                              type: string
                            tolerationSeconds:
                              description: >-
                                TolerationSeconds represents the period of time the toleration (which must be
                                of effect NoExecute, otherwise this field is ignored) tolerates the taint. By
                                default, it is not set, which means tolerate the taint forever (do not evict). Zero
                                and negative values will be treated as 0 (evict immediately) by the system.
                              format: int64
                              type: integer
                            value:
                              description: >-
                                Value is the taint value the toleration matches to. If the operator is Exists,
                                the value should be empty, otherwise just a regular string.
                              type: string
                          type: object
                        type: array
                    type: object
                  precision:
                    description: |-
                      The network's arithmetic in self-play and the arena. `auto` is `bf16` where the device has it. `int8` is for a
                      ResNet on a processor with AVX2, and is `auto` anywhere else.
                    enum:
                    - auto
                    - f32
                    - bf16
                    - int8
                    type: string
                  randomMoves:
                    description: Random moves among the searched ones of the opening. They yield no samples.
                    properties:
                      chance:
                        description: The chance of one at each ply.
                        format: double
                        maximum: 0.99
                        minimum: 0.0
                        type: number
                      dropEarlier:
                        description: Also drop the samples before one, since the result no longer follows from them.
                        type: boolean
                      plies:
                        description: The plies in which they can happen.
                        format: int64
                        maximum: 65535.0
                        minimum: 1.0
                        type: integer
                    type: object
                  replicas:
                    description: Self-play pods. `kubectl scale`, an HPA or KEDA may set it.
                    format: int64
                    maximum: 10000.0
                    minimum: 0.0
                    type: integer
                    default: 1
                  resign:
                    description: Giving up lost games.
                    properties:
                      below:
                        description: >-
                          A player resigns when a full search gives a value below this. With -1, nobody
                          does.
                        format: double
                        maximum: 0.0
                        minimum: -1.0
                        type: number
                      playOut:
                        description: >-
                          The share of games that are played out anyway, to measure how often resigning
                          is wrong.
                        format: double
                        maximum: 1.0
                        minimum: 0.01
                        type: number
                    type: object
                  rise:
                    description: Fewer simulations early in the run.
                    properties:
                      from:
                        description: >-
                          The share of `search.simulations` that the run starts with. With 1, or with no
                          `stop`, there is no rise.
                        format: double
                        maximum: 1.0
                        minimum: 0.001
                        type: number
                      until:
                        description: The share of the run over which they rise, by equal factors.
                        format: double
                        maximum: 1.0
                        minimum: 0.001
                        type: number
                    type: object
                  search:
                    description: The search for each move.
                    properties:
                      algorithm:
                        description: How the root spends its simulations. Below the root, both use PUCT.
                        oneOf:
                        - required:
                          - gumbel
                        - required:
                          - puct
                        properties:
                          gumbel:
                            description: "Gumbel search: sequential halving among sampled moves. It learns from few simulations."
                            properties:
                              candidates:
                                description: Moves that the root considers.
                                format: int64
                                maximum: 1024.0
                                minimum: 2.0
                                type: integer
                              valueScale:
                                description: A move's value counts as (50 + the most visits) x this many logits.
                                format: double
                                maximum: 100.0
                                minimum: 0.001
                                type: number
                            type: object
                          puct:
                            description: >-
                              PUCT with noise, as in AlphaZero. The policy target is the visit counts, so it
                              needs many.
                            properties:
                              choice:
                                description: How the move is picked once the search is done.
                                oneOf:
                                - required:
                                  - temperature
                                - required:
                                  - valueAndVisits
                                properties:
                                  temperature:
                                    description: |-
                                      Self-play draws it in proportion to visits to the power of one over the temperature. Matches take the most
                                      visited.
                                    properties:
                                      afterwards:
                                        description: For the rest of the game. 0 takes the most visited move.
                                        format: double
                                        maximum: 100.0
                                        minimum: 0.0
                                        type: number
                                      end:
                                        description: >-
                                          If present, it goes in a straight line to this over `moves`. If absent, it
                                          stays level.
                                        format: double
                                        maximum: 100.0
                                        minimum: 0.0
                                        nullable: true
                                        type: number
                                      moves:
                                        description: The plies that the opening lasts.
                                        format: int64
                                        maximum: 65535.0
                                        minimum: 0.0
                                        type: integer
                                      start:
                                        description: At the first move.
                                        format: double
                                        maximum: 100.0
                                        minimum: 0.0
                                        type: number
                                    type: object
                                  valueAndVisits:
                                    description: The visited move with the highest value plus the logarithm of its visits.
                                    type: object
                                type: object
                              forcedPlayouts:
                                description: |-
                                  In self-play, a root move that has a visit gets at least sqrt(this x prior x all visits). Visits that it did
                                  not earn are pruned from the policy target. 0 turns both off.
                                format: double
                                maximum: 100.0
                                minimum: 0.0
                                type: number
                              noise:
                                description: Dirichlet noise on the priors, in self-play.
                                properties:
                                  alpha:
                                    description: Its concentration. About 10 over the number of legal moves suits.
                                    format: double
                                    maximum: 100.0
                                    minimum: 0.001
                                    type: number
                                  everywhere:
                                    description: Add it at every node, and not only at the root.
                                    type: boolean
                                  weight:
                                    description: The share of the prior that it replaces.
                                    format: double
                                    maximum: 1.0
                                    minimum: 0.0
                                    type: number
                                type: object
                            type: object
                        type: object
                      exploration:
                        description: >-
                          PUCT's `c`. Higher values follow the prior more, and the values found so far
                          less.
                        format: double
                        maximum: 100.0
                        minimum: 0.0
                        type: number
                      firstPlayPenalty:
                        description: >-
                          How much worse than its parent an unvisited move is taken to be, with values in
                          -1 to 1.
                        format: double
                        maximum: 2.0
                        minimum: 0.0
                        type: number
                      randomSymmetry:
                        description: >-
                          Show the network each position under a random symmetry. Symmetric images then
                          share no cache entry.
                        type: boolean
                      reuseTree:
                        description: Keep the subtree of the move played for the next search.
                        type: boolean
                      simulations:
                        description: Simulations for each move.
                        format: int64
                        maximum: 1000000.0
                        minimum: 1.0
                        type: integer
                      solver:
                        description: >-
                          Pass proven wins, losses and draws up the tree, and spend no evaluations on
                          them.
                        type: boolean
                    type: object
                  shardSamples:
                    description: >-
                      Samples that a worker gathers before it uploads a shard. Online, it uploads the
                      games of each step at once.
                    format: int64
                    maximum: 100000.0
                    minimum: 1.0
                    type: integer
                type: object
                x-kubernetes-validations:
                - rule: "!has(self.autoscale) || !has(self.replicas) || self.replicas == 1"
                  message: autoscale picks the replicas; remove replicas, or remove autoscale
                default: {}
              startFrom:
                description: >-
                  If present, the run starts with these weights, to fine-tune them or to roll
                  back. Immutable.
                nullable: true
                properties:
                  keepSettings:
                    description: >-
                      With `resume`, whether the defaults are the checkpoint's settings, or else the
                      game's.
                    type: boolean
                  model:
                    description: |-
                      A run (its champion), `RUN@12`, a model file or a checkpoint: a name beside this run in its store, a path, or
                      an `s3://` URL. Its network is the default of `spec.network`.
                    maxLength: 1024
                    minLength: 1
                    type: string
                  resume:
                    description: >-
                      Also take the checkpoint's optimizer state, iteration and clock. The window
                      starts empty.
                    type: boolean
                required:
                - model
                type: object
              stop:
                description: "When the run is complete: at the first of these limits, or never. Raise them to go on."
                properties:
                  after:
                    description: >-
                      After so much time in all, such as `12h`. Time spent suspended, failed or
                      complete does not count.
                    maxLength: 32
                    nullable: true
                    pattern: ^([0-9]{1,6}[dhms])+$
                    type: string
                  iterations:
                    description: After so many iterations in all.
                    format: int64
                    maximum: 9999999.0
                    minimum: 1.0
                    nullable: true
                    type: integer
                type: object
              storage:
                description: Where the run is stored on a cluster. If absent, in the chart's default store.
                nullable: true
                properties:
                  addressing:
                    description: >-
                      Whether the bucket goes in the URL's path or its host name. `Auto` takes the
                      path if there is an endpoint.
                    enum:
                    - Auto
                    - Path
                    - VirtualHosted
                    type: string
                  bucket:
                    description: The bucket, which must exist.
                    maxLength: 63
                    minLength: 3
                    pattern: ^[A-Za-z0-9][-A-Za-z0-9._]*[A-Za-z0-9]$
                    type: string
                  caSecret:
                    description: A Secret in the run's namespace whose `ca.crt` signed the server's certificate.
                    maxLength: 253
                    nullable: true
                    pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                    type: string
                  credentialsSecret:
                    description: |-
                      A Secret in the run's namespace, with `AWS_ACCESS_KEY_ID` and `AWS_SECRET_ACCESS_KEY`. If absent, pods and
                      operator each use their own workload identity.
                    maxLength: 253
                    nullable: true
                    pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                    type: string
                  endpoint:
                    description: The server's URL. If absent, AWS.
                    maxLength: 512
                    nullable: true
                    pattern: ^https?://([-A-Za-z0-9._]+|\[[0-9A-Fa-f:]+\])(:[0-9]{1,5})?(/[-A-Za-z0-9._/]*)?$
                    type: string
                  prefix:
                    description: The run lives under `<prefix>/<namespace>/<name>/`.
                    maxLength: 512
                    pattern: ^([A-Za-z0-9_][-A-Za-z0-9_.=]*(/[A-Za-z0-9_][-A-Za-z0-9_.=]*)*/?)?$
                    type: string
                  region:
                    description: The bucket's region. If absent, `AWS_REGION`, or else `us-east-1`.
                    maxLength: 63
                    nullable: true
                    pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                    type: string
                required:
                - bucket
                type: object
              suspend:
                description: While true, the run holds no pods and its clock stands still.
                type: boolean
              training:
                description: How the network learns from the window.
                properties:
                  averaging:
                    description: Play with an average of recent weights.
                    properties:
                      every:
                        description: >-
                          Steps between two snapshots. An iteration that has none ends with one. 0 turns
                          averaging off.
                        format: int64
                        maximum: 1000000.0
                        minimum: 0.0
                        type: integer
                      snapshots:
                        description: The average counts as at most this many snapshots against a new one.
                        format: int64
                        maximum: 1000000.0
                        minimum: 1.0
                        type: integer
                    type: object
                  batchSize:
                    description: Samples in each step.
                    format: int64
                    maximum: 65536.0
                    minimum: 2.0
                    type: integer
                  batchSplits:
                    description: >-
                      Each batch goes through in this many equal parts, whose gradients are averaged.
                      It saves memory.
                    format: int64
                    maximum: 1024.0
                    minimum: 1.0
                    type: integer
                  dropout:
                    description: "The share of hidden units that each sample leaves out: in dense layers, and after each part of an encoder layer."
                    format: double
                    maximum: 0.9
                    minimum: 0.0
                    type: number
                  heads:
                    description: >-
                      The loss weights of extra heads, which only training computes. A head with 0
                      does not exist.
                    properties:
                      movesLeft:
                        description: The plies until the game ends.
                        format: double
                        maximum: 100.0
                        minimum: 0.0
                        type: number
                      ownership:
                        description: Who holds each cell at the end, in games such as Go and Othello.
                        format: double
                        maximum: 100.0
                        minimum: 0.0
                        type: number
                      policyValue:
                        description: For each move, the position's value if that move proves best.
                        format: double
                        maximum: 100.0
                        minimum: 0.0
                        type: number
                      reply:
                        description: The policy of the next move.
                        format: double
                        maximum: 100.0
                        minimum: 0.0
                        type: number
                      score:
                        description: The lead at the end, in games that count points.
                        format: double
                        maximum: 100.0
                        minimum: 0.0
                        type: number
                      shortValue:
                        description: Search's value over about the next six moves.
                        format: double
                        maximum: 100.0
                        minimum: 0.0
                        type: number
                      softPolicy:
                        description: The policy target to the power of 1/4.
                        format: double
                        maximum: 100.0
                        minimum: 0.0
                        type: number
                    type: object
                  maxGradientNorm:
                    description: Gradients with a larger norm are scaled down to it. 0 turns clipping off.
                    format: double
                    maximum: 1000000.0
                    minimum: 0.0
                    type: number
                  optimizer:
                    description: The optimizer. Its state carries over from one iteration to the next.
                    oneOf:
                    - required:
                      - adamw
                    - required:
                      - adam
                    - required:
                      - sgd
                    properties:
                      adam:
                        description: Adam, with an L2 penalty in the gradient.
                        properties:
                          beta1:
                            description: The decay of the mean gradient.
                            format: double
                            maximum: 0.9999
                            minimum: 0.0
                            type: number
                          beta2:
                            description: The decay of the mean squared gradient.
                            format: double
                            maximum: 0.999999
                            minimum: 0.0
                            type: number
                          l2:
                            description: This times the weights is added to their gradient. Biases and norms are exempt.
                            format: double
                            maximum: 10.0
                            minimum: 0.0
                            type: number
                          learningRate:
                            description: The learning rate, before the schedule scales it.
                            format: double
                            maximum: 1000.0
                            minimum: 0.0
                            type: number
                        type: object
                      adamw:
                        description: Adam with decoupled weight decay.
                        properties:
                          beta1:
                            description: The decay of the mean gradient.
                            format: double
                            maximum: 0.9999
                            minimum: 0.0
                            type: number
                          beta2:
                            description: The decay of the mean squared gradient.
                            format: double
                            maximum: 0.999999
                            minimum: 0.0
                            type: number
                          learningRate:
                            description: The learning rate, before the schedule scales it.
                            format: double
                            maximum: 1000.0
                            minimum: 0.0
                            type: number
                          weightDecay:
                            description: >-
                              Each step shrinks the weights by this times the learning rate. Biases and norms
                              are exempt.
                            format: double
                            maximum: 10.0
                            minimum: 0.0
                            type: number
                        type: object
                      sgd:
                        description: Stochastic gradient descent with momentum.
                        properties:
                          l2:
                            description: This times the weights is added to their gradient. Biases and norms are exempt.
                            format: double
                            maximum: 10.0
                            minimum: 0.0
                            type: number
                          learningRate:
                            description: The learning rate, before the schedule scales it.
                            format: double
                            maximum: 1000.0
                            minimum: 0.0
                            type: number
                          momentum:
                            description: The share of the last update that the next one keeps.
                            format: double
                            maximum: 0.9999
                            minimum: 0.0
                            type: number
                        type: object
                    type: object
                  pod:
                    description: Overrides `spec.pod` for this role.
                    properties:
                      annotations:
                        additionalProperties:
                          type: string
                        description: Annotations for the pods.
                        type: object
                      device:
                        description: Where a network runs.
                        enum:
                        - auto
                        - cpu
                        - cuda
                        nullable: true
                        type: string
                      env:
                        description: Kubernetes environment variables.
                        items:
                          description: EnvVar represents an environment variable present in a Container.
                          properties:
                            name:
                              description: Name of the environment variable. Must be a C_IDENTIFIER.
                              type: string
                            value:
                              description: "Variable references $(VAR_NAME) are expanded using the previously defined environment variables in the container and any service environment variables. If a variable cannot be resolved, the reference in the input string will be unchanged. Double $$ are reduced to a single $, which allows for escaping the $(VAR_NAME) syntax: i.e. \"$$(VAR_NAME)\" will produce the string literal \"$(VAR_NAME)\". Escaped references will never be expanded, regardless of whether the variable exists or not. Defaults to \"\"."
                              type: string
                            valueFrom:
                              description: >-
                                Source for the environment variable's value. Cannot be used if value is not
                                empty.
                              properties:
                                configMapKeyRef:
                                  description: Selects a key of a ConfigMap.
                                  properties:
                                    key:
                                      description: The key to select.
                                      type: string
                                    name:
                                      description: "Name of the referent. This field is effectively required, but due to backwards compatibility is allowed to be empty. Instances of this type with an empty value here are almost certainly wrong. More info: https://kubernetes.io/docs/concepts/overview/working-with-objects/names/#names"
                                      type: string
                                    optional:
                                      description: Specify whether the ConfigMap or its key must be defined
                                      type: boolean
                                  required:
                                  - key
                                  - name
                                  type: object
                                fieldRef:
                                  description: "Selects a field of the pod: supports metadata.name, metadata.namespace, `metadata.labels['<KEY>']`, `metadata.annotations['<KEY>']`, spec.nodeName, spec.serviceAccountName, status.hostIP, status.podIP, status.podIPs."
                                  properties:
                                    apiVersion:
                                      description: Version of the schema the FieldPath is written in terms of, defaults to "v1".
                                      type: string
                                    fieldPath:
                                      description: Path of the field to select in the specified API version.
                                      type: string
                                  required:
                                  - fieldPath
                                  type: object
                                resourceFieldRef:
                                  description: "Selects a resource of the container: only resources limits and requests (limits.cpu, limits.memory, limits.ephemeral-storage, requests.cpu, requests.memory and requests.ephemeral-storage) are currently supported."
                                  properties:
                                    containerName:
                                      description: "Container name: required for volumes, optional for env vars"
                                      type: string
                                    divisor:
                                      description: Specifies the output format of the exposed resources, defaults to "1"
                                      nullable: true
                                      x-kubernetes-int-or-string: true
                                    resource:
                                      description: "Required: resource to select"
                                      type: string
                                  required:
                                  - resource
                                  type: object
                                secretKeyRef:
                                  description: Selects a key of a secret in the pod's namespace
                                  properties:
                                    key:
                                      description: The key of the secret to select from.  Must be a valid secret key.
                                      type: string
                                    name:
                                      description: "Name of the referent. This field is effectively required, but due to backwards compatibility is allowed to be empty. Instances of this type with an empty value here are almost certainly wrong. More info: https://kubernetes.io/docs/concepts/overview/working-with-objects/names/#names"
                                      type: string
                                    optional:
                                      description: Specify whether the Secret or its key must be defined
                                      type: boolean
                                  required:
                                  - key
                                  - name
                                  type: object
                              type: object
                          required:
                          - name
                          type: object
                        type: array
                      gpus:
                        description: >-
                          GPUs for each pod. It also gets the toleration for GPU nodes, and the chart's
                          GPU image.
                        format: int64
                        maximum: 64.0
                        minimum: 0.0
                        nullable: true
                        type: integer
                      image:
                        description: An image whose entry point is `kumite`. If absent, the chart's.
                        maxLength: 512
                        minLength: 1
                        nullable: true
                        type: string
                      labels:
                        additionalProperties:
                          type: string
                        description: Labels for the pods, and for their Job or Deployment.
                        type: object
                      nodeSelector:
                        additionalProperties:
                          type: string
                        description: Labels that a node must have.
                        type: object
                      patch:
                        description: |-
                          Merged into the pod template last, so it holds `metadata` and `spec`. Lists of named things merge by name,
                          and the container's name is `kumite`.
                        type: object
                        x-kubernetes-preserve-unknown-fields: true
                      priorityClassName:
                        description: The priority class.
                        maxLength: 253
                        nullable: true
                        pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                        type: string
                      resources:
                        description: >-
                          The container's requests and limits. A pod works on as many cores as its CPU
                          limit allows.
                        properties:
                          limits:
                            additionalProperties:
                              x-kubernetes-preserve-unknown-fields: true
                            description: What the container may use at most.
                            type: object
                          requests:
                            additionalProperties:
                              x-kubernetes-preserve-unknown-fields: true
                            description: "What the scheduler sets aside, such as `cpu: 4`."
                            type: object
                        type: object
                      runtimeClassName:
                        description: The runtime class.
                        maxLength: 253
                        nullable: true
                        pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                        type: string
                      serviceAccountName:
                        description: The service account, for workload identity. Its API token is not mounted.
                        maxLength: 253
                        nullable: true
                        pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                        type: string
                      tolerations:
                        description: Kubernetes tolerations.
                        items:
                          description: >-
                            The pod this Toleration is attached to tolerates any taint that matches the
                            triple <key,value,effect> using the matching operator <operator>.
                          properties:
                            effect:
                              description: >-
                                Effect indicates the taint effect to match. Empty means match all taint
                                effects. When specified, allowed values are NoSchedule, PreferNoSchedule and NoExecute.
                              type: string
                            key:
                              description: >-
                                Key is the taint key that the toleration applies to. Empty means match all
                                taint keys. If the key is empty, operator must be Exists; this combination means to
                                match all values and all keys.
                              type: string
                            operator:
                              description: >-
                                Operator represents a key's relationship to the value. Valid operators are
                                Exists and Equal. Defaults to Equal. Exists is equivalent to wildcard for value, so
                                that a pod can tolerate all taints of a particular category.
                              type: string
                            tolerationSeconds:
                              description: >-
                                TolerationSeconds represents the period of time the toleration (which must be
                                of effect NoExecute, otherwise this field is ignored) tolerates the taint. By
                                default, it is not set, which means tolerate the taint forever (do not evict). Zero
                                and negative values will be treated as 0 (evict immediately) by the system.
                              format: int64
                              type: integer
                            value:
                              description: >-
                                Value is the taint value the toleration matches to. If the operator is Exists,
                                the value should be empty, otherwise just a regular string.
                              type: string
                          type: object
                        type: array
                    type: object
                  policyLoss:
                    description: >-
                      The policy loss that is reported. The two differ by the target's entropy, and
                      train alike.
                    enum:
                    - kl
                    - crossEntropy
                    type: string
                  policyTarget:
                    description: "What the policy head learns: search's whole policy, or only its top move."
                    enum:
                    - soft
                    - oneHot
                    type: string
                  policyWeight:
                    description: The weight of the policy loss.
                    format: double
                    maximum: 100.0
                    minimum: 0.0
                    type: number
                  precision:
                    description: |-
                      The network's arithmetic in training, which cannot be `int8`. `auto` is `bf16` where the device has it. Weights
                      and losses stay `f32`.
                    enum:
                    - auto
                    - f32
                    - bf16
                    - int8
                    type: string
                  schedule:
                    description: How the learning rate changes over the run.
                    oneOf:
                    - required:
                      - linear
                    - required:
                      - constant
                    - required:
                      - oneCycle
                    - required:
                      - exponential
                    - required:
                      - stepped
                    properties:
                      constant:
                        description: Level throughout.
                        type: object
                      exponential:
                        description: Smaller by the same factor in each iteration.
                        properties:
                          decay:
                            description: The rate is multiplied by this after each iteration.
                            format: double
                            maximum: 1.0
                            minimum: 0.001
                            type: number
                        type: object
                      linear:
                        description: >-
                          Level, then falling in a straight line until `stop`. A run with no `stop` stays
                          level.
                        properties:
                          end:
                            description: The share of the rate that is left at the end.
                            format: double
                            maximum: 1.0
                            minimum: 0.0
                            type: number
                          hold:
                            description: The share of the run for which the rate is level.
                            format: double
                            maximum: 0.99
                            minimum: 0.0
                            type: number
                        type: object
                      oneCycle:
                        description: >-
                          Rising and then falling in straight lines, within each epoch, or each iteration
                          if there are no epochs.
                        properties:
                          decay:
                            description: The peak is multiplied by this after each iteration.
                            format: double
                            maximum: 1.0
                            minimum: 0.001
                            type: number
                          floor:
                            description: The share of the peak at both ends of a cycle.
                            format: double
                            maximum: 1.0
                            minimum: 0.0
                            type: number
                        type: object
                      stepped:
                        description: >-
                          Level between given iterations. Each entry holds until a later one begins, and
                          before any the factor is 1.
                        items:
                          description: One level of a stepped schedule.
                          properties:
                            factor:
                              description: What the learning rate is multiplied by.
                              format: double
                              maximum: 1000.0
                              minimum: 0.0
                              type: number
                            from:
                              description: The first iteration at this level. The run's first is 1.
                              format: int64
                              maximum: 9999999.0
                              minimum: 1.0
                              type: integer
                          required:
                          - factor
                          - from
                          type: object
                        maxItems: 100
                        minItems: 1
                        type: array
                    type: object
                  steps:
                    description: What sets the steps of an iteration.
                    oneOf:
                    - required:
                      - reuse
                    - required:
                      - epochs
                    - required:
                      - online
                    properties:
                      epochs:
                        description: Passes over the window, or over its subset if sampling is tiered.
                        format: int64
                        maximum: 1000.0
                        minimum: 1.0
                        type: integer
                      online:
                        description: |-
                          The trainer steps as games finish, and its weights reach games in progress. An iteration is then an epoch of
                          `iteration.games`.
                        properties:
                          gamesPerStep:
                            description: Finished games for each step.
                            format: int64
                            maximum: 1000000.0
                            minimum: 1.0
                            type: integer
                        type: object
                      reuse:
                        description: Samples trained on for each new one.
                        format: double
                        maximum: 1000.0
                        minimum: 0.001
                        type: number
                    type: object
                  symmetries:
                    description: Show each sample under a random symmetry of the game.
                    type: boolean
                  valueLoss:
                    description: >-
                      The KL divergence of win, draw and loss, or the squared error of the chance to
                      win less the chance to lose.
                    enum:
                    - kl
                    - squaredError
                    type: string
                  valueTarget:
                    description: What the value head learns.
                    oneOf:
                    - required:
                      - lookahead
                    - required:
                      - mixed
                    properties:
                      lookahead:
                        description: >-
                          A mix of a position's search value and the next position's target. The game's
                          result ends the chain.
                        properties:
                          searchWeight:
                            description: >-
                              The share of the position's own search value. With 0 the target is the game's
                              result alone.
                            format: double
                            maximum: 1.0
                            minimum: 0.0
                            type: number
                        type: object
                      mixed:
                        description: A mix of a position's search value and the game's result.
                        properties:
                          end:
                            description: >-
                              The share of the search value at the end of the game. From `start` it goes in a
                              straight line.
                            format: double
                            maximum: 1.0
                            minimum: 0.0
                            type: number
                          ramp:
                            description: "`start` and `end` rise from 0 over this share of the run."
                            format: double
                            maximum: 1.0
                            minimum: 0.0
                            type: number
                          start:
                            description: The share of the search value at the first move.
                            format: double
                            maximum: 1.0
                            minimum: 0.0
                            type: number
                        type: object
                    type: object
                  valueWeight:
                    description: The weight of the value loss.
                    format: double
                    maximum: 100.0
                    minimum: 0.0
                    type: number
                  warmupSteps:
                    description: Steps over which the learning rate rises from zero, when the optimizer is new.
                    format: int64
                    maximum: 10000000.0
                    minimum: 0.0
                    type: integer
                type: object
              window:
                description: "Which samples are trained on: the newest, within these limits."
                properties:
                  games:
                    description: If present, the most games that it holds.
                    format: int64
                    maximum: 1000000000.0
                    minimum: 1.0
                    nullable: true
                    type: integer
                  growth:
                    description: How it grows up to those limits, so that the weak first games leave it early.
                    oneOf:
                    - required:
                      - samples
                    - required:
                      - iterations
                    - required:
                      - fixed
                    properties:
                      fixed:
                        description: Only the limits apply.
                        type: object
                      iterations:
                        description: It spans `start` iterations, and past those one more for each `every`.
                        properties:
                          every:
                            description: Iterations that it takes to grow by one.
                            format: int64
                            maximum: 1000000.0
                            minimum: 1.0
                            type: integer
                          start:
                            description: Iterations in the window at the start.
                            format: int64
                            maximum: 1000.0
                            minimum: 1.0
                            type: integer
                        type: object
                      samples:
                        description: >-
                          It reaches back, by whole iterations, until it holds `base` + `share` x all
                          samples so far.
                        properties:
                          base:
                            description: Samples in the window at the start.
                            format: int64
                            maximum: 1000000000.0
                            minimum: 0.0
                            type: integer
                          share:
                            description: The share of all samples that is added.
                            format: double
                            maximum: 1.0
                            minimum: 0.0
                            type: number
                        type: object
                    type: object
                  heldOut:
                    description: The share of games that are never trained on, and give the held-out metrics.
                    format: double
                    maximum: 0.5
                    minimum: 0.0
                    type: number
                  iterations:
                    description: The most iterations that the window spans.
                    format: int64
                    maximum: 1000.0
                    minimum: 1.0
                    type: integer
                  merge:
                    description: >-
                      If present, samples with the same input, under any symmetry, become one with
                      their mean targets.
                    nullable: true
                    properties:
                      ageDecay:
                        description: >-
                          A duplicate's weight, in the means and in the count, falls from 1 by this for
                          each iteration of its age.
                        format: double
                        maximum: 1.0
                        minimum: 0.0
                        type: number
                      minWeight:
                        description: The weight falls no lower than this.
                        format: double
                        maximum: 1.0
                        minimum: 0.001
                        type: number
                    type: object
                  minimum:
                    description: If present, training waits until the run has made this much.
                    nullable: true
                    oneOf:
                    - required:
                      - samples
                    - required:
                      - games
                    properties:
                      games:
                        description: Counted in games.
                        format: int64
                        maximum: 100000000.0
                        minimum: 1.0
                        type: integer
                      samples:
                        description: Counted in samples.
                        format: int64
                        maximum: 100000000.0
                        minimum: 1.0
                        type: integer
                    type: object
                  samples:
                    description: >-
                      The most samples that it holds, which bounds the trainer's memory. The oldest
                      games leave first.
                    format: int64
                    maximum: 1000000000.0
                    minimum: 1.0
                    type: integer
                  sampling:
                    description: How samples are drawn.
                    oneOf:
                    - required:
                      - uniform
                    - required:
                      - gameFirst
                    - required:
                      - tiered
                    - required:
                      - surprise
                    properties:
                      gameFirst:
                        description: A game, and then one of its samples, so that long games gain no weight.
                        type: object
                      surprise:
                        description: More often where search disagreed with the network's prior.
                        properties:
                          share:
                            description: >-
                              The share of a game's weight that goes by KL divergence from the prior. The
                              rest is spread evenly.
                            format: double
                            maximum: 1.0
                            minimum: 0.0
                            type: number
                        type: object
                      tiered:
                        description: Shuffled passes over a subset that favours frequent positions. It needs `merge`.
                        properties:
                          samples:
                            description: Samples in each iteration's subset.
                            format: int64
                            maximum: 1000000000.0
                            minimum: 1.0
                            type: integer
                          tiers:
                            description: >-
                              With 5, the j-th fifth of the subset comes from the most frequent j fifths of
                              the window.
                            format: int64
                            maximum: 100.0
                            minimum: 1.0
                            type: integer
                        type: object
                      uniform:
                        description: Every sample alike, in shuffled passes.
                        type: object
                    type: object
                type: object
            required:
            - game
            type: object
            x-kubernetes-validations:
            - rule: >-
                has(self.network) == has(oldSelf.network) && (!has(self.network) ||
                self.network == oldSelf.network)
              message: the network is immutable; start a run of another name
            - rule: >-
                has(self.startFrom) == has(oldSelf.startFrom) && (!has(self.startFrom) ||
                self.startFrom == oldSelf.startFrom)
              message: startFrom is immutable; start a run of another name
            - rule: >-
                has(self.dataset) == has(oldSelf.dataset) && (!has(self.dataset) ||
                self.dataset == oldSelf.dataset)
              message: the dataset is immutable; start a run of another name
          status:
            description: The state of a run. All of it can be rebuilt from the store and the run's pods.
            nullable: true
            properties:
              champion:
                description: The iteration whose model plays in self-play.
                format: int64
                minimum: 0.0
                type: integer
              conditions:
                description: The details.
                items:
                  description: >-
                    Condition contains details for one aspect of the current state of this API
                    Resource.
                  properties:
                    lastTransitionTime:
                      description: >-
                        lastTransitionTime is the last time the condition transitioned from one status
                        to another. This should be when the underlying condition changed.  If that is not
                        known, then using the time when the API field changed is acceptable.
                      format: date-time
                      type: string
                    message:
                      description: >-
                        message is a human readable message indicating details about the transition.
                        This may be an empty string.
                      type: string
                    observedGeneration:
                      description: >-
                        observedGeneration represents the .metadata.generation that the condition was
                        set based upon. For instance, if .metadata.generation is currently 12, but the
                        .status.conditions[x].observedGeneration is 9, the condition is out of date with
                        respect to the current state of the instance.
                      format: int64
                      type: integer
                    reason:
                      description: >-
                        reason contains a programmatic identifier indicating the reason for the
                        condition's last transition. Producers of specific condition types may define expected
                        values and meanings for this field, and whether the values are considered a
                        guaranteed API. The value should be a CamelCase string. This field may not be empty.
                      type: string
                    status:
                      description: status of the condition, one of True, False, Unknown.
                      type: string
                    type:
                      description: type of condition in CamelCase or in foo.example.com/CamelCase.
                      type: string
                  required:
                  - lastTransitionTime
                  - message
                  - reason
                  - status
                  - type
                  type: object
                type: array
                x-kubernetes-list-map-keys:
                - type
                x-kubernetes-list-type: map
              elo:
                description: The rating of the newest rated champion. Model 0 has 0.
                format: int64
                type: integer
              eloMargin:
                description: Half the width of that rating's 95% interval.
                format: int64
                type: integer
              estimatedCompletionTime:
                description: When `spec.stop` will be reached, at the present pace.
                format: date-time
                nullable: true
                type: string
              failedRevision:
                description: The spec under which the run failed. Any other spec tries again.
                nullable: true
                type: string
              games:
                description: Games that iterations have taken.
                format: int64
                minimum: 0.0
                type: integer
              iteration:
                description: Finished iterations.
                format: int64
                minimum: 0.0
                type: integer
              location:
                description: The run's URL, as `kumite status` takes it.
                type: string
              observedGeneration:
                description: The generation that this status describes.
                format: int64
                type: integer
              phase:
                description: A summary of the conditions.
                enum:
                - Initializing
                - SelfPlay
                - Training
                - Arena
                - Blocked
                - Suspended
                - Complete
                - Failed
                type: string
              replicas:
                description: Self-play pods.
                format: int64
                minimum: 0.0
                type: integer
              samples:
                description: Samples that iterations have taken.
                format: int64
                minimum: 0.0
                type: integer
              selector:
                description: The label selector of the self-play pods.
                type: string
            type: object
        required:
        - spec
        title: TrainingRun
        type: object
        x-kubernetes-validations:
        - rule: >-
            size(self.metadata.name) <= 40 &&
            self.metadata.name.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?$')
          message: metadata.name must be at most 40 lower-case letters, digits and inner hyphens
    served: true
    storage: true
    subresources:
      scale:
        labelSelectorPath: .status.selector
        specReplicasPath: .spec.selfPlay.replicas
        statusReplicasPath: .status.replicas
      status: {}
