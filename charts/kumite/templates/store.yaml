{{- if include "kumite.store.enabled" . }}
{{- $name := include "kumite.store" . }}
{{- $component := list . "store" }}
{{- $store := .Values.localStore }}
{{- $minio := eq $store.kind "minio" }}
{{- $image := include "kumite.image" (list . (get $store $store.kind).image) }}
{{- $port := include "kumite.store.port" . }}
apiVersion: v1
kind: Service
metadata:
  name: {{ $name }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "kumite.labels" $component | nindent 4 }}
spec:
  selector:
    {{- include "kumite.selector" $component | nindent 4 }}
  ports:
    - name: s3
      port: {{ $port }}
      targetPort: s3
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ $name }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "kumite.labels" $component | nindent 4 }}
spec:
  # Two servers must never share the volume.
  strategy:
    type: Recreate
  selector:
    matchLabels:
      {{- include "kumite.selector" $component | nindent 6 }}
  template:
    metadata:
      # No version label: it would restart the store at each upgrade, and lose data that has no volume.
      labels:
        {{- include "kumite.selector" $component | nindent 8 }}
      annotations:
        checksum/credentials: {{ toJson $store.credentials | sha256sum | quote }}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        {{- include "kumite.podSecurity" . | nindent 8 }}
      {{- with .Values.imagePullSecrets }}
      imagePullSecrets:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- if $minio }}
      # On a single drive, MinIO takes each folder for a bucket.
      initContainers:
        - name: bucket
          image: {{ $image }}
          imagePullPolicy: {{ $store.pullPolicy }}
          command: [mkdir, -p, /data/runs]
          securityContext:
            {{- include "kumite.containerSecurity" . | nindent 12 }}
          volumeMounts:
            - name: data
              mountPath: /data
      {{- end }}
      containers:
        - name: store
          image: {{ $image }}
          imagePullPolicy: {{ $store.pullPolicy }}
          {{- include (printf "kumite.store.%s" $store.kind) . | nindent 10 }}
          ports:
            - name: s3
              containerPort: {{ $port }}
          {{- with $store.resources }}
          resources:
            {{- toYaml . | nindent 12 }}
          {{- end }}
          securityContext:
            {{- include "kumite.containerSecurity" . | nindent 12 }}
          volumeMounts:
            - name: data
              mountPath: /data
            - name: tmp
              mountPath: /tmp
      volumes:
        - name: data
          {{- if $store.persistence.enabled }}
          persistentVolumeClaim:
            claimName: {{ $store.persistence.existingClaim | default $name | quote }}
          {{- else }}
          emptyDir: {}
          {{- end }}
        - name: tmp
          emptyDir: {}
{{- if and $store.persistence.enabled (not $store.persistence.existingClaim) }}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: {{ $name }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "kumite.labels" $component | nindent 4 }}
  annotations:
    helm.sh/resource-policy: keep
spec:
  accessModes: [ReadWriteOnce]
  {{- with $store.persistence.storageClass }}
  storageClassName: {{ quote . }}
  {{- end }}
  resources:
    requests:
      storage: {{ $store.persistence.size | quote }}
{{- end }}
{{- end }}
