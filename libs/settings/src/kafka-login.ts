interface Login {
  kafkaBrokers: string[] | undefined;
  kafkaSasl: string | undefined;
  kafkaUsername: string | undefined;
  kafkaPassword: string | undefined;
  kafkaTokenUrl: string | undefined;
  kafkaTokenPath: string | undefined;
  kafkaAwsRegion: string | undefined;
}

export function awsRegionOf({ kafkaAwsRegion, kafkaBrokers }: Login): string | undefined {
  return (
    kafkaAwsRegion ??
    /\.kafka(?:-serverless)?\.([a-z\d-]+)\.amazonaws\.com/.exec(kafkaBrokers?.join() ?? '')?.[1]
  );
}

/** Whether the mechanism gets by without a user and a password. */
export function needsNoPassword({ kafkaSasl, kafkaTokenUrl }: Login): boolean {
  return kafkaSasl === 'AWS_MSK_IAM' || (kafkaSasl === 'OAUTHBEARER' && !kafkaTokenUrl);
}

export function loginProblems(login: Login): string[] {
  const sources = [login.kafkaTokenUrl, login.kafkaTokenPath].filter(Boolean).length;
  if (login.kafkaSasl === 'OAUTHBEARER')
    return sources === 1
      ? []
      : ['OAUTHBEARER needs either HOOKYARD_KAFKA_TOKEN_URL or HOOKYARD_KAFKA_TOKEN_PATH. Set one.'];
  if (sources > 0) return ['A token for Kafka also needs HOOKYARD_KAFKA_SASL=OAUTHBEARER.'];
  const lacksRegion = login.kafkaSasl === 'AWS_MSK_IAM' && !awsRegionOf(login);
  return lacksRegion
    ? ["AWS_MSK_IAM also needs HOOKYARD_KAFKA_AWS_REGION, since the brokers' names show no region."]
    : [];
}
