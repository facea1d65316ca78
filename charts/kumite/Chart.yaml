apiVersion: v2
name: kumite
description: Trains AlphaZero-style game agents from TrainingRun manifests
type: application
version: 0.1.0
appVersion: 0.1.0
