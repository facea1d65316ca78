# Train it with `kumite run examples/connect4.yaml`, or with `kubectl apply -f examples/connect4.yaml`.
apiVersion: kumite.dev/v1alpha1
kind: TrainingRun
metadata:
  name: connect4
spec:
  game:
    name: connect4
  stop:
    after: 3m
