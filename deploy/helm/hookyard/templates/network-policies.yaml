{{- $policy := .Values.networkPolicy }}
{{- if $policy.enabled }}
{{- $ours := dict "podSelector" (dict "matchLabels" (include "hookyard.selector" (list $ "") | fromYaml)) }}
{{- $callers := dict "subscriptions" (list "gateway" "delivery") "delivery" (list "gateway") }}
{{- range $component, $ports := set (include "hookyard.services" . | fromYaml) "migrate" dict }}
{{- $it := list $ $component }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "hookyard.metadata" $it | nindent 2 }}
  {{- if eq $component "migrate" }}
  # The Job runs before anything but a hook is installed.
  annotations:
    helm.sh/hook: pre-install,pre-upgrade
    helm.sh/hook-weight: '-1'
    helm.sh/hook-delete-policy: before-hook-creation
  {{- end }}
spec:
  podSelector:
    matchLabels:
      {{- include "hookyard.selector" $it | nindent 6 }}
  policyTypes: [Ingress, Egress]
  ingress:
    - ports: [{ port: ops }]
      from: {{ toJson $policy.metricsFrom }}
    {{- if eq $component "gateway" }}
    - ports: [{ port: http }, { port: grpc }]
      from: {{ toJson $policy.apiFrom }}
    {{- else if $ports }}
    - ports: [{ port: grpc }]
      from:
        {{- range get $callers $component }}
        - podSelector:
            matchLabels:
              {{- include "hookyard.selector" (list $ .) | nindent 14 }}
        {{- end }}
    {{- end }}
  egress:
    {{- if $policy.egress }}
    - ports: [{ port: 53, protocol: UDP }, { port: 53, protocol: TCP }]
    - to: [{{ toJson $ours }}]
    {{- if and (eq $component "delivery") (not $.Values.egress.proxy) }}
    - to:
        - ipBlock:
            cidr: 0.0.0.0/0
            except: [10.0.0.0/8, 100.64.0.0/10, 169.254.0.0/16, 172.16.0.0/12, 192.168.0.0/16]
        - ipBlock: { cidr: '2000::/3' }
        # NAT64, by which a pod that has only IPv6 reaches the rest.
        - ipBlock:
            cidr: '64:ff9b::/96'
            except: ['64:ff9b::a00:0/104', '64:ff9b::6440:0/106', '64:ff9b::a9fe:0/112', '64:ff9b::ac10:0/108', '64:ff9b::c0a8:0/112']
    {{- end }}
    {{- toYaml $policy.egress | nindent 4 }}
    {{- else }}
    - {}
    {{- end }}
{{- end }}
{{- end }}
