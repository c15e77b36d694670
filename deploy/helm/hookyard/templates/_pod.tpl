{{/* What the component reads from Secrets: for each setting, the Secret and its key. */}}
{{- define "hookyard.secrets" -}}
{{- $component := last . -}}
{{- with (first .).Values -}}
{{- $own := .existingSecret -}}
{{- $answers := has $component (list "subscriptions" "delivery") -}}
{{- if eq $component "gateway" }}
ADMIN_KEY: {{ list $own "admin-key" | toJson }}
{{- with .publicTls.secret }}
TLS_CERT: {{ list . "tls.crt" | toJson }}
TLS_KEY: {{ list . "tls.key" | toJson }}
{{- end }}
{{- end }}
{{- if or $answers (eq $component "gateway") }}
SERVICE_KEY: {{ list $own "service-key" | toJson }}
{{- with .internalTls.secret }}
INTERNAL_TLS_CA: {{ list . "ca.crt" | toJson }}
INTERNAL_TLS_CERT: {{ list . "tls.crt" | toJson }}
INTERNAL_TLS_KEY: {{ list . "tls.key" | toJson }}
{{- end }}
{{- end }}
{{- if $answers }}
MASTER_KEY: {{ list $own .masterKey.current | toJson }}
{{- with .masterKey.spare }}
SPARE_MASTER_KEY: {{ list $own . | toJson }}
{{- end }}
{{- end }}
{{- if or $answers (eq $component "migrate") }}
DATABASE_URL: {{ list $own "database-url" | toJson }}
{{- with .database.caSecret }}
DATABASE_CA: {{ list . "ca.crt" | toJson }}
{{- end }}
{{- end }}
{{- if and .oidc.issuer (eq $component "gateway") }}
OIDC_CLIENT_SECRET: {{ list $own "oidc-client-secret" | toJson }}
{{- end }}
{{- if eq $component "delivery" }}
{{- if .egress.proxy }}
EGRESS_PROXY: {{ list $own "egress-proxy" | toJson }}
{{- end }}
{{- if .mail.from }}
SMTP_URL: {{ list $own "smtp-url" | toJson }}
{{- end }}
{{- with .egress.extraCaSecret }}
EXTRA_CA: {{ list . "ca.crt" | toJson }}
{{- end }}
{{- end }}
{{- if and .schemaRegistry.url (has $component (list "subscriptions" "router" "delivery")) }}
{{- if .schemaRegistry.username }}
SCHEMA_REGISTRY_PASSWORD: {{ list $own "schema-registry-password" | toJson }}
{{- end }}
{{- if .schemaRegistry.token }}
SCHEMA_REGISTRY_TOKEN: {{ list $own "schema-registry-token" | toJson }}
{{- end }}
{{- with .schemaRegistry.caSecret }}
SCHEMA_REGISTRY_CA: {{ list . "ca.crt" | toJson }}
{{- end }}
{{- with .schemaRegistry.certSecret }}
SCHEMA_REGISTRY_CERT: {{ list . "tls.crt" | toJson }}
SCHEMA_REGISTRY_KEY: {{ list . "tls.key" | toJson }}
{{- end }}
{{- end }}
{{- if and .kafka.sasl.mechanism .kafka.sasl.username }}
KAFKA_PASSWORD: {{ list $own "kafka-password" | toJson }}
{{- end }}
{{- with .kafka.tls.caSecret }}
KAFKA_CA: {{ list . "ca.crt" | toJson }}
{{- end }}
{{- with .kafka.tls.certSecret }}
KAFKA_CERT: {{ list . "tls.crt" | toJson }}
KAFKA_KEY: {{ list . "tls.key" | toJson }}
{{- end }}
{{- end -}}
{{- end -}}

{{/* The settings that are not secret. The user's own come last, and win. */}}
{{- define "hookyard.settings" -}}
{{- $root := first . -}}
{{- $name := include "hookyard.name" $root -}}
{{- with $root.Values -}}
{{- /* "::" is every address of either family, so that probes reach a pod that has only IPv6. */ -}}
{{- $all := dict "HOST" "::" "KAFKA_BROKERS" (join "," .kafka.brokers) "KAFKA_TLS" .kafka.tls.enabled -}}
{{- range $service, $ports := pick (include "hookyard.services" $root | fromYaml) "subscriptions" "delivery" -}}
{{- $_ := set $all (printf "%s_ADDRESS" (upper $service)) (printf "%s-%s.%s.svc:%v" $name $service $root.Release.Namespace $ports.grpc) -}}
{{- end -}}
{{- with .kafka.sasl -}}
{{- if .mechanism }}{{ $_ := merge $all (dict "KAFKA_SASL" .mechanism "KAFKA_USERNAME" .username) }}{{ end -}}
{{- with .tokenUrl }}{{ $_ := set $all "KAFKA_TOKEN_URL" . }}{{ end -}}
{{- end -}}
{{- if and .schemaRegistry.url (has (last $) (list "subscriptions" "router" "delivery")) -}}
{{- $_ := set $all "SCHEMA_REGISTRY_URL" .schemaRegistry.url -}}
{{- with .schemaRegistry.username }}{{ $_ := set $all "SCHEMA_REGISTRY_USERNAME" . }}{{ end -}}
{{- end -}}
{{- if and .mail.from (eq (last $) "delivery") }}{{ $_ := set $all "MAIL_FROM" .mail.from }}{{ end -}}
{{- if and .oidc.issuer (eq (last $) "gateway") -}}
{{- $_ := merge $all (dict "OIDC_ISSUER" .oidc.issuer "OIDC_CLIENT_ID" .oidc.clientId "OIDC_ROLES" (toJson .oidc.roles)) -}}
{{- end -}}
{{- with .ingress -}}
{{- if .enabled }}{{ $_ := set $all "PUBLIC_URL" (printf "%s://%s" (empty .tlsSecret | ternary "http" "https") .host) }}{{ end -}}
{{- end -}}
{{- if ne (last $) "router" }}{{ $_ := set $all "STOP_DELAY" "5s" }}{{ end -}}
{{- mergeOverwrite $all .settings | toYaml -}}
{{- end -}}
{{- end -}}

{{/* A pod's spec. It ends inside the one container, so that the caller can add to that. */}}
{{- define "hookyard.pod" -}}
{{- $root := first . -}}
{{- $values := $root.Values -}}
{{- $workload := include "hookyard.workload" . | fromYaml -}}
{{- $secrets := include "hookyard.secrets" . | fromYaml -}}
automountServiceAccountToken: false
# A Service named hookyard-delivery would otherwise set HOOKYARD_DELIVERY_PORT.
enableServiceLinks: false
terminationGracePeriodSeconds: {{ $values.terminationGracePeriodSeconds }}
securityContext: {{ toJson $values.podSecurityContext }}
{{- with $values.serviceAccountName }}
serviceAccountName: {{ quote . }}
{{- end }}
{{- with $values.image.pullSecrets }}
imagePullSecrets:
  {{- range . }}
  - name: {{ quote . }}
  {{- end }}
{{- end }}
{{- range $field, $value := pick $workload "nodeSelector" "tolerations" "affinity" "priorityClassName" }}
{{- with $value }}
{{ $field }}: {{ toJson . }}
{{- end }}
{{- end }}
{{- with $secrets }}
volumes:
  - name: secrets
    projected:
      defaultMode: 288 # 0440
      sources:
        {{- range $setting, $source := . }}
        - secret:
            name: {{ first $source | quote }}
            items:
              - key: {{ last $source | quote }}
                path: {{ $setting | lower | replace "_" "-" }}
        {{- end }}
{{- end }}
containers:
  - name: {{ last . }}
    image: {{ printf "%s:%s" $values.image.repository ($values.image.tag | default $root.Chart.AppVersion) | quote }}
    imagePullPolicy: {{ $values.image.pullPolicy }}
    securityContext:
      allowPrivilegeEscalation: false
      readOnlyRootFilesystem: true
      capabilities: { drop: [ALL] }
    resources: {{ toJson $workload.resources }}
    {{- if $secrets }}
    volumeMounts:
      - { name: secrets, mountPath: /etc/hookyard, readOnly: true }
    {{- end }}
    env:
      {{- range $setting, $value := include "hookyard.settings" . | fromYaml }}
      - name: HOOKYARD_{{ $setting }}
        value: {{ kindIs "string" $value | ternary $value (toJson $value) | quote }}
      {{- end }}
      {{- range $setting, $_ := omit $secrets "DATABASE_CA" }}
      - name: HOOKYARD_{{ $setting }}_FILE
        value: /etc/hookyard/{{ $setting | lower | replace "_" "-" }}
      {{- end }}
      {{- with $values.extraEnv }}
      {{- toYaml . | nindent 6 }}
      {{- end }}
{{- end -}}
