import { hash } from 'node:crypto';
import { AWS_FIELDS, awsFailure, codeIn, plainUrl, serverAt, signing, type AwsFields } from '../aws.js';
import { kind, rejected, type Failure, type HttpAnswer, type Message } from '../kind.js';

type Fields = AwsFields & { queueUrl: string };

const MOST_ATTRIBUTES = 10;
const ATTRIBUTE_NAME = /^(?!aws\.|amazon\.|hookyard-headers$)[\w-]+(\.[\w-]+)*$/i;

/** Headers that SQS would not take as attributes go together in one, as JSON. */
function attributesOf(headers: Message['headers']): object {
  const all = Object.entries(headers);
  const fitting = all.filter(([name, value]) => value !== '' && ATTRIBUTE_NAME.test(name));
  if (fitting.length < all.length || all.length > MOST_ATTRIBUTES) {
    fitting.splice(MOST_ATTRIBUTES - 1);
    const others = all.filter((pair) => !fitting.includes(pair));
    fitting.push(['Hookyard-Headers', JSON.stringify(Object.fromEntries(others))]);
  }
  return Object.fromEntries(
    fitting.map(([name, value]) => [name, { DataType: 'String', StringValue: value }]),
  );
}

function groupOf({ key, deliveryId }: Message): string {
  if (key === undefined) return deliveryId;
  return /^[!-~]{1,128}$/.test(key) ? key : hash('sha256', key);
}

function failureOf(answer: HttpAnswer): Failure {
  const code = codeIn(answer);
  if (/QueueDoesNotExist|NonExistentQueue/.test(code))
    return rejected('The queue does not exist. Create it, or correct queueUrl and region.');
  if (answer.status === 413 || /must be shorter than/i.test(answer.body.toString()))
    return rejected(
      'The message is too large for the queue. Raise its MaximumMessageSize, or shorten it with a transformation.',
    );
  if (code === 'InvalidMessageContents')
    return rejected(
      'The message holds a character that SQS does not take, such as U+FFFF. Remove it with a transformation.',
    );
  return awsFailure('SQS', answer, 'sqs:SendMessage on the queue');
}

export const sqs = kind<Fields>({
  title: 'Amazon SQS',
  about: "Each webhook becomes a message in your queue. A FIFO queue keeps each key's order.",
  fields: {
    queueUrl: {
      label: 'Queue URL',
      required: true,
      rule: plainUrl,
      example: 'https://sqs.eu-west-1.amazonaws.com/123456789012/webhooks.fifo',
    },
    ...AWS_FIELDS,
  },
  servers: ({ queueUrl }) => [serverAt(queueUrl, 'queueUrl')],
  address: ({ queueUrl }) => queueUrl,

  async connect(fields, means) {
    const send = await signing('sqs', fields, means);
    const url = new URL('/', fields.queueUrl).href;
    const isFifo = /\.fifo\/?$/.test(fields.queueUrl);
    return {
      async send(message) {
        const request = {
          QueueUrl: fields.queueUrl,
          MessageBody: message.body.toString(),
          MessageAttributes: attributesOf(message.headers),
          // With the delivery's id, SQS would silently drop one that its owner asks for again.
          ...(isFifo && { MessageGroupId: groupOf(message), MessageDeduplicationId: message.attemptId }),
        };
        const answer = await send({
          url,
          method: 'POST',
          headers: { 'Content-Type': 'application/x-amz-json-1.0', 'X-Amz-Target': 'AmazonSQS.SendMessage' },
          body: Buffer.from(JSON.stringify(request)),
          timeoutMs: message.timeoutMs,
        });
        if ('cause' in answer) return answer;
        return answer.status === 200 && answer.body.includes('"MessageId"') ? undefined : failureOf(answer);
      },
    };
  },
});
