# The least that the chart needs.
image: { repository: registry.example.com/hookyard }
existingSecret: hookyard
kafka: { brokers: ['kafka.example.com:9092'] }
