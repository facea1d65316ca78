{{- /* These extend the built-in admin, edit and view roles to TrainingRuns. */}}
{{- if not .Values.singleNamespace }}
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "kumite.name" . }}-edit
  labels:
    {{- include "kumite.labels" (list . "rbac") | nindent 4 }}
    rbac.authorization.k8s.io/aggregate-to-admin: "true"
    rbac.authorization.k8s.io/aggregate-to-edit: "true"
rules:
  - apiGroups: [kumite.dev]
    resources: [trainingruns]
    verbs: [get, list, watch, create, update, patch, delete, deletecollection]
  - apiGroups: [kumite.dev]
    resources: [trainingruns/scale]
    verbs: [get, update, patch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "kumite.name" . }}-view
  labels:
    {{- include "kumite.labels" (list . "rbac") | nindent 4 }}
    rbac.authorization.k8s.io/aggregate-to-view: "true"
rules:
  - apiGroups: [kumite.dev]
    resources: [trainingruns]
    verbs: [get, list, watch]
  - apiGroups: [kumite.dev]
    resources: [trainingruns/scale]
    verbs: [get]
{{- end }}
