# The operator's image. images/Dockerfile builds it, and the runner's two.
image:
  repository: kumite-operator
  # Empty means the chart's appVersion, here and in the runner's images.
  tag: ""
  pullPolicy: IfNotPresent
# Pull secrets of the operator, the dashboard and the local store, as [{name: NAME}].
imagePullSecrets: []

# The pods of a run, unless its own `pod` says otherwise.
runner:
  image:
    repository: kumite
    tag: ""
  # For pods that ask for a GPU.
  gpuImage:
    repository: kumite-cuda
    tag: ""
  pullPolicy: IfNotPresent
  # Names of pull secrets in each run's namespace.
  pullSecrets: []

# The resource that a run's `pod.gpus` requests.
gpuResource: nvidia.com/gpu

# Serve only the release's namespace, with no cluster-wide rights.
singleNamespace: false

crds:
  # Turn off if an administrator or another release provides the TrainingRun CRD.
  create: true

storage:
  # For runs with no spec.storage. With no bucket, they use the local store.
  default:
    bucket: ""
    prefix: ""
    # Empty means AWS.
    endpoint: ""
    region: ""
    # Auto, Path or VirtualHosted.
    addressing: ""
    # A Secret in each run's namespace, with AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.
    credentialsSecret: ""
    # A Secret in each run's namespace, with ca.crt.
    caSecret: ""
  # Endpoints that a run may name. Empty means any.
  allowedEndpoints: []
  # Buckets, besides the default one, that a run with no endpoint and no credentialsSecret
  # may have the operator open with its own identity.
  identityBuckets: []

# An S3 server in the cluster, for testing only: one pod, plain HTTP, one key for everybody.
localStore:
  # true or false. Unset, it is on exactly when storage.default.bucket is empty.
  enabled: null
  # seaweedfs or minio.
  kind: seaweedfs
  seaweedfs:
    image:
      repository: docker.io/chrislusf/seaweedfs
      tag: "4.48"
  minio:
    # MinIO no longer publishes images; this is a drop-in fork.
    image:
      repository: docker.io/pgsty/silo
      tag: RELEASE.2026-10-26T00-00-00Z
  pullPolicy: IfNotPresent
  # Namespaces, besides the release's, that get the credentials and so can hold runs.
  # They must exist. Ignored with singleNamespace.
  namespaces: [default]
  # Those left empty are generated, and kept across upgrades.
  credentials:
    accessKeyId: ""
    secretAccessKey: ""
  # Without this, the data is lost with the store's pod.
  persistence:
    enabled: false
    # Use this claim instead of making one.
    existingClaim: ""
    size: 10Gi
    # Empty means the cluster's default class.
    storageClass: ""
  resources:
    requests:
      cpu: 50m
      memory: 256Mi

# `kumite dashboard`, behind a ClusterIP Service. It has no login.
dashboard:
  enabled: false
  # Each is NAMESPACE/NAME of a run in the default store, or an s3:// URL as in a run's status.location.
  runs: []
  # With no repository, runner.image. A game of your own needs your own image.
  image:
    repository: ""
    tag: ""
  # What is unset is as in the default store, unless endpoint is set. "" means none, and for endpoint, AWS.
  # The Secrets are in the release's namespace.
  storage:
    endpoint: null
    region: null
    credentialsSecret: null
    caSecret: null
  serviceAccount:
    # For workload identity, when there is no credentialsSecret.
    annotations: {}
  resources:
    requests:
      cpu: 100m
      memory: 512Mi
    limits:
      memory: 2Gi
  nodeSelector: {}
  tolerations: []

# Both kinds of object need the Prometheus Operator's CRDs.
monitoring:
  # Scrapes the operator and the pods of runs.
  podMonitor:
    enabled: false
    # Those that your Prometheus selects by, such as release: prometheus.
    labels: {}
    # Such as 30s. Empty means Prometheus's own.
    interval: ""
  # Alerts, as a PrometheusRule.
  rules:
    enabled: false
    labels: {}
    interval: ""
    # How long a run that is under way may record nothing. Keep it above the longest iteration.
    noProgressMinutes: 120

# The rest is about the operator's own pods.

# Replicas elect a leader, and the others stand by.
replicas: 1
# error, warn, info, debug or trace.
logLevel: info
# Extra environment, such as the operator's own AWS identity.
env: []
envFrom: []
serviceAccount:
  # For workload identity, such as eks.amazonaws.com/role-arn.
  annotations: {}
resources:
  requests:
    cpu: 50m
    memory: 64Mi
  limits:
    memory: 256Mi
nodeSelector: {}
tolerations: []
affinity: {}
priorityClassName: ""
podLabels: {}
podAnnotations: {}
