{{/* The part of the local store's container that differs between the kinds. */}}

{{- define "kumite.store.seaweedfs" -}}
command: [weed]
args:
  - mini
  - -dir=/data
  - -bucket=runs
  # The data records this address, so it must not be the pod's, which changes.
  - -ip=127.0.0.1
  - -ip.bind=0.0.0.0
  - -master.telemetry=false
  - -admin.ui=false
  - -webdav=false
  - -s3.port.iceberg=0
  - -s3.port.lance=0
  - -s3.autoCreateBucket=false
envFrom:
  - secretRef:
      name: {{ include "kumite.store" . }}
# The S3 port opens before the bucket exists.
startupProbe:
  httpGet:
    path: /buckets/runs/?limit=1
    port: 8888
  periodSeconds: 1
  timeoutSeconds: 5
  failureThreshold: 300
readinessProbe:
  httpGet:
    path: /healthz
    port: s3
  periodSeconds: 2
  timeoutSeconds: 5
{{- end }}

{{- define "kumite.store.minio" -}}
args: [server, /data]
env:
  - name: MINIO_ROOT_USER
    valueFrom:
      secretKeyRef:
        name: {{ include "kumite.store" . }}
        key: AWS_ACCESS_KEY_ID
  - name: MINIO_ROOT_PASSWORD
    valueFrom:
      secretKeyRef:
        name: {{ include "kumite.store" . }}
        key: AWS_SECRET_ACCESS_KEY
  - name: MINIO_BROWSER
    value: "off"
  - name: MINIO_CALLHOME_ENABLE
    value: "off"
  - name: MINIO_UPDATE
    value: "off"
  - name: HOME
    value: /tmp
readinessProbe:
  httpGet:
    path: /minio/health/ready
    port: s3
  periodSeconds: 2
  timeoutSeconds: 5
{{- end }}
