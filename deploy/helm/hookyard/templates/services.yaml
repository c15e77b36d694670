{{- range $service, $ports := include "hookyard.services" . | fromYaml }}
{{- if $ports }}
{{- $it := list $ $service }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "hookyard.metadata" $it | nindent 2 }}
  {{- if eq $service "gateway" }}
  annotations: {{ toJson $.Values.service.annotations }}
  {{- end }}
spec:
  {{- if eq $service "gateway" }}
  type: {{ $.Values.service.type }}
  {{- else }}
  # Headless, so that callers spread their calls over the pods, and not just their connections.
  clusterIP: None
  {{- end }}
  selector:
    {{- include "hookyard.selector" $it | nindent 4 }}
  ports:
    {{- range $name, $port := $ports }}
    - { name: {{ $name }}, port: {{ $port }}, targetPort: {{ $name }} }
    {{- end }}
{{- end }}
{{- end }}
