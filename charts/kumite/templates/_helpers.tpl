{{/* The stem of every name, short enough to leave room for a suffix. */}}
{{- define "kumite.name" -}}
{{- $name := contains "kumite" .Release.Name | ternary .Release.Name (printf "%s-kumite" .Release.Name) -}}
{{- $name | replace "." "-" | trunc 54 | trimSuffix "-" -}}
{{- end }}

{{- define "kumite.operator" -}}
{{ include "kumite.name" . }}-operator
{{- end }}

{{- define "kumite.store" -}}
{{ include "kumite.name" . }}-store
{{- end }}

{{/* Takes (list ROOT COMPONENT), as does kumite.labels. */}}
{{- define "kumite.selector" -}}
app.kubernetes.io/name: kumite
app.kubernetes.io/instance: {{ (first .).Release.Name | quote }}
app.kubernetes.io/component: {{ last . }}
{{- end }}

{{- define "kumite.labels" -}}
{{- $root := first . -}}
{{ include "kumite.selector" . }}
app.kubernetes.io/version: {{ $root.Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ $root.Release.Service }}
helm.sh/chart: {{ printf "%s-%s" $root.Chart.Name $root.Chart.Version | replace "+" "_" }}
{{- end }}

{{/* Takes (list ROOT IMAGE). */}}
{{- define "kumite.image" -}}
{{ printf "%s:%s" (last .).repository ((last .).tag | default (first .).Chart.AppVersion) | quote }}
{{- end }}

{{/* Together, these two pass the restricted Pod Security level. */}}
{{- define "kumite.podSecurity" -}}
runAsNonRoot: true
runAsUser: 65532
runAsGroup: 65532
fsGroup: 65532
seccompProfile:
  type: RuntimeDefault
{{- end }}

{{- define "kumite.containerSecurity" -}}
allowPrivilegeEscalation: false
readOnlyRootFilesystem: true
capabilities:
  drop: [ALL]
{{- end }}

{{/* Empty when the local store is off. */}}
{{- define "kumite.store.enabled" -}}
{{- $enabled := .Values.localStore.enabled -}}
{{- if kindIs "bool" $enabled | ternary $enabled (not .Values.storage.default.bucket) }}true{{ end -}}
{{- end }}

{{- define "kumite.store.port" -}}
{{ eq .Values.localStore.kind "minio" | ternary 9000 8333 }}
{{- end }}

{{/* The namespaces that get the local store's credentials, separated by spaces. */}}
{{- define "kumite.store.namespaces" -}}
{{- $others := .Values.singleNamespace | ternary list (.Values.localStore.namespaces | default list) -}}
{{ prepend $others .Release.Namespace | uniq | join " " }}
{{- end }}

{{/* The storage of runs that name none, as YAML. */}}
{{- define "kumite.defaultStorage" -}}
{{- $storage := dict -}}
{{- range $key, $value := .Values.storage.default -}}
  {{- if $value }}{{ $_ := set $storage $key $value }}{{ end -}}
{{- end -}}
{{- $local := include "kumite.store.enabled" . -}}
{{- if and $local $storage.bucket -}}
  {{- fail "localStore.enabled and storage.default.bucket both give a default store: choose one" -}}
{{- end -}}
{{- if not $storage.bucket -}}
  {{- range $key, $_ := $local | empty | ternary $storage (omit $storage "prefix") -}}
    {{- fail (printf "storage.default.%s needs storage.default.bucket" $key) -}}
  {{- end -}}
{{- end -}}
{{- if $local -}}
  {{- $name := include "kumite.store" . -}}
  {{- $endpoint := printf "http://%s.%s.svc:%s" $name .Release.Namespace (include "kumite.store.port" .) -}}
  {{- $storage = merge $storage (dict "bucket" "runs" "endpoint" $endpoint "region" "us-east-1" "addressing" "Path" "credentialsSecret" $name) -}}
{{- end -}}
{{- with $storage }}{{ toYaml . }}{{ end -}}
{{- end }}

{{/* The operator's config.yaml. */}}
{{- define "kumite.config" -}}
leaseName: {{ include "kumite.operator" . }}
{{- if .Values.singleNamespace }}
watchNamespace: {{ .Release.Namespace | quote }}
{{- end }}
gpuResource: {{ .Values.gpuResource | quote }}
runner:
  image: {{ include "kumite.image" (list . .Values.runner.image) }}
  gpuImage: {{ include "kumite.image" (list . .Values.runner.gpuImage) }}
  pullPolicy: {{ .Values.runner.pullPolicy }}
  {{- with .Values.runner.pullSecrets }}
  pullSecrets: {{ toJson . }}
  {{- end }}
{{- with include "kumite.defaultStorage" . }}
defaultStorage:
  {{- . | nindent 2 }}
{{- end }}
{{- with .Values.storage.allowedEndpoints }}
allowedEndpoints: {{ toJson . }}
{{- end }}
{{- with .Values.storage.identityBuckets }}
identityBuckets: {{ toJson . }}
{{- end }}
{{- end }}
