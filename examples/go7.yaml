apiVersion: kumite.dev/v1alpha1
kind: TrainingRun
metadata:
  name: go7
spec:
  game:
    name: go
    options: {size: 7, komi: 9}
  stop:
    after: 30m
