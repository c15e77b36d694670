# On top of least.yaml, this takes every other branch of the templates.
image: { tag: '1.2', pullSecrets: [registry] }
masterKey: { spare: old-master-key }
kafka:
  tls: { enabled: true, caSecret: kafka-ca, certSecret: kafka-client }
  sasl: { mechanism: SCRAM-SHA-512, username: hookyard }
schemaRegistry:
  {
    url: 'https://registry.example.com',
    username: hookyard,
    caSecret: registry-ca,
    certSecret: registry-client,
  }
oidc: { issuer: 'https://login.example.com', clientId: hookyard, roles: { sre: [admin] } }
mail: { from: 'Acme <webhooks@example.com>' }
database: { caSecret: database-ca }
internalTls: { secret: internal }
egress: { extraCaSecret: partners-ca }
settings: { PARTITIONS: 24, MAX_EVENT_SIZE: 2000000, CREATE_TOPICS: false, RETENTION: 7d }
extraEnv: [{ name: OTEL_RESOURCE_ATTRIBUTES, value: deployment.environment.name=production }]
defaults:
  podAnnotations: { example.com/team: platform }
  podLabels: { tier: backend }
  nodeSelector: { kubernetes.io/os: linux }
  tolerations: [{ key: dedicated, operator: Exists }]
  priorityClassName: important
gateway: { autoscaling: { mode: cpu } }
subscriptions: { replicas: 3 }
router: { autoscaling: { mode: lag } }
delivery: { autoscaling: { mode: lag, maxReplicas: 24 }, resources: { limits: { memory: 2Gi } } }
serviceAccountName: hookyard
ingress: { enabled: true, className: nginx, host: webhooks.example.com, tlsSecret: webhooks }
networkPolicy:
  apiFrom: [{ namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: ingress } } }]
  metricsFrom: [{ namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: monitoring } } }]
  egress: [{ ports: [{ port: 9092 }, { port: 5432 }] }]
keda: { authenticationRef: prometheus, prometheus: 'http://prometheus.monitoring:9090' }
monitoring: { serviceMonitor: true, alerts: true, dashboard: true, labels: { release: prometheus } }
publicTls: { secret: hookyard-public-tls }
