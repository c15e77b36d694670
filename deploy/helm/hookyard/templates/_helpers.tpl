{{- define "hookyard.name" -}}
{{- contains "hookyard" .Release.Name | ternary .Release.Name (printf "%s-hookyard" .Release.Name) | trunc 48 | trimSuffix "-" -}}
{{- end -}}

{{/* Each service's ports besides the one for probes and metrics. */}}
{{- define "hookyard.services" -}}
gateway: { http: 8080, grpc: 8081 }
subscriptions: { grpc: 8082 }
router: {}
delivery: { grpc: 8083 }
{{- end -}}

{{/* The templates below take (list $ COMPONENT). An empty component means all of them. */}}
{{- define "hookyard.selector" -}}
app.kubernetes.io/name: hookyard
app.kubernetes.io/instance: {{ (first .).Release.Name | quote }}
{{- with last . }}
app.kubernetes.io/component: {{ . }}
{{- end }}
{{- end -}}

{{- define "hookyard.labels" -}}
{{ include "hookyard.selector" . }}
app.kubernetes.io/version: {{ (first .).Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ (first .).Release.Service }}
{{- end -}}

{{- define "hookyard.metadata" -}}
name: {{ include "hookyard.name" (first .) }}{{ with last . }}-{{ . }}{{ end }}
namespace: {{ (first .).Release.Namespace | quote }}
labels:
  {{- include "hookyard.labels" . | nindent 2 }}
{{- end -}}

{{/* The component's own values, over the defaults. */}}
{{- define "hookyard.workload" -}}
{{- $values := (first .).Values -}}
{{- mergeOverwrite (deepCopy $values.defaults) (get $values (last .) | default dict) | toYaml -}}
{{- end -}}
