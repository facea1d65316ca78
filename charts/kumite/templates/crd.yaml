{{- /* A template, because Helm never upgrades what is in crds/. Kept, because deleting a CRD deletes every run. */}}
{{- if .Values.crds.create }}
{{- $crd := .Files.Get "files/trainingruns.yaml" | fromYaml }}
{{- $_ := set $crd.metadata "annotations" (dict "helm.sh/resource-policy" "keep") }}
{{- toYaml $crd }}
{{- end }}
