{{- range $service, $ports := include "hookyard.services" . | fromYaml }}
{{- $it := list $ $service }}
{{- $workload := include "hookyard.workload" $it | fromYaml }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "hookyard.metadata" $it | nindent 2 }}
spec:
  {{- if eq $workload.autoscaling.mode "off" }}
  replicas: {{ $workload.replicas }}
  {{- end }}
  minReadySeconds: 5
  strategy:
    rollingUpdate: { maxSurge: 1, maxUnavailable: 0 }
  selector:
    matchLabels:
      {{- include "hookyard.selector" $it | nindent 6 }}
  template:
    metadata:
      labels: {{ merge (include "hookyard.labels" $it | fromYaml) $workload.podLabels | toJson }}
      annotations: {{ toJson $workload.podAnnotations }}
    spec:
      {{- with $.Values.topologyKeys }}
      topologySpreadConstraints:
        {{- range . }}
        - topologyKey: {{ quote . }}
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              {{- include "hookyard.selector" $it | nindent 14 }}
        {{- end }}
      {{- end }}
      {{- include "hookyard.pod" $it | nindent 6 }}
          args: [serve, {{ $service }}]
          ports:
            - { name: ops, containerPort: 9464 }
            {{- range $name, $port := $ports }}
            - { name: {{ $name }}, containerPort: {{ $port }} }
            {{- end }}
          # /healthz depends on neither Kafka nor PostgreSQL: restarting would not bring them back.
          startupProbe:
            httpGet: { path: /healthz, port: ops }
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: ops }
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /readyz, port: ops }
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 3
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "hookyard.metadata" $it | nindent 2 }}
spec:
  maxUnavailable: 1
  # An outage of Kafka makes every pod unready, and must not block the draining of nodes as well.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "hookyard.selector" $it | nindent 6 }}
{{- end }}
