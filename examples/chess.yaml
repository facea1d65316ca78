# The defaults suit a processor, and chess needs far more than that to play well. See recipes/braun.yaml, and docs/operations.md.
apiVersion: kumite.dev/v1alpha1
kind: TrainingRun
metadata:
  name: chess
spec:
  game:
    name: chess
  stop:
    after: 12h
