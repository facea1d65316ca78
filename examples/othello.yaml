apiVersion: kumite.dev/v1alpha1
kind: TrainingRun
metadata:
  name: othello
spec:
  game:
    name: othello
  stop:
    after: 10m
