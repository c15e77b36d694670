image:
  # Required. Build the Dockerfile and push it to a registry of yours.
  repository: ''
  # Default: the chart's appVersion.
  tag: ''
  pullPolicy: IfNotPresent
  pullSecrets: []

# Required. A Secret with the keys admin-key, service-key, master-key and database-url; also kafka-password
# with a SASL username, and egress-proxy with egress.proxy. Each service mounts only the keys that it needs.
existingSecret: ''

# Which keys of that Secret hold the master key and, during a rotation, the spare one.
masterKey:
  current: master-key
  spare: ''

kafka:
  # Required, each as host:port.
  brokers: []
  tls:
    enabled: false
    # A Secret with ca.crt. Default: the public authorities.
    caSecret: ''
    # A Secret with the client's tls.crt and tls.key.
    certSecret: ''
  sasl:
    # PLAIN, SCRAM-SHA-256, SCRAM-SHA-512, OAUTHBEARER or AWS_MSK_IAM. The last needs serviceAccountName with a role.
    mechanism: ''
    # With OAUTHBEARER, the client's id.
    username: ''
    # With OAUTHBEARER, the server that grants tokens.
    tokenUrl: ''

schemaRegistry:
  # For sources in Avro or Protobuf.
  url: ''
  # With a username, the key schema-registry-password of existingSecret is read.
  username: ''
  # Read a bearer token from its key schema-registry-token instead.
  token: false
  # A Secret with ca.crt, and one with the client's tls.crt and tls.key.
  caSecret: ''
  certSecret: ''

oidc:
  # Turns on sign-in to the dashboard. With it, the key oidc-client-secret of existingSecret is read.
  issuer: ''
  clientId: ''
  # Each group's permissions, such as { sre: [admin], support: [view, edit] }.
  roles: {}

mail:
  # The sender of alerts. With it, the key smtp-url of existingSecret is read.
  from: ''

database:
  # A Secret with ca.crt. Then end database-url in ?sslmode=verify-full&sslrootcert=/etc/hookyard/database-ca
  caSecret: ''

publicTls:
  # Turns on TLS for REST and gRPC: a Secret with tls.crt and tls.key. A renewed one needs no restart.
  # Tell your ingress controller, by ingress.annotations, that its backend then speaks HTTPS.
  secret: ''

internalTls:
  # Turns on mutual TLS between services: a Secret with tls.crt, tls.key and ca.crt, for the DNS name "hookyard".
  secret: ''

egress:
  # Reach receivers through the proxy whose URL is the key egress-proxy of existingSecret.
  proxy: false
  # A Secret with ca.crt: more authorities to trust for receivers and the proxy.
  extraCaSecret: ''

# Any other setting of docs/settings.md, named without HOOKYARD_. For example: PARTITIONS: 24
settings: {}
# More environment variables for every container, as in a pod's spec.
extraEnv: []

# What each service below has, unless it says otherwise.
defaults:
  replicas: 2
  resources:
    # A process has one main thread. Add replicas rather than cores.
    requests: { cpu: 250m, memory: 256Mi }
    limits: { memory: 1Gi }
  autoscaling:
    # off, cpu, or lag. Lag needs KEDA, and is for router and delivery.
    mode: 'off'
    minReplicas: 2
    # Replicas of router and delivery beyond the number of partitions stay idle.
    maxReplicas: 6
    cpuPercent: 200
    lagRecords: 2000
  podAnnotations: {}
  podLabels: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  priorityClassName: ''

gateway: {}
subscriptions: {}
router: {}
delivery: {}

# An existing ServiceAccount. Its token is never mounted.
serviceAccountName: ''
# Set runAsUser, runAsGroup and fsGroup to null where the platform assigns them.
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 1000
  runAsGroup: 1000
  fsGroup: 1000
  seccompProfile: { type: RuntimeDefault }
# A stopping process finishes its open requests, which may take 60 s, and stores their results.
terminationGracePeriodSeconds: 90
topologyKeys: [topology.kubernetes.io/zone, kubernetes.io/hostname]

service:
  type: ClusterIP
  annotations: {}

ingress:
  enabled: false
  className: ''
  host: ''
  tlsSecret: ''
  annotations: {}

networkPolicy:
  enabled: true
  # Peers that may reach the gateway's API, and those that may scrape metrics. Empty allows all.
  apiFrom: []
  metricsFrom: []
  # Egress rules that reach Kafka, PostgreSQL, and any registry, collector, proxy or private receiver. Once there is
  # one, all else is closed but DNS, calls between services, and public addresses for delivery.
  egress: []

keda:
  # With its URL, the lag is read from Prometheus. That counts sources too, and KEDA needs no login to Kafka.
  prometheus: ''
  # A TriggerAuthentication that holds KEDA's own credentials, and for Kafka its tls and sasl.
  authenticationRef: ''

monitoring:
  serviceMonitor: false
  alerts: false
  # A ConfigMap for Grafana's dashboard sidecar.
  dashboard: false
  # Labels by which your Prometheus selects monitors and rules.
  labels: {}
