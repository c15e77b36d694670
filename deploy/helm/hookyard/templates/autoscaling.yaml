{{- range $service, $_ := include "hookyard.services" . | fromYaml }}
{{- $it := list $ $service }}
{{- $target := printf "%s-%s" (include "hookyard.name" $) $service }}
{{- with (include "hookyard.workload" $it | fromYaml).autoscaling }}
{{- if eq .mode "cpu" }}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  {{- include "hookyard.metadata" $it | nindent 2 }}
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: {{ $target }} }
  minReplicas: {{ .minReplicas }}
  maxReplicas: {{ .maxReplicas }}
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: { type: Utilization, averageUtilization: {{ .cpuPercent }} }
{{- else if eq .mode "lag" }}
{{- if not (has $service (list "router" "delivery")) }}
{{- fail (printf "%s reads no consumer group, so it cannot scale on lag. Use the mode cpu." $service) }}
{{- end }}
{{- if and $.Values.keda.prometheus (not $.Values.monitoring.serviceMonitor) }}
{{- fail "keda.prometheus reads what the chart's ServiceMonitor collects. Set monitoring.serviceMonitor too." }}
{{- end }}
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  {{- include "hookyard.metadata" $it | nindent 2 }}
spec:
  scaleTargetRef: { name: {{ $target }} }
  minReplicaCount: {{ .minReplicas }}
  maxReplicaCount: {{ .maxReplicas }}
  triggers:
    {{- if $.Values.keda.prometheus }}
    - type: prometheus
      metadata:
        serverAddress: {{ quote $.Values.keda.prometheus }}
        {{- $consumers := eq $service "router" | ternary "events|sources" "deliveries" }}
        query: {{ printf "sum(hookyard_consumer_lag_records{namespace=%q, service=%q, consumer=~%q})" $.Release.Namespace (printf "%s-metrics" (include "hookyard.name" $)) $consumers | quote }}
        threshold: {{ toJson .lagRecords | quote }}
        # Missing figures must not read as no lag.
        ignoreNullValues: 'false'
    {{- else }}
    # With no topic named, KEDA counts every topic that the group reads.
    - type: kafka
      metadata:
        bootstrapServers: {{ join "," $.Values.kafka.brokers | quote }}
        consumerGroup: {{ printf "%s%s" ($.Values.settings.TOPIC_PREFIX | default "hookyard.") $service | quote }}
        lagThreshold: {{ toJson .lagRecords | quote }}
        offsetResetPolicy: earliest
    {{- end }}
      {{- with $.Values.keda.authenticationRef }}
      authenticationRef: { name: {{ quote . }} }
      {{- end }}
{{- end }}
{{- end }}
{{- end }}
