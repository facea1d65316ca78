{{/* A Service's name has at most 63 characters. */}}
{{- define "kumite.dashboard" -}}
{{ include "kumite.name" . | trunc 53 | trimSuffix "-" }}-dashboard
{{- end }}

{{- define "kumite.dashboard.image" -}}
{{- $own := .Values.dashboard.image -}}
{{- $runner := .Values.runner.image -}}
{{- $image := $own.repository | empty | ternary (dict "repository" $runner.repository "tag" ($own.tag | default $runner.tag)) $own -}}
{{ include "kumite.image" (list . $image) }}
{{- end }}

{{/* The URLs of the runs, as a JSON list. */}}
{{- define "kumite.dashboard.runs" -}}
{{- $default := include "kumite.defaultStorage" . | fromYaml -}}
{{- $urls := list -}}
{{- range .Values.dashboard.runs -}}
  {{- if hasPrefix "s3://" . -}}
    {{- $urls = append $urls . -}}
  {{- else if $default.bucket -}}
    {{- $folders := list $default.bucket ($default.prefix | default "" | trimSuffix "/") . -}}
    {{- $urls = append $urls (printf "s3://%s" (compact $folders | join "/")) -}}
  {{- else -}}
    {{- fail (printf "dashboard.runs: there is no default store, so give %s as an s3:// URL" .) -}}
  {{- end -}}
{{- else -}}
  {{- fail "dashboard.enabled needs at least one run in dashboard.runs" -}}
{{- end -}}
{{ uniq $urls | toJson }}
{{- end }}

{{/* How the dashboard reaches its store, as YAML. Another server gets nothing of the default store's, least of all its key. */}}
{{- define "kumite.dashboard.storage" -}}
{{- $own := .Values.dashboard.storage -}}
{{- $storage := kindIs "string" $own.endpoint | ternary dict (include "kumite.defaultStorage" . | fromYaml) -}}
{{- if and $storage.endpoint (eq ($storage.addressing | default "") "VirtualHosted") -}}
  {{- fail "the dashboard cannot use VirtualHosted addressing: set dashboard.storage.endpoint to a server that takes the bucket in the path" -}}
{{- end -}}
{{- range $key, $value := $own -}}
  {{- if kindIs "string" $value }}{{ $_ := set $storage $key $value }}{{ end -}}
{{- end -}}
{{ toYaml $storage }}
{{- end }}
