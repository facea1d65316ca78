apiVersion: kumite.dev/v1alpha1
kind: TrainingRun
metadata:
  name: oware
spec:
  game:
    name: oware
  stop:
    after: 10m
