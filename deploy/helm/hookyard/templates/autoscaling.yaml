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
    # With no topic named, KEDA counts every topic that the group reads.
    - type: kafka
      metadata:
        bootstrapServers: {{ join "," $.Values.kafka.brokers | quote }}
        consumerGroup: {{ printf "%s%s" ($.Values.settings.TOPIC_PREFIX | default "hookyard.") $service | quote }}
        lagThreshold: {{ toJson .lagRecords | quote }}
        offsetResetPolicy: earliest
      {{- with $.Values.keda.authenticationRef }}
      authenticationRef: { name: {{ quote . }} }
      {{- end }}
{{- end }}
{{- end }}
{{- end }}
