{{- /* A copy for each namespace, because a run reads Secrets only from its own. */}}
{{- if include "kumite.store.enabled" . }}
{{- $name := include "kumite.store" . }}
{{- $given := .Values.localStore.credentials }}
{{- $installed := (lookup "v1" "Secret" .Release.Namespace $name).data | default dict }}
{{- $id := coalesce ($given.accessKeyId | b64enc) $installed.AWS_ACCESS_KEY_ID (randAlphaNum 20 | b64enc) }}
{{- $key := coalesce ($given.secretAccessKey | b64enc) $installed.AWS_SECRET_ACCESS_KEY (randAlphaNum 40 | b64enc) }}
{{- range include "kumite.store.namespaces" . | splitList " " }}
---
apiVersion: v1
kind: Secret
metadata:
  name: {{ $name }}
  namespace: {{ quote . }}
  labels:
    {{- include "kumite.labels" (list $ "store") | nindent 4 }}
data:
  AWS_ACCESS_KEY_ID: {{ quote $id }}
  AWS_SECRET_ACCESS_KEY: {{ quote $key }}
{{- end }}
{{- end }}
