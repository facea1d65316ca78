# The quickest way to see a whole run. Its champion does not lose.
apiVersion: kumite.dev/v1alpha1
kind: TrainingRun
metadata:
  name: tictactoe
spec:
  game:
    name: tictactoe
  stop:
    iterations: 10
