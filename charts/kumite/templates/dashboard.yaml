{{- if .Values.dashboard.enabled }}
{{- $name := include "kumite.dashboard" . }}
{{- $component := list . "dashboard" }}
{{- $dashboard := .Values.dashboard }}
{{- $storage := include "kumite.dashboard.storage" . | fromYaml }}
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ $name }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "kumite.labels" $component | nindent 4 }}
  {{- with $dashboard.serviceAccount.annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ $name }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "kumite.labels" $component | nindent 4 }}
spec:
  type: ClusterIP
  selector:
    {{- include "kumite.selector" $component | nindent 4 }}
  ports:
    - name: http
      port: 8080
      targetPort: http
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ $name }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "kumite.labels" $component | nindent 4 }}
spec:
  selector:
    matchLabels:
      {{- include "kumite.selector" $component | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "kumite.labels" $component | nindent 8 }}
      {{- if include "kumite.store.enabled" . }}
      annotations:
        checksum/credentials: {{ toJson .Values.localStore.credentials | sha256sum | quote }}
      {{- end }}
    spec:
      serviceAccountName: {{ $name }}
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        {{- include "kumite.podSecurity" . | nindent 8 }}
      {{- range $key, $value := merge (pick $dashboard "nodeSelector" "tolerations") (pick .Values "imagePullSecrets") }}
      {{- if $value }}
      {{- dict $key $value | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
      containers:
        - name: dashboard
          image: {{ include "kumite.dashboard.image" . }}
          imagePullPolicy: {{ .Values.runner.pullPolicy }}
          args:
            - dashboard
            {{- include "kumite.dashboard.runs" . | fromJsonArray | toYaml | nindent 12 }}
            - --listen
            - 0.0.0.0:8080
          env:
            # The pod shares its cores, and a thread that spins for one that is not running wastes both.
            - name: OMP_WAIT_POLICY
              value: passive
            {{- with $storage.endpoint }}
            - name: AWS_ENDPOINT_URL
              value: {{ quote . }}
            {{- end }}
            {{- with $storage.region }}
            - name: AWS_REGION
              value: {{ quote . }}
            {{- end }}
            {{- if $storage.credentialsSecret }}
            {{- range list "AWS_ACCESS_KEY_ID" "AWS_SECRET_ACCESS_KEY" "AWS_SESSION_TOKEN" }}
            - name: {{ . }}
              valueFrom:
                secretKeyRef:
                  name: {{ quote $storage.credentialsSecret }}
                  key: {{ . }}
                  optional: {{ eq . "AWS_SESSION_TOKEN" }}
            {{- end }}
            - name: AWS_EC2_METADATA_DISABLED
              value: "true"
            {{- end }}
            {{- if $storage.caSecret }}
            - name: AWS_CA_BUNDLE
              value: /etc/kumite/ca.crt
            {{- end }}
          ports:
            - name: http
              containerPort: 8080
          startupProbe:
            httpGet:
              path: /healthz
              port: http
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 60
          livenessProbe:
            httpGet:
              path: /healthz
              port: http
            timeoutSeconds: 5
          {{- with $dashboard.resources }}
          resources:
            {{- toYaml . | nindent 12 }}
          {{- end }}
          securityContext:
            {{- include "kumite.containerSecurity" . | nindent 12 }}
          volumeMounts:
            - name: tmp
              mountPath: /tmp
            {{- if $storage.caSecret }}
            - name: ca
              mountPath: /etc/kumite
              readOnly: true
            {{- end }}
      volumes:
        - name: tmp
          emptyDir: {}
        {{- with $storage.caSecret }}
        - name: ca
          secret:
            secretName: {{ quote . }}
            items:
              - key: ca.crt
                path: ca.crt
        {{- end }}
{{- end }}
