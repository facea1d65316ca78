{{- $labels := include "kumite.labels" (list . "monitoring") }}
{{- $monitor := .Values.monitoring.podMonitor }}
{{- $rules := .Values.monitoring.rules }}
{{- if $monitor.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: {{ include "kumite.operator" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- merge (fromYaml $labels) $monitor.labels | toYaml | nindent 4 }}
spec:
  selector:
    matchLabels:
      {{- include "kumite.selector" (list . "operator") | nindent 6 }}
  podMetricsEndpoints:
    - port: http
      {{- with $monitor.interval }}
      interval: {{ . }}
      {{- end }}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: {{ include "kumite.name" . }}-runs
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- merge (fromYaml $labels) $monitor.labels | toYaml | nindent 4 }}
spec:
  {{- if not .Values.singleNamespace }}
  namespaceSelector:
    any: true
  {{- end }}
  selector:
    matchLabels:
      app.kubernetes.io/name: kumite
    matchExpressions:
      - key: app.kubernetes.io/component
        operator: In
        values: [self-play, train, arena]
  podMetricsEndpoints:
    - port: metrics
      {{- with $monitor.interval }}
      interval: {{ . }}
      {{- end }}
      # The operator's name for it, so that the two kinds of metric join.
      relabelings:
        - action: replace
          sourceLabels: [__meta_kubernetes_namespace]
          targetLabel: run_namespace
{{- end }}
{{- if $rules.enabled }}
{{- $alerts := .Files.Get "files/alerts.yaml"
  | replace "UNDER_WAY" `kumite_run_phase{OPERATOR, phase=~"SelfPlay|Training|Arena"} == 1`
  | replace "OPERATOR" (printf "namespace=%q" .Release.Namespace)
  | replace "NO_PROGRESS_SECONDS" (mul $rules.noProgressMinutes 60 | toString)
  | fromYamlArray }}
{{- /* Alertmanager routes by namespace, so a run's alerts go to whoever owns the run. */}}
{{- range $alerts }}
{{- $_ := set .labels "namespace" (hasPrefix "KumiteOperator" .alert | ternary $.Release.Namespace "{{ $labels.run_namespace }}") }}
{{- end }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ include "kumite.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- merge (fromYaml $labels) $rules.labels | toYaml | nindent 4 }}
spec:
  groups:
    - name: kumite
      {{- with $rules.interval }}
      interval: {{ . }}
      {{- end }}
      rules:
        {{- toYaml $alerts | nindent 8 }}
{{- end }}
