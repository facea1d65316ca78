apiVersion: kumite.dev/v1alpha1
kind: TrainingRun
metadata:
  name: hex
spec:
  game:
    name: hex
    options: {size: 7}
  # For a cluster: the image that the Dockerfile beside this makes.
  pod:
    image: kumite-hex:0.1.0
  stop:
    after: 2m
