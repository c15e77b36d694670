{{- $metadata := include "hookyard.metadata" (list . "") | fromYaml }}
{{- $_ := merge $metadata.labels .Values.monitoring.labels }}
{{- if .Values.monitoring.serviceMonitor }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "hookyard.metadata" (list . "metrics") | nindent 2 }}
spec:
  clusterIP: None
  # A process that is not ready has the most to tell.
  publishNotReadyAddresses: true
  selector:
    {{- include "hookyard.selector" (list . "") | nindent 4 }}
  ports:
    - { name: ops, port: 9464, targetPort: ops }
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- toYaml $metadata | nindent 2 }}
spec:
  selector:
    matchLabels:
      {{- include "hookyard.selector" (list . "metrics") | nindent 6 }}
  endpoints:
    - { port: ops, path: /metrics, interval: 30s }
{{- end }}
{{- if .Values.monitoring.alerts }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- toYaml $metadata | nindent 2 }}
spec:
  {{- /* Each selector is held to this namespace, so that another installation neither fires nor hides an alert. */}}
  {{- $rules := regexReplaceAll "(hookyard_\\w+)(\\{?)" (.Files.Get "files/alerts.yaml") (printf "${1}{namespace=%q}${2}" .Release.Namespace) }}
  {{- $rules | replace "}{" ", " | nindent 2 }}
{{- end }}
{{- if .Values.monitoring.dashboard }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "hookyard.metadata" (list . "dashboard") | nindent 2 }}
    grafana_dashboard: '1'
data:
  hookyard.json: {{ .Files.Get "files/dashboard.json" | toJson }}
{{- end }}
