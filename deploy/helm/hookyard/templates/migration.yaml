{{- $it := list . "migrate" -}}
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "hookyard.metadata" $it | nindent 2 }}
  annotations:
    helm.sh/hook: pre-install,pre-upgrade
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
spec:
  backoffLimit: 2
  template:
    metadata:
      labels: {{ merge (include "hookyard.labels" $it | fromYaml) .Values.defaults.podLabels | toJson }}
      annotations: {{ toJson .Values.defaults.podAnnotations }}
    spec:
      restartPolicy: Never
      {{- include "hookyard.pod" $it | nindent 6 }}
          args: [migrate]
